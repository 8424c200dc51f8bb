{{- /* Like the CRDs, these are cluster-wide and needed once. */}}
{{- if .Values.crds.install }}
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: {{ include "belay.name" . }}-viewer
  labels:
    {{- include "belay.labels" (list . "roles") | nindent 4 }}
    {{- if .Values.rbac.aggregate }}
    rbac.authorization.k8s.io/aggregate-to-view: "true"
    {{- end }}
rules:
- apiGroups: [netconf.belay.dev]
  resources: [devices, deviceconfigs, configrollouts]
  verbs: [get, list, watch]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: {{ include "belay.name" . }}-editor
  labels:
    {{- include "belay.labels" (list . "roles") | nindent 4 }}
    {{- if .Values.rbac.aggregate }}
    rbac.authorization.k8s.io/aggregate-to-edit: "true"
    {{- end }}
rules:
- apiGroups: [netconf.belay.dev]
  resources: [devices, deviceconfigs, configrollouts]
  verbs: [get, list, watch, create, update, patch, delete, deletecollection]
{{- if .Values.rbac.separateApprovers }}
---
# The admission policy asks for the verb approve, and limits the patch to requests.
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: {{ include "belay.name" . }}-approver
  labels:
    {{- include "belay.labels" (list . "roles") | nindent 4 }}
rules:
- apiGroups: [netconf.belay.dev]
  resources: [devices, deviceconfigs, configrollouts]
  verbs: [get, list, watch]
- apiGroups: [netconf.belay.dev]
  resources: [deviceconfigs, configrollouts]
  verbs: [patch, approve]
{{- end }}
{{- end }}
