{{- define "belay.monitoring" -}}
{{ include "belay.metadata" (list . "monitoring") }}
  {{- with .Values.monitoring.labels }}
  {{- toYaml . | nindent 2 }}
  {{- end }}
{{- end }}

{{- if .Values.monitoring.serviceMonitor }}
---
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  {{- include "belay.monitoring" . | nindent 2 }}
spec:
  selector:
    matchLabels:
      app.kubernetes.io/name: belay
      app.kubernetes.io/instance: {{ .Release.Name | quote }}
  endpoints:
  - port: metrics
    # Keeps a resource's namespace from being replaced by the operator's.
    honorLabels: true
{{- end }}
{{- if .Values.monitoring.alerts }}
---
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  {{- include "belay.monitoring" . | nindent 2 }}
{{- /* The plain file can only miss a lease that it has seen lately. A release knows its own. */}}
{{- $lease := list (include "belay.operator" .) .Values.operator.shard | compact | join "-" }}
{{- $alerts := .Files.Get "files/alerts.yaml" | fromYaml }}
{{- range (first $alerts.groups).rules }}
{{- if eq .alert "BelayOperatorDown" }}
{{- $_ := set . "expr" (printf `label_replace(absent(leader_election_master_status{name=%[1]q, namespace=~"%[2]s|"} == 1), "name", %[1]q, "", "")` $lease $.Release.Namespace) }}
{{- end }}
{{- end }}
spec:
  {{- toYaml $alerts | nindent 2 }}
{{- end }}
{{- if .Values.monitoring.dashboard }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "belay.monitoring" . | nindent 2 }}
    {{- if not (hasKey .Values.monitoring.labels "grafana_dashboard") }}
    grafana_dashboard: "1"
    {{- end }}
data:
  belay.json: |
    {{- .Files.Get "files/dashboard.json" | nindent 4 }}
{{- end }}
