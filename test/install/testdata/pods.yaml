# Values that shape the pods.
image: {digest: "sha256:abababababababababababababababababababababababababababababababab"}
crds: {install: false}
operator:
  logLevel: debug
  yangVolume: {persistentVolumeClaim: {claimName: vendors}}
  hostNetwork: true
  metricsPort: 9100
  probePort: 9101
  <<: &pod
    podLabels: {team: network}
    serviceAccountAnnotations: {example.net/role: belay}
    affinity:
      nodeAffinity:
        requiredDuringSchedulingIgnoredDuringExecution:
          nodeSelectorTerms: [{matchExpressions: [{key: management, operator: Exists}]}]
    dnsConfig: {searches: [oob.example.net]}
    hostAliases: [{ip: 192.0.2.1, hostnames: [edge-1]}]
    extraEnv: [{name: TZ, value: UTC}]
    extraVolumes: [{name: extra, emptyDir: {}}]
    extraVolumeMounts: [{name: extra, mountPath: /etc/extra}]
netconfd:
  enabled: true
  lenient: true
  <<: *pod
