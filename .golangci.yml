version: "2"

run:
  build-tags: [interop, gitops]
  allow-serial-runners: true

linters:
  default: standard
  enable:
    - asasalint
    - bidichk
    - bodyclose
    - copyloopvar
    - depguard
    - durationcheck
    - errorlint
    - gocheckcompilerdirectives
    - gocognit
    - gocritic
    - intrange
    - makezero
    - mirror
    - misspell
    - modernize
    - nilnesserr
    - nolintlint
    - nosprintfhostport
    - reassign
    - revive
    - unconvert
    - unparam
    - usestdlibvars
    - usetesting
    - wastedassign
  settings:
    depguard:
      rules:
        no-kubernetes:
          files:
            - "**/netconfd/**"
            - "**/internal/{change,device,health,tree,wire,yang}/**"
          deny:
            - pkg: k8s.io
              desc: this layer knows nothing of Kubernetes
            - pkg: sigs.k8s.io/controller-runtime
              desc: this layer knows nothing of Kubernetes
        one-client:
          files: ["!**/internal/device/**", "!$test", "!**/hack/**", "!**/test/**"]
          deny:
            - pkg: github.com/nemith/netconf
              desc: its types stay inside internal/device
    errcheck:
      # An assertion that also returns the rpc-error which it expected.
      exclude-functions: ["(*github.com/belay-netconf/belay/netconfd_test.peerEnd).fails"]
    gocritic:
      # Tables of bad input have keys with stray white space.
      disabled-checks: [mapKey]
    misspell:
      ignore-rules: [nmae] # what the tests of "did you mean" misspell
    gocognit:
      min-complexity: 30
    nolintlint:
      require-explanation: true
      require-specific: true
    usetesting:
      # Clean-up code needs a context that outlives the test's own.
      context-background: false
  exclusions:
    presets: [std-error-handling]

formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [github.com/belay-netconf/belay]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
