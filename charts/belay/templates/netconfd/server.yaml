{{- if .Values.netconfd.enabled }}
{{- $me := list . "netconfd" }}
{{- $name := include "belay.netconfd" . }}
{{- $values := .Values.netconfd }}
{{- if and $values.yangConfigMaps (not $values.modules) }}
{{- fail "netconfd.yangConfigMaps only makes modules available: name those to serve in netconfd.modules" }}
{{- end }}
{{- $deviceLabels := merge (dict) $values.deviceLabels }}
{{- with .Values.operator.shard }}{{ $_ := set $deviceLabels "netconf.belay.dev/shard" . }}{{ end }}
apiVersion: apps/v1
kind: StatefulSet
metadata:
  {{- include "belay.metadata" $me | nindent 2 }}
spec:
  replicas: {{ $values.replicas }}
  serviceName: {{ $name }}
  podManagementPolicy: Parallel
  selector:
    matchLabels:
      {{- include "belay.selector" $me | nindent 6 }}
  template:
    {{- include "belay.pod" $me | nindent 4 }}
      # Only the init container gets a token.
      automountServiceAccountToken: false
      initContainers:
      - name: register
        command: [/usr/local/bin/belay-operator, register-netconfd]
        args:
        - --namespace={{ .Release.Namespace }}
        - --name=$(POD_NAME)
        - --address=$(POD_NAME).{{ $name }}.{{ .Release.Namespace }}.svc:8830
        - --user=belay
        - --dir=/var/lib/netconfd/keys
        {{- range $key, $value := $deviceLabels }}
        - {{ printf "--label=%s=%s" $key $value | quote }}
        {{- end }}
        env:
        - name: POD_NAME
          valueFrom: {fieldRef: {fieldPath: metadata.name}}
        volumeMounts:
        - {name: state, mountPath: /var/lib/netconfd}
        - {name: api-access, mountPath: /var/run/secrets/kubernetes.io/serviceaccount, readOnly: true}
        {{- include "belay.container" $me | nindent 8 }}
      containers:
      - name: netconfd
        command: [/usr/local/bin/netconfd, serve]
        args:
        - --listen=:8830
        - --http-listen=:8080
        - --state-dir=/var/lib/netconfd/data
        - --host-key=/var/lib/netconfd/keys/host_key
        - --user=belay
        - --authorized-keys=/var/lib/netconfd/keys/authorized_keys
        - --dialect={{ $values.dialect }}
        {{- range $values.yangConfigMaps }}
        - --yang-dir=/etc/netconfd/yang/{{ . }}
        {{- end }}
        {{- range $values.modules }}
        - {{ printf "--module=%s" . | quote }}
        {{- end }}
        {{- if $values.lenient }}
        - --lenient
        {{- end }}
        {{- range $values.extraArgs }}
        - {{ quote . }}
        {{- end }}
        {{- with $values.extraEnv }}
        env: {{ toJson . }}
        {{- end }}
        ports:
        - {name: netconf, containerPort: 8830}
        - {name: metrics, containerPort: 8080}
        # Not /healthz, which fails while a revert does: a restart would not help, and
        # the operator still has to log in.
        startupProbe:
          httpGet: {path: /readyz, port: metrics}
          periodSeconds: 1
          failureThreshold: 300
        livenessProbe:
          httpGet: {path: /readyz, port: metrics}
          timeoutSeconds: 5
        readinessProbe:
          httpGet: {path: /readyz, port: metrics}
          timeoutSeconds: 5
        volumeMounts:
        - {name: state, mountPath: /var/lib/netconfd}
        {{- range $i, $configMap := $values.yangConfigMaps }}
        - {name: yang-{{ $i }}, mountPath: /etc/netconfd/yang/{{ $configMap }}, readOnly: true}
        {{- end }}
        {{- with $values.extraVolumeMounts }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
        {{- include "belay.container" $me | nindent 8 }}
      volumes:
      - name: api-access
        projected:
          sources:
          - serviceAccountToken: {path: token, expirationSeconds: 600}
          - configMap:
              name: kube-root-ca.crt
              items: [{key: ca.crt, path: ca.crt}]
      {{- range $i, $configMap := $values.yangConfigMaps }}
      - name: yang-{{ $i }}
        configMap: {name: {{ quote $configMap }}}
      {{- end }}
      {{- with $values.extraVolumes }}
      {{- toYaml . | nindent 6 }}
      {{- end }}
  volumeClaimTemplates:
  - apiVersion: v1
    kind: PersistentVolumeClaim
    metadata: {name: state}
    spec:
      accessModes: [ReadWriteOnce]
      {{- with $values.storage.className }}
      storageClassName: {{ quote . }}
      {{- end }}
      resources:
        requests: {storage: {{ quote $values.storage.size }}}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "belay.metadata" $me | nindent 2 }}
spec:
  clusterIP: None
  # The name must resolve by the time that the Device appears, or DNS caches its absence.
  publishNotReadyAddresses: true
  selector:
    {{- include "belay.selector" $me | nindent 4 }}
  ports:
  - {name: netconf, port: 8830, targetPort: netconf}
  - {name: metrics, port: 8080, targetPort: metrics}
{{- if .Values.networkPolicy.enabled }}
---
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
  - ports: [{port: netconf, protocol: TCP}]
    from:
    - podSelector:
        matchLabels:
          {{- include "belay.selector" (list . "operator") | nindent 10 }}
  {{- include "belay.metricsIngress" . | nindent 2 }}
{{- end }}
{{- end }}
