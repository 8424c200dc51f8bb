---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  annotations:
    controller-gen.kubebuilder.io/version: v0.23.0
  name: deviceconfigs.netconf.belay.dev
spec:
  group: netconf.belay.dev
  names:
    categories:
    - belay
    kind: DeviceConfig
    listKind: DeviceConfigList
    plural: deviceconfigs
    shortNames:
    - devcfg
    singular: deviceconfig
  scope: Namespaced
  versions:
  - additionalPrinterColumns:
    - jsonPath: .spec.deviceRef.name
      name: Device
      type: string
    - jsonPath: .status.phase
      name: Phase
      type: string
    - jsonPath: .status.confirmDeadline
      name: Deadline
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
    - jsonPath: .status.conditions[?(@.type=="Drifted")].status
      name: Drifted
      priority: 1
      type: string
    - jsonPath: .status.revision
      name: Revision
      priority: 1
      type: string
    - jsonPath: .status.conditions[?(@.type=="Ready")].message
      name: Message
      priority: 1
      type: string
    name: v1alpha1
    schema:
      openAPIV3Schema:
        description: |-
          DeviceConfig is a piece of one device's configuration. Belay applies it as a
          confirmed commit, and confirms only if the health checks pass; otherwise the
          change is undone.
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
            description: Spec is the configuration, and how a change to it is protected.
            properties:
              config:
                description: |-
                  Config is the configuration to merge into the device's. Ownership says what
                  becomes of what later leaves it.
                properties:
                  data:
                    description: |-
                      Data is the configuration in RFC 7951's form, written as YAML. It needs the
                      device's YANG modules.
                    type: object
                    x-kubernetes-preserve-unknown-fields: true
                  from:
                    description: |-
                      From is a key of a ConfigMap or Secret that holds XML, JSON or YAML. When it
                      changes, a change starts.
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
                  xml:
                    description: |-
                      XML is the content of an <edit-config>: one or more top-level elements, with
                      or without a <config>, <data> or <rpc-reply> wrapper.
                    minLength: 1
                    type: string
                type: object
                x-kubernetes-validations:
                - message: set exactly one of xml, data and from
                  rule: (has(self.xml)?1:0) + (has(self.data)?1:0) + (has(self.from)?1:0)
                    == 1
              confirmPolicy:
                default: Automatic
                description: |-
                  ConfirmPolicy Automatic confirms a change once it is healthy. Manual also
                  waits for the annotation netconf.belay.dev/approve to name status.revision.
                enum:
                - Automatic
                - Manual
                type: string
              confirmTimeout:
                default: 10m
                description: |-
                  ConfirmTimeout is the device's rollback timer: unless Belay confirms the
                  change within this time, the device undoes it. It is a duration from 10s to
                  168h, in the units s, m and h. The default is 10m.
                maxLength: 20
                pattern: ^([0-9]{1,5}(\.[0-9]{1,3})?(ms|s|m|h))+$
                type: string
                x-kubernetes-validations:
                - message: must be a duration from 10s to 168h, such as 90s, 10m or
                    1h30m
                  rule: duration(self) >= duration('10s') && duration(self) <= duration('168h')
              deletionPolicy:
                default: Revert
                description: |-
                  DeletionPolicy Revert takes the whole configuration back as ownership says,
                  in a protected change. Orphan leaves the device as it is.
                enum:
                - Revert
                - Orphan
                type: string
              dependsOn:
                description: DependsOn names DeviceConfigs that must be Ready before
                  a change starts.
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
                maxItems: 64
                type: array
              deviceRef:
                description: DeviceRef names the Device to configure. It cannot be
                  changed.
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
                x-kubernetes-validations:
                - message: 'deviceRef cannot be changed: delete this DeviceConfig,
                    which reverts it, and create another'
                  rule: self == oldSelf
              driftIgnore:
                description: |-
                  DriftIgnore lists paths that may change on the device without counting as
                  drift, such as /interfaces/interface[name='eth0']/description.
                items:
                  maxLength: 1024
                  type: string
                maxItems: 256
                type: array
              driftPolicy:
                default: Correct
                description: |-
                  DriftPolicy Correct undoes a hand edit with a protected change, Report only
                  sets the Drifted condition, and Ignore does not look.
                enum:
                - Correct
                - Report
                - Ignore
                type: string
              dryRun:
                description: |-
                  DryRun has the device validate the change, shows its diff in status and
                  commits nothing.
                type: boolean
              health:
                default: {}
                description: Health says how a change is judged while the device's
                  timer runs.
                properties:
                  alreadyFailing:
                    description: |-
                      AlreadyFailing says what becomes of a check that fails before the change.
                      With Block, the default, it must pass afterwards like any other. With Ignore
                      it does not count, so that a broken network can be repaired. The fresh login
                      is never ignored.
                    enum:
                    - Block
                    - Ignore
                    type: string
                  checks:
                    description: |-
                      Checks must all pass for a round to pass. They also run once before the
                      change, so that a message can say whether one was already failing.
                    items:
                      description: |-
                        Check is one test of the network's health. No data, an error or a timeout is
                        never a pass. In its addresses, URLs, expressions and XML, ${name} stands for
                        a value.
                      properties:
                        http:
                          description: HTTP passes when a GET from the operator has
                            the expected answer.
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
                                  description: ConfigMapKeyRef selects a key of a
                                    ConfigMap's data or binaryData.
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
                              description: HeadersRef names a Secret whose keys and
                                values are sent as request headers.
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
                              description: Status is the expected status code. By
                                default any 2xx passes.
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
                          description: NETCONF passes when an XPath expression over
                            the device's state is true.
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
                              description: Filter is a subtree filter, as XML, that
                                limits what is read.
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
                          - message: 'a filter is for <get>: set filter or rpc, not
                              both'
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
                                  description: ConfigMapKeyRef selects a key of a
                                    ConfigMap's data or binaryData.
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
                              description: HeadersRef names a Secret whose keys and
                                values are sent as request headers.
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
                              description: Query is a PromQL expression that gives
                                a scalar or an instant vector.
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
                      - message: set exactly one of tcp, http, icmp, prometheus and
                          netconf
                        rule: (has(self.tcp)?1:0) + (has(self.http)?1:0) + (has(self.icmp)?1:0)
                          + (has(self.prometheus)?1:0) + (has(self.netconf)?1:0) ==
                          1
                    maxItems: 32
                    type: array
                    x-kubernetes-list-map-keys:
                    - name
                    x-kubernetes-list-type: map
                  failureThreshold:
                    default: 3
                    description: FailureThreshold is how many failing rounds in a
                      row cancel the change.
                    format: int32
                    maximum: 10000
                    minimum: 1
                    type: integer
                  initialDelay:
                    default: 0s
                    description: InitialDelay is the wait between the commit and the
                      first round.
                    maxLength: 20
                    pattern: ^([0-9]{1,5}(\.[0-9]{1,3})?(ms|s|m|h))+$
                    type: string
                  period:
                    default: 5s
                    description: |-
                      Period is the time from the start of one round to the start of the next.
                      The default is 5s.
                    maxLength: 20
                    pattern: ^([0-9]{1,5}(\.[0-9]{1,3})?(ms|s|m|h))+$
                    type: string
                    x-kubernetes-validations:
                    - message: must be a duration of at least 100ms, such as 5s or
                        1m
                      rule: duration(self) >= duration('100ms')
                  successThreshold:
                    default: 3
                    description: SuccessThreshold is how many passing rounds in a
                      row confirm the change.
                    format: int32
                    maximum: 10000
                    minimum: 1
                    type: integer
                type: object
              historyLimit:
                default: 10
                description: HistoryLimit is how many past changes are kept.
                format: int32
                maximum: 50
                minimum: 0
                type: integer
              interval:
                default: 10m
                description: Interval is the time between drift checks, such as 30s
                  or 24h. The default is 10m.
                maxLength: 20
                pattern: ^([0-9]{1,5}(\.[0-9]{1,3})?(ms|s|m|h))+$
                type: string
                x-kubernetes-validations:
                - message: must be a duration of at least 1s, such as 30s, 10m or
                    24h
                  rule: duration(self) >= duration('1s')
              ownership:
                default: Added
                description: |-
                  Ownership Added takes back only what Belay did: what leaves the configuration
                  is removed if Belay added it, restored if Belay overwrote it, and otherwise
                  stays. Under Stated it always leaves the device, a list entry with all that
                  is in it, and nothing is restored.
                enum:
                - Added
                - Stated
                type: string
              saveToStartup:
                description: |-
                  SaveToStartup copies the running configuration to startup after the confirm,
                  on a device that keeps the two apart.
                type: boolean
              startPolicy:
                description: |-
                  StartPolicy Manual shows the plan, and commits nothing until the annotation
                  netconf.belay.dev/start names status.revision. The default is Automatic.
                enum:
                - Automatic
                - Manual
                type: string
              suspend:
                description: Suspend stops changes, drift checks and the revert on
                  deletion.
                type: boolean
              values:
                additionalProperties:
                  type: string
                description: |-
                  Values fill ${name} in the configuration. They win over valuesFrom, which
                  wins over the Device's values. A value is always text, never markup.
                type: object
              valuesFrom:
                description: ValuesFrom takes values from ConfigMaps and Secrets.
                  A later one wins.
                items:
                  description: ValuesSource is every key of either a ConfigMap or
                    a Secret.
                  properties:
                    configMapRef:
                      description: ConfigMapRef names a ConfigMap whose keys become
                        values.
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
                    secretRef:
                      description: |-
                        SecretRef names a Secret whose keys become values. They are kept out of
                        status, diffs, events and logs.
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
                  type: object
                  x-kubernetes-validations:
                  - message: set exactly one of configMapRef and secretRef
                    rule: has(self.configMapRef) != has(self.secretRef)
                maxItems: 32
                type: array
            required:
            - deviceRef
            type: object
            x-kubernetes-validations:
            - message: config is required
              rule: has(self.config)
            - message: 'the checks cannot finish within confirmTimeout: it must exceed
                initialDelay plus period times (successThreshold - 1), with room to
                confirm'
              rule: '!has(self.confirmTimeout) || !has(self.health) || !has(self.health.initialDelay)
                || !has(self.health.period) || !has(self.health.successThreshold)
                || !(self.confirmTimeout + '' '' + self.health.initialDelay + '' ''
                + self.health.period + '' '').matches(''^(([0-9.]+(ms|s|m|h))+ )+$'')
                || duration(self.health.initialDelay).getSeconds() + duration(self.health.period).getSeconds()
                * (self.health.successThreshold - 1) + 2 < duration(self.confirmTimeout).getSeconds()'
          status:
            default:
              observedGeneration: -1
            description: Status is what is known of the device.
            properties:
              checks:
                description: Checks holds each check's last result.
                items:
                  description: CheckStatus is the last result of one check.
                  properties:
                    ignored:
                      description: |-
                        Ignored marks a failure that does not count, because the check failed before
                        the change and health.alreadyFailing is Ignore.
                      type: boolean
                    message:
                      description: Message says what the check saw.
                      type: string
                    name:
                      description: Name of the check. The built-in fresh login is
                        called "login".
                      type: string
                    noData:
                      description: |-
                        NoData marks a pass on a reply that lacks one of the check's names altogether,
                        which may be misspelt.
                      type: boolean
                    passed:
                      description: Passed is whether its last run passed.
                      type: boolean
                  required:
                  - name
                  - passed
                  type: object
                type: array
                x-kubernetes-list-type: atomic
              conditions:
                description: |-
                  Conditions are Ready, and when they apply, Reconciling, Stalled, Drifted,
                  Tracked and RestartRequired.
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
              configRevision:
                description: ConfigRevision identifies the rendered configuration
                  alone.
                type: string
              confirmDeadline:
                description: |-
                  ConfirmDeadline is when the device undoes the change by itself. It is set
                  only while the device's timer runs.
                format: date-time
                type: string
              confirmedRevision:
                description: ConfirmedRevision is the last revision that the device
                  was seen to keep.
                type: string
              diff:
                description: |-
                  Diff is what the present or last change, or the plan, does to the device, one
                  path a line, without secrets. A long diff is cut short.
                items:
                  type: string
                type: array
                x-kubernetes-list-type: atomic
              handled:
                description: Handled holds the values of the request annotations that
                  Belay has acted on.
                properties:
                  abort:
                    description: Abort is a value of netconf.belay.dev/abort.
                    type: string
                  extend:
                    description: Extend is a value of netconf.belay.dev/extend.
                    type: string
                  resync:
                    description: Resync is a value of netconf.belay.dev/resync on
                      the Device.
                    type: string
                  retry:
                    description: Retry is a value of netconf.belay.dev/retry.
                    type: string
                type: object
              history:
                description: |-
                  History lists past changes, newest first. "kubectl belay history" also shows
                  their diffs.
                items:
                  description: HistoryEntry is one finished change.
                  properties:
                    abortedBy:
                      description: AbortedBy aborted it.
                      type: string
                    approvedBy:
                      description: ApprovedBy approved the confirm, or the last wave
                        of a rollout that needed it.
                      type: string
                    failedCheck:
                      description: FailedCheck names the check that rejected the change.
                      type: string
                    finishedAt:
                      description: FinishedAt is when its outcome was known.
                      format: date-time
                      type: string
                    message:
                      description: Message says what happened.
                      type: string
                    outcome:
                      description: Outcome is Confirmed, RolledBack or Failed.
                      enum:
                      - Pending
                      - Planned
                      - Applying
                      - AwaitingConfirm
                      - Confirmed
                      - RollingBack
                      - RolledBack
                      - Failed
                      type: string
                    overriddenBy:
                      description: OverriddenBy let it start outside the maintenance
                        windows.
                      type: string
                    purpose:
                      description: Purpose is Apply for a new revision, Correct for
                        drift, or Revert.
                      type: string
                    revision:
                      description: Revision that the change applied.
                      type: string
                    sharedWith:
                      description: SharedWith names the change's other members.
                      items:
                        type: string
                      type: array
                      x-kubernetes-list-type: atomic
                    startedAt:
                      description: StartedAt is when the change began.
                      format: date-time
                      type: string
                    startedBy:
                      description: StartedBy approved the start, under startPolicy
                        Manual.
                      type: string
                  required:
                  - finishedAt
                  - outcome
                  - purpose
                  - revision
                  - startedAt
                  type: object
                type: array
                x-kubernetes-list-type: atomic
              nextWindow:
                description: |-
                  NextWindow is when the change starts. It is set only while the change waits
                  for a maintenance window.
                format: date-time
                type: string
              observedGeneration:
                description: ObservedGeneration is the generation of the spec that
                  this status describes.
                format: int64
                type: integer
              phase:
                description: |-
                  Phase is where the change stands: Pending, Planned, Applying,
                  AwaitingConfirm, Confirmed, RollingBack, RolledBack or Failed.
                enum:
                - Pending
                - Planned
                - Applying
                - AwaitingConfirm
                - Confirmed
                - RollingBack
                - RolledBack
                - Failed
                type: string
              protection:
                description: Protection is how the present or last change could be
                  undone.
                enum:
                - Persistent
                - SessionBound
                - Checkpoint
                - ReverseEdit
                - None
                type: string
              revision:
                description: |-
                  Revision identifies the present inputs: the rendered configuration, the
                  checks and the window's settings. An approval names it.
                type: string
              sharedWith:
                description: |-
                  SharedWith names the other DeviceConfigs that are members of the present or
                  last change. They have one commit, one window and one outcome.
                items:
                  type: string
                type: array
                x-kubernetes-list-type: atomic
              unvalidated:
                description: Unvalidated says that the device could not validate the
                  plan short of a commit.
                type: boolean
              wave:
                description: |-
                  Wave is this device's progress in a wave of the ConfigRollout that owns it.
                  Confirmed may stay after that wave has closed.
                properties:
                  id:
                    description: ID of the wave.
                    type: string
                  state:
                    description: State is how far this device has come.
                    enum:
                    - Waiting
                    - Validated
                    - Committed
                    - Healthy
                    - Confirmed
                    - Undoing
                    - Unchanged
                    - Unrestored
                    type: string
                required:
                - id
                - state
                type: object
            type: object
        required:
        - spec
        type: object
    selectableFields:
    - jsonPath: .spec.deviceRef.name
    served: true
    storage: true
    subresources:
      status: {}
