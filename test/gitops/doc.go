// Package gitops tests what docs/guides/gitops.md says of Argo CD, with Argo CD itself, a real API
// server, the operator and netconfd. "make test-gitops" runs it.
package gitops
