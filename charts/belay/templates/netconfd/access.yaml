{{- if .Values.netconfd.enabled }}
{{- $me := list . "netconfd" }}
{{- $name := include "belay.netconfd" . }}
{{- $replicas := list }}
{{- range until (int .Values.netconfd.replicas) }}
{{- $replicas = append $replicas (printf "%s-%d" $name .) }}
{{- end }}
{{- range $replicas }}
---
# Empty on purpose: the pod of the same name puts a login key here on its first start.
apiVersion: v1
kind: Secret
metadata:
  name: {{ . }}
  namespace: {{ $.Release.Namespace | quote }}
  labels:
    {{- include "belay.labels" $me | nindent 4 }}
type: Opaque
{{- end }}
---
{{ include "belay.serviceAccount" $me }}
automountServiceAccountToken: false
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  {{- include "belay.metadata" $me | nindent 2 }}
rules:
- apiGroups: [""]
  resources: [secrets]
  resourceNames: {{ toJson $replicas }}
  verbs: [get, update]
# Some clusters ask for delete from whoever changes an object's owner.
- apiGroups: [netconf.belay.dev]
  resources: [devices]
  resourceNames: {{ toJson $replicas }}
  verbs: [create, patch, delete]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  {{- include "belay.metadata" $me | nindent 2 }}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: {{ $name }}}
subjects:
- kind: ServiceAccount
  name: {{ $name }}
  namespace: {{ .Release.Namespace | quote }}
{{- end }}
