{{- /* Like the CRDs, this is cluster-wide and needed once. */}}
{{- $policy := dig "admissionPolicy" true .Values.rbac }}
{{- if and .Values.rbac.separateApprovers (not (and $policy .Values.crds.install)) }}
{{- fail "rbac.separateApprovers is enforced by the admission policy, so it needs rbac.admissionPolicy and crds.install" }}
{{- end }}
{{- if and $policy .Values.crds.install }}
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicy
metadata:
  name: {{ include "belay.name" . }}-requests
  labels:
    {{- include "belay.labels" (list . "roles") | nindent 4 }}
spec:
  failurePolicy: Fail
  matchConstraints:
    resourceRules:
    - apiGroups: [netconf.belay.dev]
      apiVersions: ["*"]
      resources: [deviceconfigs, configrollouts]
      operations: [CREATE, UPDATE]
  variables:
  - name: after
    expression: object.metadata.?annotations.orValue({})
  - name: before
    expression: "oldObject == null ? {} : oldObject.metadata.?annotations.orValue({})"
  - name: requests
    expression: >-
      [['start', 'started-by'], ['approve', 'approved-by'], ['abort', 'aborted-by'], ['override-windows', 'overridden-by']].
      map(pair, pair.map(name, 'netconf.belay.dev/' + name)).
      map(pair, {'key': pair[0], 'byKey': pair[1],
      'value': string(variables.after[?pair[0]].orValue('')), 'by': string(variables.after[?pair[1]].orValue('')),
      'oldValue': string(variables.before[?pair[0]].orValue('')), 'oldBy': string(variables.before[?pair[1]].orValue(''))})
  # A name counts for the value that it ends in, so to bring that value back is to use the name.
  - name: forged
    expression: >-
      variables.requests.filter(r, r.by != '' && r.by != request.userInfo.username + ' for ' + r.value &&
      (r.by != r.oldBy || r.value != r.oldValue && r.by.endsWith(' for ' + r.value)))
  {{- if .Values.rbac.separateApprovers }}
  - name: rights
    expression: authorizer.group('netconf.belay.dev').resource(request.resource.resource).namespace(request.namespace).name(request.name)
  - name: approver
    expression: variables.rights.check('approve').allowed()
  # The approvals that the spec asks for: after this write and, in an update, before it.
  - name: asked
    expression: >-
      [object, oldObject].filter(o, o != null).map(o, [o.spec, o.spec.?template.?spec.orValue({})]).map(specs, [
      specs.exists(s, s.?startPolicy.orValue('') == 'Manual'),
      specs.exists(s, s.?confirmPolicy.orValue('') == 'Manual'),
      specs.exists(s, s.?requireApproval.orValue(false) == true)])
  {{- end }}
  validations:
  # A restore from a backup creates resources with names in them. Whoever may impersonate could give any name anyway.
  - expression: >-
      size(variables.forged) == 0 ||
      oldObject == null && authorizer.group('').resource('users').check('impersonate').allowed()
    messageExpression: >-
      'you can record only your own name. Remove the annotation ' + variables.forged[0].byKey +
      ', or set it to "' + request.userInfo.username + ' for ' + variables.forged[0].value + '"'
    message: you can record only your own name
    reason: Forbidden
  # A restored rollout takes its history from this annotation, which the operator writes along with status.
  - expression: >-
      !variables.after[?'netconf.belay.dev/run'].orValue('').contains('By":"') ||
      variables.after[?'netconf.belay.dev/run'] == variables.before[?'netconf.belay.dev/run'] ||
      authorizer.requestResource.subresource('status').check('patch').allowed()
    message: you can record only your own name. Remove the annotation netconf.belay.dev/run, which has others'
    reason: Forbidden
  {{- if .Values.rbac.separateApprovers }}
  - expression: >-
      variables.requests.all(r, r.key == 'netconf.belay.dev/abort' || r.value == '' || r.value == r.oldValue) || variables.approver
    message: to approve, or to override maintenance windows, you need the verb "approve", which the role {{ include "belay.name" . }}-approver has
    reason: Forbidden
  # The operator, which alone writes status, passes a rollout's template on to its DeviceConfigs.
  - expression: >-
      oldObject == null || [0, 1, 2].all(i, variables.asked[0][i] || !variables.asked[1][i]) ||
      variables.approver || variables.rights.subresource('status').check('patch').allowed()
    message: to take an approval out of a spec, you need the verb "approve", which the role {{ include "belay.name" . }}-approver has
    reason: Forbidden
  # RBAC cannot limit an approver's patch to annotations.
  - expression: >-
      oldObject == null || !variables.approver || variables.rights.check('update').allowed() ||
      object.spec == oldObject.spec &&
      object.metadata.?labels == oldObject.metadata.?labels &&
      object.metadata.?finalizers == oldObject.metadata.?finalizers &&
      object.metadata.?ownerReferences == oldObject.metadata.?ownerReferences &&
      [variables.before, variables.after].all(annotations, annotations.all(key,
      variables.before[?key] == variables.after[?key] || key == 'netconf.belay.dev/extend' ||
      variables.requests.exists(r, key == r.key || key == r.byKey)))
    message: an approver can approve, abort, extend and override, but not edit
    reason: Forbidden
  {{- end }}
---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicyBinding
metadata:
  name: {{ include "belay.name" . }}-requests
  labels:
    {{- include "belay.labels" (list . "roles") | nindent 4 }}
spec:
  policyName: {{ include "belay.name" . }}-requests
  validationActions: [Deny]
{{- end }}
