# Runs .ci/run. The interoperability tests read a corpus that is not in this repository:
# name a repository that holds it, as docs/contributing.md lays it out, in the variable CORPUS_REPOSITORY.
name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: ${{ github.event_name == 'pull_request' }}

jobs:
  ci:
    runs-on: ubuntu-latest
    timeout-minutes: 120
    container:
      image: golang:1.26-bookworm
      # The tests make network and mount namespaces.
      options: --privileged --init
    steps:
    - name: Look for the corpus
      if: vars.CORPUS_REPOSITORY == ''
      run: |
        echo "::error::Set the repository variable CORPUS_REPOSITORY; docs/contributing.md says what it holds."
        exit 1
    - uses: actions/checkout@v4
      with:
        path: belay
        # The upgrade tests build the first release from the history.
        fetch-depth: 0
        persist-credentials: false
    - uses: actions/checkout@v4
      with:
        repository: ${{ vars.CORPUS_REPOSITORY }}
        path: shared/corpus
        persist-credentials: false
    - name: Keep the pinned tools
      uses: actions/cache@v4
      with:
        # HOME is /github/home in a container job.
        path: ~/.cache/belay
        key: tools-${{ runner.arch }}-${{ hashFiles('belay/hack/*/go.sum', 'belay/internal/lab/tool/tool.go') }}
    - run: bash belay/.ci/run
