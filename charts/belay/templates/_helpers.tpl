{{/* The prefix of every name. Its length leaves room for a StatefulSet's revision label. */}}
{{- define "belay.name" -}}
{{- $name := ternary .Release.Name (printf "%s-belay" .Release.Name) (contains "belay" .Release.Name) -}}
{{- if gt (len $name) 40 -}}
{{- $name = printf "%s-%s" (trunc 31 $name | trimSuffix "-") (sha256sum $name | trunc 8) -}}
{{- end -}}
{{- $name | replace "." "-" -}}
{{- end }}

{{- define "belay.operator" -}}{{ include "belay.name" . }}-operator{{- end }}
{{- define "belay.netconfd" -}}{{ include "belay.name" . }}-netconfd{{- end }}

{{- define "belay.image" -}}
{{- if .Values.image.digest -}}
{{ printf "%s@%s" .Values.image.repository .Values.image.digest | quote }}
{{- else -}}
{{ printf "%s:%s" .Values.image.repository (.Values.image.tag | default .Chart.AppVersion) | quote }}
{{- end -}}
{{- end }}

{{/*
Not empty if the release's lease has another name than belay-operator, which Belay's first version gave
to all. Its pods then carry the label netconf.belay.dev/lease, and lead only when none without is left.
*/}}
{{- define "belay.ownLease" -}}
{{- if ne (include "belay.operator" .) "belay-operator" }}{{ include "belay.operator" . }}{{ end -}}
{{- end }}

{{/* These three take a list of the root context and a component's name. */}}
{{- define "belay.selector" -}}
app.kubernetes.io/name: belay
app.kubernetes.io/instance: {{ (first .).Release.Name | quote }}
app.kubernetes.io/component: {{ last . }}
{{- end }}

{{- define "belay.labels" -}}
{{- $root := first . -}}
{{ include "belay.selector" . }}
app.kubernetes.io/version: {{ $root.Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ $root.Release.Service }}
{{- end }}

{{- define "belay.metadata" -}}
{{- $root := first . -}}
name: {{ include "belay.name" $root }}-{{ last . }}
namespace: {{ $root.Release.Namespace | quote }}
labels:
  {{- include "belay.labels" . | nindent 2 }}
{{- end }}

{{- define "belay.serviceAccount" -}}
apiVersion: v1
kind: ServiceAccount
metadata:
  {{- include "belay.metadata" . | nindent 2 }}
  {{- with (get (first .).Values (last .)).serviceAccountAnnotations }}
  annotations:
    {{- toYaml . | nindent 4 }}
  {{- end }}
{{- end }}

{{/* The start of a pod template, up to and into its spec. Takes the same list. */}}
{{- define "belay.pod" -}}
{{- $root := first . -}}
{{- $values := get $root.Values (last .) -}}
{{- $labels := include "belay.labels" . | fromYaml -}}
{{- if and (eq (last .) "operator") (include "belay.ownLease" $root) -}}
{{- $_ := set $labels "netconf.belay.dev/lease" (include "belay.ownLease" $root) -}}
{{- end -}}
{{- range $key, $value := $values.podLabels -}}
{{- if hasKey $labels $key }}{{ fail (printf "podLabels cannot set %s, which the chart sets" $key) }}{{ end -}}
{{- $_ := set $labels $key $value -}}
{{- end -}}
{{- $security := $root.Values.podSecurityContext | default dict -}}
{{- if $values.hostNetwork -}}
{{- /* Kubernetes refuses network sysctls on the node's network. */ -}}
{{- $sysctls := list -}}
{{- range $security.sysctls }}{{ if not (hasPrefix "net." .name) }}{{ $sysctls = append $sysctls . }}{{ end }}{{ end -}}
{{- $security = omit $security "sysctls" -}}
{{- if $sysctls }}{{ $_ := set $security "sysctls" $sysctls }}{{ end -}}
{{- end -}}
metadata:
  labels:
    {{- toYaml $labels | nindent 4 }}
  {{- with $values.podAnnotations }}
  annotations:
    {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  serviceAccountName: {{ include "belay.name" $root }}-{{ last . }}
  enableServiceLinks: false
  securityContext:
    {{- toYaml $security | nindent 4 }}
  {{- with $root.Values.image.pullSecrets }}
  imagePullSecrets:
  {{- range . }}
  - name: {{ quote . }}
  {{- end }}
  {{- end }}
  {{- range $key, $value := pick $values "priorityClassName" "nodeSelector" "tolerations" "affinity" "hostNetwork" "dnsPolicy" "dnsConfig" "hostAliases" }}
  {{- if $value }}
  {{ $key }}: {{ toJson $value }}
  {{- end }}
  {{- end }}
  {{- if and $values.hostNetwork (not $values.dnsPolicy) }}
  dnsPolicy: ClusterFirstWithHostNet
  {{- end }}
{{- end }}

{{/* What all containers share. Takes the same list. */}}
{{- define "belay.container" -}}
{{- $root := first . -}}
image: {{ include "belay.image" $root }}
imagePullPolicy: {{ $root.Values.image.pullPolicy }}
terminationMessagePolicy: FallbackToLogsOnError
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: {drop: [ALL]}
resources:
  {{- toYaml (get $root.Values (last .)).resources | nindent 2 }}
{{- end }}

{{/* The namespaces to manage, with commas between them; empty means all. */}}
{{- define "belay.namespaces" -}}
{{- $namespaces := .Values.operator.namespaces -}}
{{- if and $namespaces .Values.netconfd.enabled -}}
{{- $namespaces = append $namespaces .Release.Namespace | uniq -}}
{{- end -}}
{{- join "," $namespaces -}}
{{- end }}

{{/* The NetworkPolicy rule for scrapes. */}}
{{- define "belay.metricsIngress" -}}
- ports: [{port: metrics, protocol: TCP}]
  {{- with .Values.networkPolicy.metricsFrom }}
  from:
    {{- toYaml . | nindent 2 }}
  {{- end }}
{{- end }}
