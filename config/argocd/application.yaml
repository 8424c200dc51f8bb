# Syncs the folder example/ in three waves. Each waits until the one before is
# confirmed, and a rollback fails the sync.
apiVersion: argoproj.io/v1alpha1
kind: Application
metadata:
  name: edge-network
  namespace: argocd
spec:
  project: default
  source:
    repoURL: https://git.example.net/network.git # your copy of example/
    targetRevision: main
    path: config/argocd/example
  destination:
    server: https://kubernetes.default.svc
    namespace: default
  syncPolicy:
    automated:
      # Pruning a DeviceConfig reverts it on the device, as a protected change.
      prune: true
      selfHeal: true
    # Belay does not try a rejected revision again, so Argo CD's retries would only hold up the fix.
    retry: {limit: 0}
    syncOptions:
    - ServerSideApply=true
    # On a rename, the new name must be there before the old one goes.
    - PruneLast=true
