# A release: archives, their SBOMs, the image, the chart and checksums. See docs/contributing.md.
# IMAGE_REPOSITORY says where the image goes, such as registry.example.net/belay.
version: 2
project_name: belay

before:
  hooks:
  - hack/release/chart {{ .Version }} {{ .Env.IMAGE_REPOSITORY }} .lab/release

builds:
- &build
  id: belay-operator
  binary: belay-operator
  main: ./cmd/belay-operator
  env: [CGO_ENABLED=0]
  goos: [linux, darwin]
  goarch: [amd64, arm64]
  flags: [-trimpath]
  ldflags: ["-s -w -X github.com/belay-netconf/belay/internal/version.release=v{{ .Version }}"]
  mod_timestamp: "{{ .CommitTimestamp }}"
- {<<: *build, id: netconfd, binary: netconfd, main: ./cmd/netconfd}
- {<<: *build, id: kubectl-belay, binary: kubectl-belay, main: ./cmd/kubectl-belay}

archives:
- name_template: belay-v{{ .Version }}-{{ .Os }}-{{ .Arch }}
  wrap_in_directory: true
  files:
  - LICENSE
  - {src: config/systemd/netconfd.service, strip_parent: true}

sboms:
- artifacts: archive

dockers:
- &image
  use: buildx
  dockerfile: hack/release/Dockerfile
  ids: [belay-operator, netconfd]
  goarch: amd64
  image_templates: ["{{ .Env.IMAGE_REPOSITORY }}:v{{ .Version }}-amd64"]
  build_flag_templates: [--platform=linux/amd64, "--build-arg=VERSION=v{{ .Version }}"]
- <<: *image
  goarch: arm64
  image_templates: ["{{ .Env.IMAGE_REPOSITORY }}:v{{ .Version }}-arm64"]
  build_flag_templates: [--platform=linux/arm64, "--build-arg=VERSION=v{{ .Version }}"]

docker_manifests:
- name_template: "{{ .Env.IMAGE_REPOSITORY }}:v{{ .Version }}"
  image_templates:
  - "{{ .Env.IMAGE_REPOSITORY }}:v{{ .Version }}-amd64"
  - "{{ .Env.IMAGE_REPOSITORY }}:v{{ .Version }}-arm64"

checksum:
  name_template: SHA256SUMS
  extra_files: &chart [{glob: .lab/release/belay-*.tgz}]

release:
  draft: true
  extra_files: *chart
