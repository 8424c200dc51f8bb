# Gives the lab's edge-4 a configuration that Belay does not own, as a router in
# service has: apply this, wait, and delete it. docs/guides/adopt-a-router.md uses it.
apiVersion: netconf.belay.dev/v1alpha1
kind: DeviceConfig
metadata:
  name: running-router
spec:
  deviceRef: {name: edge-4}
  config:
    xml: |
      <system xmlns="urn:belay:device">
        <hostname>edge-4</hostname>
        <user><name>noc</name><password>only-for-the-lab</password></user>
      </system>
      <interfaces xmlns="urn:belay:device">
        <interface><name>eth0</name><description>Uplink</description><address>192.0.2.7/31</address></interface>
        <interface><name>eth1</name><description>Old customer</description></interface>
      </interfaces>
  health: {successThreshold: 1}
  deletionPolicy: Orphan
