# Kubernetes 1.31 prices this rule as if each item could be as long as a whole request.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata: {name: plans.example.net}
spec:
  group: example.net
  names: {kind: Plan, plural: plans}
  scope: Namespaced
  versions:
  - name: v1
    served: true
    storage: true
    schema:
      openAPIV3Schema:
        type: object
        properties:
          steps:
            type: array
            maxItems: 64
            items:
              x-kubernetes-int-or-string: true
              maxLength: 4
              x-kubernetes-validations:
              - rule: type(self) == int || self.matches('^[0-9]+%$')
