---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  annotations:
    controller-gen.kubebuilder.io/version: v0.23.0
  name: devices.netconf.belay.dev
spec:
  group: netconf.belay.dev
  names:
    categories:
    - belay
    kind: Device
    listKind: DeviceList
    plural: devices
    singular: device
  scope: Namespaced
  versions:
  - additionalPrinterColumns:
    - jsonPath: .spec.address
      name: Address
      type: string
    - jsonPath: .status.protection
      name: Protection
      type: string
    - jsonPath: .status.conditions[?(@.type=="Ready")].status
      name: Ready
      type: string
    - jsonPath: .status.conditions[?(@.type=="Paused")].reason
      name: Paused
      type: string
    - jsonPath: .metadata.creationTimestamp
      name: Age
      type: date
    - jsonPath: .status.dialect
      name: Dialect
      priority: 1
      type: string
    - jsonPath: .status.conditions[?(@.type=="Ready")].message
      name: Message
      priority: 1
      type: string
    name: v1alpha1
    schema:
      openAPIV3Schema:
        description: Device is a router, switch or host that speaks NETCONF.
        properties:
          apiVersion:
            description: |-
              APIVersion defines the versioned schema of this representation of an object.
              Servers should convert recognized schemas to the latest internal value, and
              may reject unrecognized values.
              More info: https://git.k8s.io/community/contributors/devel/sig-architecture/api-conventions.md#resources
            type: string
          kind:
            description: |-
              Kind is a string value representing the REST resource this object represents.
              Servers may infer this from the endpoint the client submits requests to.
              Cannot be updated.
              In CamelCase.
              More info: https://git.k8s.io/community/contributors/devel/sig-architecture/api-conventions.md#types-kinds
            type: string
          metadata:
            type: object
          spec:
            description: Spec says how to reach the device and how to know that it
              is the right one.
            properties:
              address:
                description: |-
                  Address is the host, optionally with a port: 830 by default, or 6513 with
                  tls. An IPv6 address goes in brackets.
                maxLength: 300
                minLength: 1
                pattern: ^[^\s/@]+$
                type: string
              batchChanges:
                description: |-
                  BatchChanges makes one change of all that is due for the device, with one
                  commit and one outcome. Without it, only DeviceConfigs that belong together share one.
                type: boolean
              checks:
                description: Checks run for every change to this device, beside the
                  DeviceConfig's own.
                items:
                  description: |-
                    Check is one test of the network's health. No data, an error or a timeout is
                    never a pass. In its addresses, URLs, expressions and XML, ${name} stands for
                    a value.
                  properties:
                    http:
                      description: HTTP passes when a GET from the operator has the
                        expected answer.
                      properties:
                        body:
                          description: Body is text that the response must contain.
                          maxLength: 4096
                          type: string
                        ca:
                          description: CA holds PEM certificates to trust instead
                            of the system's.
                          properties:
                            configMapKeyRef:
                              description: ConfigMapKeyRef selects a key of a ConfigMap's
                                data or binaryData.
                              properties:
                                key:
                                  description: Key within the object's data.
                                  maxLength: 253
                                  minLength: 1
                                  type: string
                                name:
                                  description: Name of the object.
                                  maxLength: 253
                                  minLength: 1
                                  pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                                  type: string
                              required:
                              - key
                              - name
                              type: object
                            secretKeyRef:
                              description: SecretKeyRef selects a key of a Secret.
                              properties:
                                key:
                                  description: Key within the object's data.
                                  maxLength: 253
                                  minLength: 1
                                  type: string
                                name:
                                  description: Name of the object.
                                  maxLength: 253
                                  minLength: 1
                                  pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                                  type: string
                              required:
                              - key
                              - name
                              type: object
                          type: object
                          x-kubernetes-validations:
                          - message: set exactly one of configMapKeyRef and secretKeyRef
                            rule: has(self.configMapKeyRef) != has(self.secretKeyRef)
                        headersRef:
                          description: HeadersRef names a Secret whose keys and values
                            are sent as request headers.
                          properties:
                            name:
                              description: Name of the object.
                              maxLength: 253
                              minLength: 1
                              pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                              type: string
                          required:
                          - name
                          type: object
                        status:
                          description: Status is the expected status code. By default
                            any 2xx passes.
                          format: int32
                          maximum: 599
                          minimum: 100
                          type: integer
                        url:
                          description: URL starts with http:// or https://.
                          maxLength: 2048
                          pattern: ^https?://\S+$
                          type: string
                      required:
                      - url
                      type: object
                    icmp:
                      description: ICMP passes when an echo request from the operator
                        is answered.
                      properties:
                        host:
                          description: Host is a name or an IP address.
                          maxLength: 253
                          minLength: 1
                          type: string
                      required:
                      - host
                      type: object
                    name:
                      description: Name identifies the check in status and events.
                      maxLength: 63
                      pattern: ^[A-Za-z0-9]([-A-Za-z0-9_.]*[A-Za-z0-9])?$
                      type: string
                      x-kubernetes-validations:
                      - message: '''login'' is the name of the built-in check'
                        rule: self != 'login'
                    netconf:
                      description: NETCONF passes when an XPath expression over the
                        device's state is true.
                      properties:
                        baseline:
                          description: |-
                            Baseline compares the value of the expression, such as a count or a node
                            set, with that from before the change.
                          enum:
                          - Same
                          - NotLower
                          - NotHigher
                          type: string
                        filter:
                          description: Filter is a subtree filter, as XML, that limits
                            what is read.
                          maxLength: 16384
                          type: string
                        namespaces:
                          additionalProperties:
                            type: string
                          description: Namespaces maps the prefixes in the expression
                            to namespace URIs.
                          maxProperties: 32
                          type: object
                        rpc:
                          description: |-
                            RPC is an operational request, as XML, to send in place of <get>. Its name
                            must start with get-, or be in the operator's --allowed-check-rpcs.
                          maxLength: 16384
                          type: string
                        xpath:
                          description: |-
                            XPath is an XPath 1.0 expression, such as
                            /interfaces/interface[name='eth0']/oper-status = 'up'.
                            A name without a prefix matches any namespace.
                          maxLength: 8192
                          minLength: 1
                          type: string
                      required:
                      - xpath
                      type: object
                      x-kubernetes-validations:
                      - message: 'a filter is for <get>: set filter or rpc, not both'
                        rule: '!has(self.rpc) || !has(self.filter)'
                    prometheus:
                      description: Prometheus passes when every series of a query
                        meets a threshold or a baseline.
                      properties:
                        baseline:
                          description: |-
                            Baseline compares each series with itself from before the change. One that
                            has gone fails.
                          enum:
                          - Same
                          - NotLower
                          - NotHigher
                          type: string
                        ca:
                          description: CA holds PEM certificates to trust instead
                            of the system's.
                          properties:
                            configMapKeyRef:
                              description: ConfigMapKeyRef selects a key of a ConfigMap's
                                data or binaryData.
                              properties:
                                key:
                                  description: Key within the object's data.
                                  maxLength: 253
                                  minLength: 1
                                  type: string
                                name:
                                  description: Name of the object.
                                  maxLength: 253
                                  minLength: 1
                                  pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                                  type: string
                              required:
                              - key
                              - name
                              type: object
                            secretKeyRef:
                              description: SecretKeyRef selects a key of a Secret.
                              properties:
                                key:
                                  description: Key within the object's data.
                                  maxLength: 253
                                  minLength: 1
                                  type: string
                                name:
                                  description: Name of the object.
                                  maxLength: 253
                                  minLength: 1
                                  pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                                  type: string
                              required:
                              - key
                              - name
                              type: object
                          type: object
                          x-kubernetes-validations:
                          - message: set exactly one of configMapKeyRef and secretKeyRef
                            rule: has(self.configMapKeyRef) != has(self.secretKeyRef)
                        headersRef:
                          description: HeadersRef names a Secret whose keys and values
                            are sent as request headers.
                          properties:
                            name:
                              description: Name of the object.
                              maxLength: 253
                              minLength: 1
                              pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                              type: string
                          required:
                          - name
                          type: object
                        query:
                          description: Query is a PromQL expression that gives a scalar
                            or an instant vector.
                          maxLength: 8192
                          minLength: 1
                          type: string
                        threshold:
                          description: |-
                            Threshold is a comparison and a number that every value must meet, such as
                            "< 0.01" or "== 1". The comparisons are <, <=, >, >=, == and !=.
                          maxLength: 40
                          pattern: ^(<=?|>=?|==|!=) *-?[0-9]+(\.[0-9]+)?([eE][-+]?[0-9]{1,2})?$
                          type: string
                        url:
                          description: URL starts with http:// or https://.
                          maxLength: 2048
                          pattern: ^https?://\S+$
                          type: string
                      required:
                      - query
                      - url
                      type: object
                      x-kubernetes-validations:
                      - message: set a threshold, a baseline or both
                        rule: has(self.threshold) || has(self.baseline)
                    tcp:
                      description: TCP passes when a connection from the operator
                        is accepted.
                      properties:
                        address:
                          description: Address is host:port, with an IPv6 address
                            in brackets.
                          maxLength: 300
                          pattern: ^(\S+:[0-9]{1,5}|\S*\$\{[A-Za-z0-9_.-]+\})$
                          type: string
                      required:
                      - address
                      type: object
                    timeout:
                      description: Timeout bounds one run of the check. The default
                        is 5s.
                      maxLength: 20
                      pattern: ^([0-9]{1,5}(\.[0-9]{1,3})?(ms|s|m|h))+$
                      type: string
                  required:
                  - name
                  type: object
                  x-kubernetes-validations:
                  - message: set exactly one of tcp, http, icmp, prometheus and netconf
                    rule: (has(self.tcp)?1:0) + (has(self.http)?1:0) + (has(self.icmp)?1:0)
                      + (has(self.prometheus)?1:0) + (has(self.netconf)?1:0) == 1
                maxItems: 32
                type: array
                x-kubernetes-list-map-keys:
                - name
                x-kubernetes-list-type: map
              credentialsRef:
                description: |-
                  CredentialsRef names a Secret. For SSH it holds "username", and "password"
                  or "ssh-privatekey" (with "passphrase" if the key is encrypted). For TLS it
                  holds "tls.crt", "tls.key" and "ca.crt".
                properties:
                  name:
                    description: Name of the object.
                    maxLength: 253
                    minLength: 1
                    pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                    type: string
                required:
                - name
                type: object
              dialect:
                default: Auto
                description: Dialect names the vendor's habits. Auto detects them
                  from the device's hello.
                enum:
                - Auto
                - Standard
                - Junos
                - IOSXE
                - IOSXR
                - NXOS
                - SROS
                - Huawei
                - Yuma123
                - Netopeer2
                - Clixon
                - Netconfd
                type: string
              hostKeys:
                description: |-
                  HostKeys are the SSH host keys to accept: SHA256 fingerprints, or lines as
                  ssh-keyscan prints them.
                items:
                  maxLength: 8192
                  type: string
                maxItems: 16
                type: array
              jumpHosts:
                description: |-
                  JumpHosts are SSH servers that lead to the device, in this order. Every login
                  goes through them, and the last one resolves the address.
                items:
                  description: JumpHost is an SSH server that forwards Belay's connections.
                  properties:
                    address:
                      description: 'Address is the host, optionally with a port: 22
                        by default.'
                      maxLength: 300
                      minLength: 1
                      pattern: ^[^\s/@]+$
                      type: string
                    credentialsRef:
                      description: |-
                        CredentialsRef names a Secret that holds "username", and "password" or
                        "ssh-privatekey" (with "passphrase" if the key is encrypted).
                      properties:
                        name:
                          description: Name of the object.
                          maxLength: 253
                          minLength: 1
                          pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                          type: string
                      required:
                      - name
                      type: object
                    hostKeys:
                      description: |-
                        HostKeys are the jump host's keys to accept: SHA256 fingerprints, or lines as
                        ssh-keyscan prints them.
                      items:
                        maxLength: 8192
                        type: string
                      maxItems: 16
                      minItems: 1
                      type: array
                    legacyAlgorithms:
                      description: |-
                        LegacyAlgorithms also offers the jump host SSH algorithms that are no longer
                        considered safe.
                      type: boolean
                  required:
                  - address
                  - credentialsRef
                  - hostKeys
                  type: object
                maxItems: 4
                type: array
                x-kubernetes-list-type: atomic
              legacyAlgorithms:
                description: |-
                  LegacyAlgorithms also offers SSH algorithms that are no longer considered
                  safe, for devices that have nothing newer.
                type: boolean
              loginsPerMinute:
                description: |-
                  LoginsPerMinute limits how often Belay logs in. Every round of checks needs
                  one login. The default depends on the dialect.
                format: int32
                maximum: 60000
                minimum: 1
                type: integer
              maintenanceWindows:
                description: |-
                  MaintenanceWindows are the only times at which a change to this device starts,
                  unless someone overrides them. With none, any time will do. An undo never waits.
                items:
                  description: MaintenanceWindow is a recurring time in which changes
                    may start.
                  properties:
                    duration:
                      description: Duration is how long the window stays open, from
                        1m to 744h.
                      maxLength: 20
                      pattern: ^([0-9]{1,5}(\.[0-9]{1,3})?(ms|s|m|h))+$
                      type: string
                      x-kubernetes-validations:
                      - message: must be a duration from 1m to 744h, such as 30m or
                          4h
                        rule: duration(self) >= duration('1m') && duration(self) <=
                          duration('744h')
                    schedule:
                      description: 'Schedule says when the window opens, in cron''s
                        five fields: "0 2 * * Sun".'
                      maxLength: 256
                      minLength: 1
                      type: string
                    timeZone:
                      description: |-
                        TimeZone is the schedule's, as an IANA name such as Europe/Amsterdam. The
                        default is UTC.
                      maxLength: 64
                      type: string
                  required:
                  - duration
                  - schedule
                  type: object
                maxItems: 16
                type: array
                x-kubernetes-list-type: atomic
              minimumProtection:
                default: SessionBound
                description: |-
                  MinimumProtection is the weakest protection under which Belay changes this
                  device; it always uses the best on offer. Checkpoint and ReverseEdit admit
                  devices without confirmed commit, and cannot undo a change that locks Belay out.
                enum:
                - Persistent
                - SessionBound
                - Checkpoint
                - ReverseEdit
                - None
                type: string
                x-kubernetes-validations:
                - message: the weakest protection is ReverseEdit
                  rule: self != 'None'
              secretPaths:
                description: |-
                  SecretPaths name nodes whose values Belay hides like passwords, beside those
                  that it recognises itself. They are written as in a DeviceConfig's driftIgnore.
                items:
                  maxLength: 1024
                  type: string
                maxItems: 64
                type: array
                x-kubernetes-list-type: atomic
              settleTime:
                description: |-
                  SettleTime is how long the device's DeviceConfigs must have been quiet before a
                  change starts that removes something or is batched, so that all of one apply or
                  sync has arrived. No change is put off for more than ten times as long. The default is 2s.
                maxLength: 20
                pattern: ^([0-9]{1,5}(\.[0-9]{1,3})?(ms|s|m|h))+$
                type: string
                x-kubernetes-validations:
                - message: must be a duration of up to 10m, such as 0s, 5s or 1m
                  rule: duration(self) <= duration('10m')
              subscribe:
                description: |-
                  Subscribe keeps a session open for the device's configuration change
                  notifications (RFC 6470), so that drift is noticed at once.
                type: boolean
              tls:
                description: TLS, even when empty, selects NETCONF over TLS (RFC 7589)
                  instead of SSH.
                properties:
                  serverName:
                    description: |-
                      ServerName is the name that the device's certificate must have. The default
                      is the host in the address.
                    maxLength: 253
                    type: string
                type: object
              trace:
                description: |-
                  Trace writes every NETCONF message to and from this device to the
                  operator's log, without configuration values.
                type: boolean
              trustOnFirstUse:
                description: |-
                  TrustOnFirstUse accepts the first host key seen, pins it in
                  status.pinnedHostKey and refuses any other. hostKeys overrides it.
                type: boolean
              values:
                additionalProperties:
                  type: string
                description: |-
                  Values fill ${name} in the configuration of every DeviceConfig for this
                  device. A DeviceConfig's own values win.
                type: object
              yangFolder:
                description: |-
                  YANGFolder names a folder of such files within the operator's --yang-dir, for
                  modules that are too large for ConfigMaps. "." is all of it.
                maxLength: 253
                type: string
                x-kubernetes-validations:
                - message: must lie within the operator's --yang-dir, as junos/23.4
                    does
                  rule: '!self.startsWith(''/'') && !(''/'' + self + ''/'').contains(''/../'')'
              yangRefs:
                description: |-
                  YANGRefs name ConfigMaps with YANG modules, for a device that does not serve
                  its own. A key is a module, or a tar or zip archive of them, and may be gzipped.
                items:
                  description: Reference names an object in the same namespace.
                  properties:
                    name:
                      description: Name of the object.
                      maxLength: 253
                      minLength: 1
                      pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                      type: string
                  required:
                  - name
                  type: object
                maxItems: 32
                type: array
            required:
            - address
            - credentialsRef
            type: object
            x-kubernetes-validations:
            - message: 'say how the device is verified: set hostKeys, trustOnFirstUse
                or tls'
              rule: (has(self.hostKeys) && size(self.hostKeys) > 0) || (has(self.trustOnFirstUse)
                && self.trustOnFirstUse) || has(self.tls)
            - message: hostKeys, trustOnFirstUse and legacyAlgorithms are for SSH
                and cannot be set with tls
              rule: '!has(self.tls) || !(has(self.hostKeys) || (has(self.trustOnFirstUse)
                && self.trustOnFirstUse) || (has(self.legacyAlgorithms) && self.legacyAlgorithms))'
          status:
            default:
              observedGeneration: -1
            description: Status is what the last login found.
            properties:
              conditions:
                description: |-
                  Conditions are Ready, which says whether Belay can log in, and when it
                  cannot, Reconciling or Stalled.
                items:
                  description: Condition contains details for one aspect of the current
                    state of this API Resource.
                  properties:
                    lastTransitionTime:
                      description: |-
                        lastTransitionTime is the last time the condition transitioned from one status to another.
                        This should be when the underlying condition changed.  If that is not known, then using the time when the API field changed is acceptable.
                      format: date-time
                      type: string
                    message:
                      description: |-
                        message is a human readable message indicating details about the transition.
                        This may be an empty string.
                      maxLength: 32768
                      type: string
                    observedGeneration:
                      description: |-
                        observedGeneration represents the .metadata.generation that the condition was set based upon.
                        For instance, if .metadata.generation is currently 12, but the .status.conditions[x].observedGeneration is 9, the condition is out of date
                        with respect to the current state of the instance.
                      format: int64
                      minimum: 0
                      type: integer
                    reason:
                      description: |-
                        reason contains a programmatic identifier indicating the reason for the condition's last transition.
                        Producers of specific condition types may define expected values and meanings for this field,
                        and whether the values are considered a guaranteed API.
                        The value should be a CamelCase string.
                        This field may not be empty.
                      maxLength: 1024
                      minLength: 1
                      pattern: ^[A-Za-z]([A-Za-z0-9_,:]*[A-Za-z0-9_])?$
                      type: string
                    status:
                      description: status of the condition, one of True, False, Unknown.
                      enum:
                      - "True"
                      - "False"
                      - Unknown
                      type: string
                    type:
                      description: type of condition in CamelCase or in foo.example.com/CamelCase.
                      maxLength: 316
                      pattern: ^([a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*/)?(([A-Za-z0-9][-A-Za-z0-9_.]*)?[A-Za-z0-9])$
                      type: string
                  required:
                  - lastTransitionTime
                  - message
                  - reason
                  - status
                  - type
                  type: object
                type: array
                x-kubernetes-list-map-keys:
                - type
                x-kubernetes-list-type: map
              dialect:
                description: Dialect is the dialect in use.
                type: string
              fingerprint:
                description: |-
                  Fingerprint is that of the host key or certificate which the device last
                  showed, accepted or not.
                type: string
              observedGeneration:
                description: ObservedGeneration is the generation of the spec that
                  this status describes.
                format: int64
                type: integer
              pinnedHostKey:
                description: PinnedHostKey is the fingerprint that trustOnFirstUse
                  accepted.
                type: string
              protection:
                description: Protection is the best way that the device offers to
                  undo a change.
                enum:
                - Persistent
                - SessionBound
                - Checkpoint
                - ReverseEdit
                - None
                type: string
              qualification:
                description: Qualification is what "kubectl belay qualify" last found.
                properties:
                  cases:
                    description: Cases are those played so far, in order.
                    items:
                      description: QualificationCase is one behaviour of the device.
                      properties:
                        message:
                          description: Message says what was seen. It holds no value
                            and no text from the device.
                          type: string
                        name:
                          description: Name says which.
                          type: string
                        result:
                          description: Result is Passed, Fault (which Belay works
                            around), Failed or Skipped.
                          enum:
                          - Passed
                          - Fault
                          - Failed
                          - Skipped
                          type: string
                      required:
                      - name
                      - result
                      type: object
                    maxItems: 32
                    type: array
                    x-kubernetes-list-type: atomic
                  message:
                    description: Message says what is being played, or sums the result
                      up.
                    type: string
                  phase:
                    description: Phase is Running, and then Passed, Failed or Incomplete.
                    enum:
                    - Running
                    - Passed
                    - Failed
                    - Incomplete
                    type: string
                  request:
                    description: Request is the value of the qualify annotation that
                      this answers.
                    type: string
                  softwareID:
                    description: |-
                      SoftwareID is that of the software which was tried. What the cases permit
                      applies only while the device has the same.
                    type: string
                  startedAt:
                    description: StartedAt is when the run began.
                    format: date-time
                    type: string
                  unprotected:
                    description: |-
                      Unprotected says that the device's timer did not revert, in this run or an
                      earlier one. Only a run that passes clears it. Meanwhile Belay counts the
                      device as one without confirmed commit.
                    type: boolean
                required:
                - phase
                - request
                type: object
              softwareID:
                description: |-
                  SoftwareID stands for the capabilities and modules in the device's hello, so a
                  software upgrade usually changes it.
                type: string
            type: object
        required:
        - spec
        type: object
    served: true
    storage: true
    subresources:
      status: {}
