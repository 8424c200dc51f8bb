# The operator as the chart installs it by default.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: belay-system
resources:
- namespace.yaml
- user_roles.yaml
- admission.yaml
- ../crd
- ../rbac
- ../manager
