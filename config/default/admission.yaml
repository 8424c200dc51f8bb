apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicy
metadata:
  name: belay-requests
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


---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicyBinding
metadata:
  name: belay-requests
spec:
  policyName: belay-requests
  validationActions: [Deny]
