# Resources as users store them under v1alpha1, with every field of every spec.
# Add to this file; never change what it holds.
apiVersion: netconf.belay.dev/v1alpha1
kind: Device
metadata: {name: over-ssh}
spec:
  address: "[::1]:830"
  credentialsRef: {name: login}
  hostKeys: ["SHA256:AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA"]
  trustOnFirstUse: true
  legacyAlgorithms: true
  dialect: Junos
  minimumProtection: ReverseEdit
  loginsPerMinute: 30
  batchChanges: true
  settleTime: 5s
  checks: [{name: ping, icmp: {host: 127.0.0.1}}]
  values: {asn: "65001"}
  yangRefs: [{name: models}]
  yangFolder: junos/23.4
  secretPaths: [/system/pin]
  subscribe: true
  maintenanceWindows: [{schedule: "0 2 * * Sun", timeZone: Europe/Amsterdam, duration: 2h0m0s}]
  trace: true
---
apiVersion: netconf.belay.dev/v1alpha1
kind: Device
metadata: {name: over-tls}
spec:
  address: 127.0.0.1
  credentialsRef: {name: client}
  tls: {serverName: edge.example.net}
  jumpHosts:
  - {address: "127.0.0.1:22", credentialsRef: {name: bastion}, hostKeys: ["SHA256:AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA"], legacyAlgorithms: true}
  dialect: Auto
  minimumProtection: SessionBound
---
apiVersion: netconf.belay.dev/v1alpha1
kind: DeviceConfig
metadata: {name: everything}
spec:
  deviceRef: {name: over-ssh}
  config:
    from: {secretKeyRef: {name: config, key: edge.xml}}
  values: {rack: "14"}
  valuesFrom: [{configMapRef: {name: site}}, {secretRef: {name: passwords}}]
  confirmTimeout: 5m0s
  startPolicy: Manual
  confirmPolicy: Manual
  health:
    initialDelay: 30s
    period: 10s
    successThreshold: 4
    failureThreshold: 2
    alreadyFailing: Ignore
    checks:
    - {name: peer, tcp: {address: "${peer}"}}
    - {name: routes, prometheus: {url: "http://127.0.0.1:9090", query: routes, baseline: NotLower}}
    - {name: peers, netconf: {xpath: //bgp-peer, rpc: <get-bgp-summary-information/>, baseline: Same}}
    - {name: port, timeout: 2s, tcp: {address: "127.0.0.1:179"}}
    - name: web
      http:
        url: https://127.0.0.1/healthz
        status: 204
        body: ready
        ca: {configMapKeyRef: {name: ca, key: ca.crt}}
        headersRef: {name: token}
    - {name: loss, prometheus: {url: "http://127.0.0.1:9090", query: up, threshold: "== 1"}}
    - {name: state, netconf: {xpath: "/d:system", namespaces: {d: "urn:belay:device"}, filter: <system/>}}
  saveToStartup: true
  dependsOn: [{name: base}]
  dryRun: true
  suspend: true
  interval: 1h0m0s
  driftPolicy: Report
  driftIgnore: [/system/location]
  deletionPolicy: Orphan
  ownership: Stated
  historyLimit: 0
---
apiVersion: netconf.belay.dev/v1alpha1
kind: ConfigRollout
metadata: {name: everything}
spec:
  targets:
  - deviceRef: {name: over-ssh}
    config: {xml: <system xmlns="urn:belay:device"/>}
    values: {room: lab}
    checks: [{name: ping, icmp: {host: 127.0.0.1}}]
  - selector: {matchLabels: {site: ams}}
  template:
    spec:
      config:
        data: {"belay-device:system": {location: "${room}"}}
      confirmTimeout: 10m0s
      confirmPolicy: Automatic
      health: {initialDelay: 0s, period: 5s, successThreshold: 3, failureThreshold: 3}
      interval: 10m0s
      driftPolicy: Correct
      deletionPolicy: Revert
      ownership: Added
      historyLimit: 10
  waves: [1, 25%]
  pause: 5m0s
  requireApproval: true
  maxUnreachable: 5%
  onFailure: Halt
