# The last stage of the Dockerfile at the root, for the binaries that goreleaser has built.
ARG RUNTIME_IMAGE=gcr.io/distroless/static:nonroot
FROM ${RUNTIME_IMAGE}
ARG VERSION
LABEL org.opencontainers.image.title="Belay" \
      org.opencontainers.image.description="Network changes that undo themselves" \
      org.opencontainers.image.licenses="Apache-2.0" \
      org.opencontainers.image.version=$VERSION
COPY belay-operator netconfd /usr/local/bin/
USER 65532:65532
ENTRYPOINT ["/usr/local/bin/belay-operator"]
