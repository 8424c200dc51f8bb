{{- /* One role and its binding to the operator. Without a namespace they are cluster-wide. */}}
{{- define "belay.grant" }}
{{- $kind := ternary "ClusterRole" "Role" (empty .namespace) }}
{{- $labels := include "belay.labels" (list .root "operator") | fromYaml }}
{{- $metadata := dict "name" .name "labels" $labels }}
{{- with .namespace }}{{ $_ := set $metadata "namespace" . }}{{ end }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ $kind }}
metadata:
  {{- toYaml $metadata | nindent 2 }}
rules:
{{ toYaml .rules }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ $kind }}Binding
metadata:
  {{- toYaml $metadata | nindent 2 }}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: {{ $kind }}, name: {{ .name }}}
subjects:
- kind: ServiceAccount
  name: {{ include "belay.operator" .root }}
  namespace: {{ .root.Release.Namespace | quote }}
{{- end -}}

{{ include "belay.serviceAccount" (list . "operator") }}

{{- $rules := (.Files.Get "files/role.yaml" | fromYaml).rules }}
{{- /* An empty list of namespaces splits into one empty name: the cluster. */}}
{{- range include "belay.namespaces" . | splitList "," }}
{{- include "belay.grant" (dict "root" $ "name" (include "belay.operator" $) "namespace" . "rules" $rules) }}
{{- end }}

{{- $rules = list
  (dict "apiGroups" (list "coordination.k8s.io") "resources" (list "leases") "verbs" (list "create" "get" "update"))
  (dict "apiGroups" (list "") "resources" (list "events") "verbs" (list "create" "patch")) }}
{{- if include "belay.ownLease" . }}
{{- $rules = append $rules (dict "apiGroups" (list "") "resources" (list "pods") "verbs" (list "list")) }}
{{- end }}
{{- include "belay.grant" (dict "root" . "name" (printf "%s-leader-election" (include "belay.name" .)) "namespace" .Release.Namespace "rules" $rules) }}
