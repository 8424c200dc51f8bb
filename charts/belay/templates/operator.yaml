{{- $me := list . "operator" -}}
{{- $values := .Values.operator -}}
{{- /* An upgrade with --reuse-values does not bring the defaults of new values. */ -}}
{{- $metricsPort := $values.metricsPort | default 8080 | int -}}
{{- $probePort := $values.probePort | default 8081 | int -}}
{{- $volumes := $values.extraVolumes | default list -}}
{{- $mounts := $values.extraVolumeMounts | default list -}}
{{- with $values.yangVolume -}}
{{- $volumes = prepend $volumes (merge (dict "name" "yang") .) -}}
{{- $mounts = prepend $mounts (dict "name" "yang" "mountPath" "/etc/belay/yang" "readOnly" true) -}}
{{- end -}}
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "belay.metadata" $me | nindent 2 }}
spec:
  replicas: {{ .Values.operator.replicas }}
  {{- if $values.hostNetwork }}
  # A new pod may need the ports of an old one's node.
  strategy: {type: RollingUpdate, rollingUpdate: {maxSurge: 0, maxUnavailable: 1}}
  {{- end }}
  selector:
    matchLabels:
      {{- include "belay.selector" $me | nindent 6 }}
  template:
    {{- include "belay.pod" $me | nindent 4 }}
      topologySpreadConstraints:
      - topologyKey: kubernetes.io/hostname
        maxSkew: 1
        whenUnsatisfiable: ScheduleAnyway
        labelSelector:
          matchLabels:
            {{- include "belay.selector" $me | nindent 12 }}
      containers:
      - name: operator
        command: [/usr/local/bin/belay-operator]
        args:
        - --leader-elect
        - --leader-election-namespace=$(POD_NAMESPACE)
        {{- with include "belay.ownLease" . }}
        - --leader-election-id={{ . }}
        - --leader-election-after-pods=app.kubernetes.io/name=belay,app.kubernetes.io/instance={{ $.Release.Name }},app.kubernetes.io/component=operator,!netconf.belay.dev/lease
        {{- end }}
        - --metrics-bind-address=:{{ $metricsPort }}
        - --health-probe-bind-address=:{{ $probePort }}
        {{- with $values.logLevel }}
        - --log-level={{ . }}
        {{- end }}
        {{- with include "belay.namespaces" . }}
        - --namespaces={{ . }}
        {{- end }}
        {{- with .Values.operator.shard }}
        - --shard={{ . }}
        {{- end }}
        {{- with .Values.operator.deniedCheckRanges }}
        - {{ join "," . | printf "--denied-check-ranges=%s" | quote }}
        {{- end }}
        {{- if $values.yangVolume }}
        - --yang-dir=/etc/belay/yang
        {{- end }}
        {{- range .Values.operator.extraArgs }}
        - {{ quote . }}
        {{- end }}
        env:
        - name: POD_NAMESPACE
          valueFrom: {fieldRef: {fieldPath: metadata.namespace}}
        {{- with $values.extraEnv }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
        {{- with $mounts }}
        volumeMounts: {{ toJson . }}
        {{- end }}
        ports:
        - {name: metrics, containerPort: {{ $metricsPort }}}
        - {name: probes, containerPort: {{ $probePort }}}
        livenessProbe:
          httpGet: {path: /healthz, port: probes}
          timeoutSeconds: 5
        readinessProbe:
          httpGet: {path: /readyz, port: probes}
          timeoutSeconds: 5
        {{- include "belay.container" $me | nindent 8 }}
      {{- with $volumes }}
      volumes: {{ toJson . }}
      {{- end }}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "belay.metadata" $me | nindent 2 }}
spec:
  selector:
    {{- include "belay.selector" $me | nindent 4 }}
  ports:
  - {name: metrics, port: 8080, targetPort: metrics}
{{- if gt (int .Values.operator.replicas) 1 }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  {{- include "belay.metadata" $me | nindent 2 }}
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      {{- include "belay.selector" $me | nindent 6 }}
{{- end }}
{{- if .Values.networkPolicy.enabled }}
---
# Egress stays open: devices and checks can be anywhere.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "belay.metadata" $me | nindent 2 }}
spec:
  podSelector:
    matchLabels:
      {{- include "belay.selector" $me | nindent 6 }}
  policyTypes: [Ingress]
  ingress:
  {{- include "belay.metricsIngress" . | nindent 2 }}
{{- end }}
