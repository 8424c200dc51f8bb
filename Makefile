# "make help" lists the targets. Tools are pinned under hack/ and built on first use.

PKGS      ?= ./...
TESTFLAGS ?=
BENCH     ?= $(notdir $(patsubst %/main.go,%,$(wildcard hack/bench/*/main.go)))
VERSION   ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo devel)

# The default is the name that the chart and config/default look for.
IMAGE          ?= belay:$(shell sed -n 's/^appVersion: //p' charts/belay/Chart.yaml)
IMAGE_FLAGS    ?=
CONTAINER_TOOL ?= $(shell docker info >/dev/null 2>&1 && echo docker || echo buildah)
DIST_PLATFORMS ?= linux/amd64 linux/arm64 darwin/amd64 darwin/arm64

LDFLAGS = -s -w -X github.com/belay-netconf/belay/internal/version.release=$(VERSION)

# Everything is built without cgo, except for the race detector, which needs a C compiler.
export CGO_ENABLED := 0
RACE    ?= $(if $(shell command -v $(firstword $(shell go env CC))),1,0)
GO_TEST  = $(if $(filter 1,$(RACE)),CGO_ENABLED=1 go test -race,go test) -timeout 30m

# $(call tool,NAME) starts a command that runs a pinned tool.
tool = tool=$$(go run ./hack/tool $(1)) && "$$tool"

.DEFAULT_GOAL := help
.PHONY: help demo lab build image dist test test-interop test-gitops bench lint vet fmt generate picture check-generated control-plane controller-manager helm clean

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "  %-16s %s\n", $$1, $$2}' $(MAKEFILE_LIST)

# These two are built and then run, because "go run" does not pass signals on.
demo lab: export BELAY_TOOLS ?= any
demo: ## Show changes being confirmed and undone, on a throwaway lab
	@go run ./hack/tool etcd kube-apiserver kubectl >/dev/null
	@program=$$(go run ./hack/tool ./hack/demo) && exec "$$program"

lab: ## Keep a lab running until interrupted; it writes .lab/kubeconfig
	@go run ./hack/tool etcd kube-apiserver kubectl >/dev/null
	@program=$$(go run ./hack/tool ./hack/lab) && exec "$$program"

build: ## Build belay-operator, netconfd and kubectl-belay into bin/
	go build -ldflags '$(LDFLAGS)' -o bin/ ./cmd/...

image: ## Build the container image (IMAGE, CONTAINER_TOOL, IMAGE_FLAGS)
	$(CONTAINER_TOOL) build --build-arg VERSION=$(VERSION) --tag $(IMAGE) $(IMAGE_FLAGS) .

dist: ## Write archives of the binaries, the chart and checksums to dist/ (DIST_PLATFORMS)
	rm -rf dist
	set -e; for platform in $(DIST_PLATFORMS); do \
		os=$${platform%/*} arch=$${platform#*/}; name=belay-$(VERSION)-$$os-$$arch; \
		GOOS=$$os GOARCH=$$arch go build -ldflags '$(LDFLAGS)' -o dist/$$name/ ./cmd/...; \
		[ $$os != linux ] || cp config/systemd/netconfd.service dist/$$name; \
		cp LICENSE dist/$$name; tar -C dist -czf dist/$$name.tar.gz $$name; rm -r dist/$$name; \
	done
	@$(call tool,helm) package charts/belay --destination dist
	cd dist && $(if $(shell command -v sha256sum),sha256sum,shasum -a 256) *.tar.gz *.tgz >SHA256SUMS

# Built ahead of the tests, so that a first build does not count against their timeout.
control-plane:
	@go run ./hack/tool etcd kube-apiserver kubectl >/dev/null
controller-manager:
	@go run ./hack/tool kube-controller-manager >/dev/null
helm:
	@go run ./hack/tool helm helm3 >/dev/null

test: control-plane controller-manager helm ## Run the tests that need only Go and make (PKGS, TESTFLAGS, RACE=0)
	$(GO_TEST) $(TESTFLAGS) $(PKGS)

test-interop: control-plane helm ## Run the tests against Debian's peers and the corpus (CORPUS, PKGS)
	go test -timeout 30m -tags interop -run Interop $(TESTFLAGS) $(PKGS)

test-gitops: control-plane controller-manager helm ## Run the tests under real Argo CD (needs root, git and redis-server)
	@go run ./hack/tool argocd >/dev/null
	go test -timeout 30m -tags gitops $(TESTFLAGS) ./test/gitops

bench: control-plane ## Run the benchmarks of docs/performance.md (BENCH=netconfd; needs the peers)
	set -e; for name in $(BENCH); do go run ./hack/bench/$$name; done

lint: ## Run golangci-lint (PKGS)
	@$(call tool,golangci-lint) run $(PKGS)

vet: ## Run go vet (PKGS)
	go vet -tags interop,gitops $(PKGS)

fmt: ## Format the code and order its imports (PKGS)
	@$(call tool,golangci-lint) fmt $(PKGS)

generate: ## Regenerate deep copies, CRDs, RBAC, the chart's copies of them, the API reference and the phrases of messages
	@$(call tool,controller-gen) object crd paths=./api/... output:crd:artifacts:config=config/crd/bases
	@$(call tool,controller-gen) rbac:roleName=belay-operator paths=./controllers/... output:rbac:artifacts:config=config/rbac
	@rm -rf charts/belay/files/crds && cp -R config/crd/bases charts/belay/files/crds
	@cp config/rbac/role.yaml charts/belay/files/
	@go run ./hack/apiref $(patsubst %,config/crd/bases/netconf.belay.dev_%.yaml,devices deviceconfigs configrollouts) >docs/reference/api.md
	@go run ./hack/phrases $(PHRASES) controllers $(addprefix internal/,change device fill health plan qualify schema source status worker xmltree)

picture: control-plane ## Record the README's picture again, on a throwaway lab
	go run ./hack/picture docs/countdown.svg

PHRASES   = internal/redact/zz_generated.phrases.go
GENERATED = api config charts docs/reference/api.md $(PHRASES)
checksums = find $(wildcard $(GENERATED)) -type f -exec cksum {} + | sort -k 3

check-generated: ## Fail if "make generate" changes anything
	@before=$$($(checksums)) && $(MAKE) --no-print-directory generate && \
	changed=$$($(checksums) | grep -vxF "$$before" | cut -d ' ' -f 3-) && \
	if [ -n "$$changed" ]; then printf 'These were out of date; commit them as they are now:\n%s\n' "$$changed" >&2; exit 1; fi

clean: ## Remove what the other targets wrote in the checkout
	rm -rf bin dist .lab
