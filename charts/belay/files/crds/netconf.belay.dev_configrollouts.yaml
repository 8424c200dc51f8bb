---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  annotations:
    controller-gen.kubebuilder.io/version: v0.23.0
  name: configrollouts.netconf.belay.dev
spec:
  group: netconf.belay.dev
  names:
    categories:
    - belay
    kind: ConfigRollout
    listKind: ConfigRolloutList
    plural: configrollouts
    shortNames:
    - cfgroll
    singular: configrollout
  scope: Namespaced
  versions:
  - additionalPrinterColumns:
    - jsonPath: .status.phase
      name: Phase
      type: string
    - jsonPath: .status.currentWave
      name: Wave
      type: integer
    - jsonPath: .status.totalWaves
      name: Waves
      type: integer
    - jsonPath: .status.devices.confirmed
      name: Confirmed
      type: integer
    - jsonPath: .status.devices.total
      name: Devices
      type: integer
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
          ConfigRollout changes many devices in waves. The devices of a wave are all
          confirmed, or none is.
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
            description: Spec is the configuration, the devices and the waves.
            properties:
              maxUnreachable:
                anyOf:
                - type: integer
                - type: string
                description: |-
                  MaxUnreachable is how many devices that do not answer the rollout may go past,
                  as a count or a percentage of all, which is rounded down. Each is brought in
                  when it returns. By default the rollout waits for every device.
                maxLength: 4
                x-kubernetes-int-or-string: true
                x-kubernetes-validations:
                - message: must be a count, or a percentage from 0% to 100%
                  rule: 'type(self) == int ? self >= 0 : self.matches(''^(100|[1-9]?[0-9])%$'')'
              onFailure:
                default: RollBack
                description: |-
                  OnFailure RollBack returns earlier waves to what they had before this
                  revision. Halt keeps them. The wave that failed is undone either way.
                enum:
                - RollBack
                - Halt
                type: string
              pause:
                description: Pause is the wait between the confirm of one wave and
                  the start of the next.
                maxLength: 20
                pattern: ^([0-9]{1,5}(\.[0-9]{1,3})?(ms|s|m|h))+$
                type: string
              requireApproval:
                description: |-
                  RequireApproval stops after each wave but the last, until the annotation
                  netconf.belay.dev/approve has the value in status.approval.
                type: boolean
              targets:
                description: |-
                  Targets are the devices, in the order that they are changed in; those of one
                  selector go by name. A device belongs to the first target that matches it.
                items:
                  description: RolloutTarget is one device or a group, with what sets
                    it apart from the template.
                  properties:
                    checks:
                      description: Checks are added to the template's, and replace
                        those of the same name.
                      items:
                        description: |-
                          Check is one test of the network's health. No data, an error or a timeout is
                          never a pass. In its addresses, URLs, expressions and XML, ${name} stands for
                          a value.
                        properties:
                          http:
                            description: HTTP passes when a GET from the operator
                              has the expected answer.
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
                                    description: ConfigMapKeyRef selects a key of
                                      a ConfigMap's data or binaryData.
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
                                - message: set exactly one of configMapKeyRef and
                                    secretKeyRef
                                  rule: has(self.configMapKeyRef) != has(self.secretKeyRef)
                              headersRef:
                                description: HeadersRef names a Secret whose keys
                                  and values are sent as request headers.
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
                            description: ICMP passes when an echo request from the
                              operator is answered.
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
                            - message: 'a filter is for <get>: set filter or rpc,
                                not both'
                              rule: '!has(self.rpc) || !has(self.filter)'
                          prometheus:
                            description: Prometheus passes when every series of a
                              query meets a threshold or a baseline.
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
                                    description: ConfigMapKeyRef selects a key of
                                      a ConfigMap's data or binaryData.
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
                                - message: set exactly one of configMapKeyRef and
                                    secretKeyRef
                                  rule: has(self.configMapKeyRef) != has(self.secretKeyRef)
                              headersRef:
                                description: HeadersRef names a Secret whose keys
                                  and values are sent as request headers.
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
                            description: Timeout bounds one run of the check. The
                              default is 5s.
                            maxLength: 20
                            pattern: ^([0-9]{1,5}(\.[0-9]{1,3})?(ms|s|m|h))+$
                            type: string
                        required:
                        - name
                        type: object
                        x-kubernetes-validations:
                        - message: set exactly one of tcp, http, icmp, prometheus
                            and netconf
                          rule: (has(self.tcp)?1:0) + (has(self.http)?1:0) + (has(self.icmp)?1:0)
                            + (has(self.prometheus)?1:0) + (has(self.netconf)?1:0)
                            == 1
                      maxItems: 16
                      type: array
                      x-kubernetes-list-map-keys:
                      - name
                      x-kubernetes-list-type: map
                    config:
                      description: Config replaces the template's configuration.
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
                    deviceRef:
                      description: DeviceRef names one Device.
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
                    selector:
                      description: |-
                        Selector picks Devices by their labels. An empty one picks every Device in
                        the namespace.
                      properties:
                        matchExpressions:
                          description: matchExpressions is a list of label selector
                            requirements. The requirements are ANDed.
                          items:
                            description: |-
                              A label selector requirement is a selector that contains values, a key, and an operator that
                              relates the key and values.
                            properties:
                              key:
                                description: key is the label key that the selector
                                  applies to.
                                type: string
                              operator:
                                description: |-
                                  operator represents a key's relationship to a set of values.
                                  Valid operators are In, NotIn, Exists and DoesNotExist.
                                type: string
                              values:
                                description: |-
                                  values is an array of string values. If the operator is In or NotIn,
                                  the values array must be non-empty. If the operator is Exists or DoesNotExist,
                                  the values array must be empty. This array is replaced during a strategic
                                  merge patch.
                                items:
                                  type: string
                                type: array
                                x-kubernetes-list-type: atomic
                            required:
                            - key
                            - operator
                            type: object
                          type: array
                          x-kubernetes-list-type: atomic
                        matchLabels:
                          additionalProperties:
                            type: string
                          description: |-
                            matchLabels is a map of {key,value} pairs. A single {key,value} in the matchLabels
                            map is equivalent to an element of matchExpressions, whose key field is "key", the
                            operator is "In", and the values array contains only "value". The requirements are ANDed.
                          type: object
                      type: object
                      x-kubernetes-map-type: atomic
                    values:
                      additionalProperties:
                        type: string
                      description: Values are added to the template's, and win over
                        them.
                      type: object
                  type: object
                  x-kubernetes-validations:
                  - message: set exactly one of deviceRef and selector
                    rule: has(self.deviceRef) != has(self.selector)
                maxItems: 1024
                minItems: 1
                type: array
                x-kubernetes-list-type: atomic
              template:
                default: {}
                description: Template is what the devices have in common.
                properties:
                  spec:
                    default: {}
                    description: Spec is a DeviceConfig's spec without deviceRef.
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
                        - message: must be a duration from 10s to 168h, such as 90s,
                            10m or 1h30m
                          rule: duration(self) >= duration('10s') && duration(self)
                            <= duration('168h')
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
                        description: DependsOn names DeviceConfigs that must be Ready
                          before a change starts.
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
                        description: Health says how a change is judged while the
                          device's timer runs.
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
                                  description: HTTP passes when a GET from the operator
                                    has the expected answer.
                                  properties:
                                    body:
                                      description: Body is text that the response
                                        must contain.
                                      maxLength: 4096
                                      type: string
                                    ca:
                                      description: CA holds PEM certificates to trust
                                        instead of the system's.
                                      properties:
                                        configMapKeyRef:
                                          description: ConfigMapKeyRef selects a key
                                            of a ConfigMap's data or binaryData.
                                          properties:
                                            key:
                                              description: Key within the object's
                                                data.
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
                                          description: SecretKeyRef selects a key
                                            of a Secret.
                                          properties:
                                            key:
                                              description: Key within the object's
                                                data.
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
                                      - message: set exactly one of configMapKeyRef
                                          and secretKeyRef
                                        rule: has(self.configMapKeyRef) != has(self.secretKeyRef)
                                    headersRef:
                                      description: HeadersRef names a Secret whose
                                        keys and values are sent as request headers.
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
                                      description: Status is the expected status code.
                                        By default any 2xx passes.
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
                                  description: ICMP passes when an echo request from
                                    the operator is answered.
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
                                  description: Name identifies the check in status
                                    and events.
                                  maxLength: 63
                                  pattern: ^[A-Za-z0-9]([-A-Za-z0-9_.]*[A-Za-z0-9])?$
                                  type: string
                                  x-kubernetes-validations:
                                  - message: '''login'' is the name of the built-in
                                      check'
                                    rule: self != 'login'
                                netconf:
                                  description: NETCONF passes when an XPath expression
                                    over the device's state is true.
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
                                      description: Filter is a subtree filter, as
                                        XML, that limits what is read.
                                      maxLength: 16384
                                      type: string
                                    namespaces:
                                      additionalProperties:
                                        type: string
                                      description: Namespaces maps the prefixes in
                                        the expression to namespace URIs.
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
                                  - message: 'a filter is for <get>: set filter or
                                      rpc, not both'
                                    rule: '!has(self.rpc) || !has(self.filter)'
                                prometheus:
                                  description: Prometheus passes when every series
                                    of a query meets a threshold or a baseline.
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
                                      description: CA holds PEM certificates to trust
                                        instead of the system's.
                                      properties:
                                        configMapKeyRef:
                                          description: ConfigMapKeyRef selects a key
                                            of a ConfigMap's data or binaryData.
                                          properties:
                                            key:
                                              description: Key within the object's
                                                data.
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
                                          description: SecretKeyRef selects a key
                                            of a Secret.
                                          properties:
                                            key:
                                              description: Key within the object's
                                                data.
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
                                      - message: set exactly one of configMapKeyRef
                                          and secretKeyRef
                                        rule: has(self.configMapKeyRef) != has(self.secretKeyRef)
                                    headersRef:
                                      description: HeadersRef names a Secret whose
                                        keys and values are sent as request headers.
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
                                      description: Query is a PromQL expression that
                                        gives a scalar or an instant vector.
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
                                  description: TCP passes when a connection from the
                                    operator is accepted.
                                  properties:
                                    address:
                                      description: Address is host:port, with an IPv6
                                        address in brackets.
                                      maxLength: 300
                                      pattern: ^(\S+:[0-9]{1,5}|\S*\$\{[A-Za-z0-9_.-]+\})$
                                      type: string
                                  required:
                                  - address
                                  type: object
                                timeout:
                                  description: Timeout bounds one run of the check.
                                    The default is 5s.
                                  maxLength: 20
                                  pattern: ^([0-9]{1,5}(\.[0-9]{1,3})?(ms|s|m|h))+$
                                  type: string
                              required:
                              - name
                              type: object
                              x-kubernetes-validations:
                              - message: set exactly one of tcp, http, icmp, prometheus
                                  and netconf
                                rule: (has(self.tcp)?1:0) + (has(self.http)?1:0) +
                                  (has(self.icmp)?1:0) + (has(self.prometheus)?1:0)
                                  + (has(self.netconf)?1:0) == 1
                            maxItems: 32
                            type: array
                            x-kubernetes-list-map-keys:
                            - name
                            x-kubernetes-list-type: map
                          failureThreshold:
                            default: 3
                            description: FailureThreshold is how many failing rounds
                              in a row cancel the change.
                            format: int32
                            maximum: 10000
                            minimum: 1
                            type: integer
                          initialDelay:
                            default: 0s
                            description: InitialDelay is the wait between the commit
                              and the first round.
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
                            - message: must be a duration of at least 100ms, such
                                as 5s or 1m
                              rule: duration(self) >= duration('100ms')
                          successThreshold:
                            default: 3
                            description: SuccessThreshold is how many passing rounds
                              in a row confirm the change.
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
                        description: Interval is the time between drift checks, such
                          as 30s or 24h. The default is 10m.
                        maxLength: 20
                        pattern: ^([0-9]{1,5}(\.[0-9]{1,3})?(ms|s|m|h))+$
                        type: string
                        x-kubernetes-validations:
                        - message: must be a duration of at least 1s, such as 30s,
                            10m or 24h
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
                        description: Suspend stops changes, drift checks and the revert
                          on deletion.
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
                          description: ValuesSource is every key of either a ConfigMap
                            or a Secret.
                          properties:
                            configMapRef:
                              description: ConfigMapRef names a ConfigMap whose keys
                                become values.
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
                    type: object
                    x-kubernetes-validations:
                    - message: 'the checks cannot finish within confirmTimeout: it
                        must exceed initialDelay plus period times (successThreshold
                        - 1), with room to confirm'
                      rule: '!has(self.confirmTimeout) || !has(self.health) || !has(self.health.initialDelay)
                        || !has(self.health.period) || !has(self.health.successThreshold)
                        || !(self.confirmTimeout + '' '' + self.health.initialDelay
                        + '' '' + self.health.period + '' '').matches(''^(([0-9.]+(ms|s|m|h))+
                        )+$'') || duration(self.health.initialDelay).getSeconds()
                        + duration(self.health.period).getSeconds() * (self.health.successThreshold
                        - 1) + 2 < duration(self.confirmTimeout).getSeconds()'
                type: object
              waves:
                description: |-
                  Waves say how many of the devices that need the change have it after each
                  wave, as a count or a percentage, which is rounded up: [1, "25%", "100%"].
                  Any that are left form a last wave, so no waves means one.
                items:
                  anyOf:
                  - type: integer
                  - type: string
                  maxLength: 4
                  pattern: ^(100|[1-9][0-9]?)%$
                  x-kubernetes-int-or-string: true
                  x-kubernetes-validations:
                  - message: must be a count of at least 1, or a percentage from 1%
                      to 100%
                    rule: 'type(self) in [int] ? self >= 1 : self == ''100%'' || size(self)
                      in [2, 3] && self.endsWith(''%'') && !self.startsWith(''0'')'
                maxItems: 64
                type: array
                x-kubernetes-list-type: atomic
            required:
            - targets
            type: object
            x-kubernetes-validations:
            - message: config is required, in template.spec or in every target
              rule: has(self.template.spec.config) || self.targets.all(t, has(t.config))
          status:
            default:
              observedGeneration: -1
            description: Status is where the rollout stands.
            properties:
              approval:
                description: |-
                  Approval is set while the rollout waits for a person. It is the value that
                  netconf.belay.dev/approve needs: "<revision>/<wave>". The revision alone
                  approves every wave.
                type: string
              conditions:
                description: |-
                  Conditions are Ready, and when they apply, Reconciling, Stalled, Paused and
                  TargetLeftOut.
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
              confirmDeadline:
                description: |-
                  ConfirmDeadline is the earliest time at which a device undoes the change by
                  itself. It is set only while a device's timer runs.
                format: date-time
                type: string
              currentWave:
                description: CurrentWave is the number, from 1, of the wave that is
                  open, next or last tried.
                format: int32
                type: integer
              devices:
                description: Devices counts the targets.
                properties:
                  confirmed:
                    description: Confirmed is how many keep the present revision.
                    format: int32
                    type: integer
                  failed:
                    description: Failed is how many stopped the rollout or hold it
                      up.
                    format: int32
                    type: integer
                  inProgress:
                    description: InProgress is how many are in the open wave and have
                      not finished it.
                    format: int32
                    type: integer
                  total:
                    description: Total is how many devices the targets match.
                    format: int32
                    type: integer
                  unreachable:
                    description: Unreachable is how many count against spec.maxUnreachable.
                    format: int32
                    type: integer
                  unrestored:
                    description: Unrestored is how many should be as they were, and
                      are not known to be.
                    format: int32
                    type: integer
                required:
                - confirmed
                - failed
                - inProgress
                - total
                - unrestored
                type: object
              failures:
                description: Failures are the first ten devices that stopped the rollout
                  or hold it up.
                items:
                  description: DeviceFailure is what is wrong with one device.
                  properties:
                    device:
                      description: Device is the name of the Device.
                      type: string
                    message:
                      description: Message says what happened.
                      type: string
                    reason:
                      description: Reason is one word, as in a condition.
                      type: string
                  required:
                  - device
                  - message
                  - reason
                  type: object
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
                description: History lists past runs, newest first, up to the template's
                  historyLimit.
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
                  NextWindow is when the next wave starts. It is set only while the wave waits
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
                  Phase is Pending before and between waves, Planned after a dry run or while
                  the start awaits approval, Applying
                  and AwaitingConfirm in a wave, and then Confirmed, RollingBack, RolledBack or Failed.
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
              revision:
                description: Revision identifies the devices and the revision of each.
                type: string
              run:
                description: Run is what one operator leaves for the next. It is not
                  meant for other readers.
                properties:
                  began:
                    description: |-
                      Began is when the run opened its first wave. It is set until the run's entry
                      in the history is final.
                    format: date-time
                    type: string
                  cause:
                    description: Cause is why the last wave was cancelled, or the
                      run stopped.
                    type: string
                  entered:
                    description: Entered says that the first entry of the history
                      is this run's.
                    type: boolean
                  failed:
                    description: Failed is the last wave that failed since then.
                    format: int64
                    type: integer
                  id:
                    description: ID begins the id of each of the rollout's waves.
                      It survives a restore.
                    type: string
                  notBefore:
                    description: NotBefore delays the next wave, for a pause or after
                      a setback.
                    format: date-time
                    type: string
                  opened:
                    description: Opened counts the waves that have been opened.
                    format: int64
                    type: integer
                  people:
                    description: People have decided on this run.
                    properties:
                      abortedBy:
                        description: AbortedBy aborted it.
                        type: string
                      approvedBy:
                        description: ApprovedBy approved the confirm, or the last
                          wave of a rollout that needed it.
                        type: string
                      overriddenBy:
                        description: OverriddenBy let it start outside the maintenance
                          windows.
                        type: string
                      startedBy:
                        description: StartedBy approved the start, under startPolicy
                          Manual.
                        type: string
                    type: object
                  restarts:
                    description: Restarts counts the runs that followed a stop.
                    format: int64
                    type: integer
                  restoring:
                    description: Restoring says that the rollout is from a backup,
                      and waits for that many.
                    type: boolean
                  setbacks:
                    description: |-
                      Setbacks counts the waves in a row that were interrupted, or that left
                      something to undo.
                    format: int32
                    type: integer
                  settled:
                    description: |-
                      Settled is the last wave of the last run that was completed. Nothing up to
                      it is ever undone.
                    format: int64
                    type: integer
                  size:
                    description: Size is how many DeviceConfigs the revision was made
                      of.
                    format: int32
                    type: integer
                  spec:
                    description: Spec is a digest of the spec that the run was last
                      going on with.
                    type: string
                  step:
                    description: Step is how far the present revision has come.
                    enum:
                    - Preflight
                    - Rejected
                    - Rolling
                    - Stopped
                    - Done
                    type: string
                type: object
              totalWaves:
                description: TotalWaves is how many waves this revision takes.
                format: int32
                type: integer
              unreachable:
                description: Unreachable are the first ten devices that count against
                  spec.maxUnreachable.
                items:
                  description: DeviceFailure is what is wrong with one device.
                  properties:
                    device:
                      description: Device is the name of the Device.
                      type: string
                    message:
                      description: Message says what happened.
                      type: string
                    reason:
                      description: Reason is one word, as in a condition.
                      type: string
                  required:
                  - device
                  - message
                  - reason
                  type: object
                type: array
                x-kubernetes-list-type: atomic
              unrestored:
                description: |-
                  Unrestored are the first ten devices that should be as they were before the
                  change, and are not, or are not known to be.
                items:
                  description: DeviceFailure is what is wrong with one device.
                  properties:
                    device:
                      description: Device is the name of the Device.
                      type: string
                    message:
                      description: Message says what happened.
                      type: string
                    reason:
                      description: Reason is one word, as in a condition.
                      type: string
                  required:
                  - device
                  - message
                  - reason
                  type: object
                type: array
                x-kubernetes-list-type: atomic
              wave:
                description: Wave is the wave that is open.
                properties:
                  generation:
                    description: Generation is that of the spec when the wave opened.
                    format: int64
                    type: integer
                  id:
                    description: ID is different for every wave that the rollout opens,
                      and has no slash.
                    type: string
                  purpose:
                    description: |-
                      Purpose is Apply, Remove when the rollout is being deleted, Undo after a
                      failure, or DryRun for a wave that ends after Validate.
                    enum:
                    - DryRun
                    - Apply
                    - Remove
                    - Undo
                    type: string
                  since:
                    description: Since is when the stage began.
                    format: date-time
                    type: string
                  size:
                    description: Size is the number of its devices.
                    format: int32
                    type: integer
                  stage:
                    description: |-
                      Stage is how far the wave's devices may go: Validate, Commit, Check, and then
                      Confirm or Cancel. Confirm is stored before the first device confirms.
                    enum:
                    - Validate
                    - Commit
                    - Check
                    - Confirm
                    - Cancel
                    type: string
                required:
                - generation
                - id
                - purpose
                - since
                - size
                - stage
                type: object
            type: object
        required:
        - spec
        type: object
    served: true
    storage: true
    subresources:
      status: {}
