---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: belay-operator
rules:
- apiGroups:
  - ""
  resources:
  - configmaps
  verbs:
  - get
  - list
  - watch
- apiGroups:
  - ""
  resources:
  - secrets
  verbs:
  - create
  - delete
  - get
  - list
  - update
  - watch
- apiGroups:
  - events.k8s.io
  resources:
  - events
  verbs:
  - create
  - patch
- apiGroups:
  - netconf.belay.dev
  resources:
  - configrollouts
  - devices
  verbs:
  - get
  - list
  - patch
  - watch
- apiGroups:
  - netconf.belay.dev
  resources:
  - configrollouts/status
  - deviceconfigs/status
  - devices/status
  verbs:
  - patch
- apiGroups:
  - netconf.belay.dev
  resources:
  - deviceconfigs
  verbs:
  - create
  - delete
  - get
  - list
  - patch
  - watch
