{{- /*
Deleting a namespace deletes the operator's Role and RoleBinding in it, while the reverts that the
deletion sets off still need them. These policies refuse that for as long as something there has
Belay's finalizer, and the namespace controller tries again. A finalizer on the Role would do
the same, but would also outlast an uninstall.
*/}}
{{- if and .Values.operator.namespaces (dig "admissionPolicy" true .Values.rbac) }}
{{- $me := list . "operator" }}
{{- range $kind, $apiVersion := dict "ConfigRollout" "netconf.belay.dev/v1alpha1" "DeviceConfig" "netconf.belay.dev/v1alpha1" "Secret" "v1" }}
{{- $name := printf "%s.%s.%ss" (include "belay.operator" $) $.Release.Namespace (lower $kind) }}
---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicy
metadata:
  name: {{ $name }}
  labels:
    {{- include "belay.labels" $me | nindent 4 }}
spec:
  # Without the CRDs there is nothing to wait for.
  failurePolicy: Ignore
  paramKind: {apiVersion: {{ $apiVersion }}, kind: {{ $kind }}}
  matchConstraints:
    objectSelector:
      matchLabels:
        {{- include "belay.selector" $me | nindent 8 }}
    resourceRules:
    - apiGroups: [rbac.authorization.k8s.io]
      apiVersions: [v1]
      resources: [roles, rolebindings]
      operations: [DELETE]
  validations:
  - expression: >-
      !has(namespaceObject.metadata.deletionTimestamp) ||
      !has(params.metadata.finalizers) || !('netconf.belay.dev/finalizer' in params.metadata.finalizers)
    messageExpression: "'Belay needs its rights here until {{ $kind }} ' + params.metadata.name + ' is gone'"
    reason: Forbidden
---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicyBinding
metadata:
  name: {{ $name }}
  labels:
    {{- include "belay.labels" $me | nindent 4 }}
spec:
  policyName: {{ $name }}
  # Every object of the kind in the Role's own namespace.
  paramRef: {selector: {}, parameterNotFoundAction: Allow}
  validationActions: [Deny]
{{- end }}
{{- end }}
