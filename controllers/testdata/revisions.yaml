# Specs as the API server stores them, defaults included, with all that they refer to.
# Add to this file; never change what it holds.
apiVersion: v1
kind: Secret
metadata: {name: login}
data: {username: YmVsYXk=, password: c2VjcmV0}
---
apiVersion: v1
kind: Secret
metadata: {name: token}
data: {Authorization: QmVhcmVyIHg=}
---
apiVersion: v1
kind: ConfigMap
metadata: {name: site}
data:
  room: lab
  edge.xml: <config><system xmlns="urn:belay:device"><location>${room} ${rack} ${asn} $${kept}</location></system></config>
---
apiVersion: v1
kind: ConfigMap
metadata: {name: models}
data:
  b.yang: module b { namespace "urn:b"; prefix b; }
  a.yang: module a { namespace "urn:a"; prefix a; }
---
apiVersion: netconf.belay.dev/v1alpha1
kind: Device
metadata: {name: plain}
spec:
  address: 127.0.0.1
  credentialsRef: {name: login}
  hostKeys: ["SHA256:AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA"]
  dialect: Auto
  minimumProtection: SessionBound
---
apiVersion: netconf.belay.dev/v1alpha1
kind: Device
metadata: {name: full}
spec:
  address: "[::1]:830"
  credentialsRef: {name: login}
  hostKeys: ["SHA256:AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA"]
  dialect: Junos
  minimumProtection: ReverseEdit
  loginsPerMinute: 30
  checks: [{name: ping, icmp: {host: 127.0.0.1}}]
  values: {asn: "65001"}
  yangRefs: [{name: models}]
---
apiVersion: netconf.belay.dev/v1alpha1
kind: DeviceConfig
metadata: {name: defaults}
spec:
  deviceRef: {name: plain}
  config:
    xml: |
      <interfaces xmlns="urn:belay:device" xmlns:nc="urn:ietf:params:xml:ns:netconf:base:1.0">
        <interface><name>eth0</name><enabled>true</enabled></interface>
        <interface nc:operation="remove" inactive="inactive"><name>eth9</name></interface>
      </interfaces>
  confirmTimeout: 10m
  confirmPolicy: Automatic
  health: {initialDelay: 0s, period: 5s, successThreshold: 3, failureThreshold: 3}
---
apiVersion: netconf.belay.dev/v1alpha1
kind: DeviceConfig
metadata: {name: data}
spec:
  deviceRef: {name: plain}
  config:
    data: {"belay-device:system": {location: lab, shutdown: [null], servers: [a, b], port: 22}}
  confirmTimeout: 10m
  confirmPolicy: Automatic
  health: {initialDelay: 0s, period: 5s, successThreshold: 3, failureThreshold: 3}
---
apiVersion: netconf.belay.dev/v1alpha1
kind: DeviceConfig
metadata: {name: everything}
spec:
  deviceRef: {name: full}
  config:
    from: {configMapKeyRef: {name: site, key: edge.xml}}
  values: {rack: "14"}
  valuesFrom: [{configMapRef: {name: site}}]
  confirmTimeout: 5m0s
  confirmPolicy: Manual
  health:
    initialDelay: 30s
    period: 10s
    successThreshold: 4
    failureThreshold: 2
    checks:
    - {name: port, timeout: 2s, tcp: {address: "127.0.0.1:179"}}
    - {name: web, http: {url: "https://127.0.0.1/healthz", status: 204, body: ready, headersRef: {name: token}}}
    - {name: loss, prometheus: {url: "http://127.0.0.1:9090", query: up, threshold: "== 1"}}
    - {name: state, netconf: {xpath: "/d:system", namespaces: {d: "urn:belay:device"}, filter: <system/>}}
  saveToStartup: true
  interval: 1h0m0s
  driftPolicy: Report
  driftIgnore: [/system/location]
  deletionPolicy: Orphan
  historyLimit: 0
