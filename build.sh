#!/usr/bin/env bash
# Builds bin/mcbench.
set -euo pipefail
cd "$(dirname "$0")"

if [ $# -gt 0 ]; then
  echo "usage: ./build.sh" >&2
  exit 2
fi
if ! command -v go >/dev/null; then
  echo "build.sh: go is not on the PATH; install Go 1.26 or later" >&2
  exit 1
fi

version=$(git describe --tags --always --dirty 2>/dev/null || echo unknown)
CGO_ENABLED=0 go build -trimpath -ldflags "-X main.version=$version" -o bin/ ./cmd/mcbench
echo "built bin/mcbench $version"
