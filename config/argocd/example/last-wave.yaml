# Argo CD does not wait for a sync's last wave. This one holds nothing, so the
# sync waits for all the others, and fails if one of them is rolled back.
apiVersion: v1
kind: ConfigMap
metadata:
  name: edge-network-synced
  annotations:
    argocd.argoproj.io/sync-wave: "1000"
