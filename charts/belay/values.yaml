image:
  # Where you pushed the result of "make image".
  repository: belay
  # Empty means the chart's appVersion.
  tag: ""
  # Such as sha256:9f86…. It wins over the tag.
  digest: ""
  pullPolicy: IfNotPresent
  # Names of Secrets to pull with.
  pullSecrets: []

crds:
  # CRDs are upgraded with the release and stay when it is uninstalled.
  # Only one release in a cluster can install them.
  install: true

operator:
  replicas: 2
  # The namespaces to manage. Empty means all; otherwise the operator gets no
  # rights elsewhere.
  namespaces: []
  # Manage only what has this value in the label netconf.belay.dev/shard.
  shard: ""
  # CIDR ranges that health checks may not reach. Empty keeps the operator's
  # default, the link-local ranges.
  deniedCheckRanges: []
  # A volume with the folders that Devices name in spec.yangFolder, such as
  # {persistentVolumeClaim: {claimName: yang}}. Every replica mounts it.
  yangVolume: {}
  # debug, info or error. Empty means info.
  logLevel: ""
  # Use the node's network, where only that reaches the devices. Each replica
  # then needs a node on which the two ports are free.
  hostNetwork: false
  metricsPort: 8080
  probePort: 8081
  extraArgs: []
  resources:
    requests: {cpu: 100m, memory: 128Mi}
    limits: {memory: 1Gi}
  podLabels: {}
  podAnnotations: {}
  serviceAccountAnnotations: {}
  priorityClassName: ""
  nodeSelector: {}
  tolerations: []
  affinity: {}
  dnsPolicy: ""
  dnsConfig: {}
  hostAliases: []
  extraEnv: []
  extraVolumes: []
  extraVolumeMounts: []

# For all pods. Where the cluster assigns ids, as OpenShift does, set the first
# three to null, and widen or drop the sysctl.
podSecurityContext:
  runAsUser: 65532
  runAsGroup: 65532
  fsGroup: 65532
  fsGroupChangePolicy: OnRootMismatch
  runAsNonRoot: true
  seccompProfile: {type: RuntimeDefault}
  # Lets icmp checks send echo requests without any capability.
  sysctls:
  - {name: net.ipv4.ping_group_range, value: "65532 65532"}

rbac:
  # Add Belay's viewer and editor roles to the cluster's view, edit and admin.
  aggregate: true
  # A ValidatingAdmissionPolicy that lets users record only their own name when
  # they approve or abort. With operator.namespaces, also those that keep the
  # operator's rights in a deleted namespace until its configuration is reverted.
  admissionPolicy: true
  # Make approving a right of its own, which editors lack and the role
  # belay-approver has.
  separateApprovers: false

networkPolicy:
  # Admit only metrics scrapes to the pods, and only the operator to netconfd.
  enabled: false
  # Who may scrape, as NetworkPolicy peers. Empty means anyone.
  metricsFrom: []

monitoring:
  # The first two need the Prometheus Operator's CRDs.
  serviceMonitor: false
  alerts: false
  # A ConfigMap for Grafana's dashboard sidecar.
  dashboard: false
  # Labels for all three, by which your Prometheus selects them.
  labels: {}

# Simulated devices in the cluster. Each replica registers itself as a Device.
netconfd:
  enabled: false
  replicas: 1
  # standard, junos, junos-seconds or huawei.
  dialect: standard
  # Names of ConfigMaps whose keys are YANG files, and the modules to serve from
  # them. Without modules, netconfd serves belay-device.
  yangConfigMaps: []
  modules: []
  # Load modules that have faults, as vendors publish them.
  lenient: false
  deviceLabels: {}
  # Kubernetes allows no change to these two after the install.
  storage:
    size: 1Gi
    className: ""
  extraArgs: []
  resources:
    requests: {cpu: 50m, memory: 64Mi}
    limits: {memory: 512Mi}
  podLabels: {}
  podAnnotations: {}
  serviceAccountAnnotations: {}
  priorityClassName: ""
  nodeSelector: {}
  tolerations: []
  affinity: {}
  dnsPolicy: ""
  dnsConfig: {}
  hostAliases: []
  extraEnv: []
  extraVolumes: []
  extraVolumeMounts: []
