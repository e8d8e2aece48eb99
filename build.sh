#!/usr/bin/env bash
# Builds bin/mcbench, the archives of a release, or Python wheels. See docs/gpu.md and docs/serve.md.
set -euo pipefail
cd "$(dirname "$0")"

module=github.com/pathwise/pathwise
cuda_wheels=(nvidia-cuda-runtime-cu12==12.9.79 nvidia-cuda-nvrtc-cu12==12.9.86)
fetched=${XDG_CACHE_HOME:-${HOME:-/tmp}/.cache}/pathwise/cuda-12

usage() {
  cat <<'END'
usage: ./build.sh          build with CUDA if its headers are here, and else without
       ./build.sh --cuda   insist on CUDA, and fetch the headers and NVRTC if need be
       ./build.sh --env    fetch them likewise, and print the settings for "go build -tags cuda"
       ./build.sh release [VERSION]
                           write archives for Linux, macOS and Windows to dist/, without CUDA;
                           the version defaults to what git describes
       ./build.sh wheels [PLATFORM...]
                           write the Python package's wheels to dist/, without CUDA; by default
                           for all platforms, or for those named, such as linux-amd64
END
}

say() { echo "build.sh: $*" >&2; }
fail() { say "$*"; exit 1; }

# Sets headers and nvrtc to the first usable ones, and notes to what was seen on the way.
find_toolkit() {
  headers='' nvrtc='' notes=''
  local nvcc roots root release file
  nvcc=$(command -v nvcc) || true
  roots=("${CUDA_HOME:-}" "${CUDA_PATH:-}" "${nvcc%/bin/nvcc}" /usr/local/cuda /usr/local/cuda-12* /opt/cuda /usr
    "$fetched/nvidia/cuda_runtime" "$fetched/nvidia/cuda_nvrtc")
  for root in "${roots[@]}"; do
    [ -n "$root" ] || continue
    if [ -z "$headers" ]; then
      release=$(sed -n 's/^#define CUDA_VERSION  *\([0-9]*\).*/\1/p' "$root/include/cuda.h" 2>/dev/null) || true
      case $release in
        12???) headers=$root/include ;;
        '') notes+=$'\n'"  no cuda.h in $root/include" ;;
        *) notes+=$'\n'"  $root/include/cuda.h is of CUDA $((release / 1000)), and gorgonia.org/cu needs 12" ;;
      esac
    fi
    for file in "$root"/{lib64,lib,"lib/$(uname -m)-linux-gnu"}/libnvrtc.so.12; do
      if [ -z "$nvrtc" ] && [ -e "$file" ]; then nvrtc=$file; fi
    done
  done
}

# Prints why CUDA cannot be built on this system, whatever toolkit there is.
obstacle() {
  local cc
  cc=$(go env CC)
  if [ "$(go env GOOS)" != linux ] || [ "$(go env GOARCH)" != "$(go env GOHOSTARCH)" ]; then
    echo "the CUDA device is built on and for Linux only"
  elif ! command -v "${cc%% *}" >/dev/null; then
    echo "cgo needs a C compiler, and $cc is not on the PATH; on Debian or Ubuntu: apt-get install build-essential"
  fi
}

# The wheels are unpacked beside their place and then renamed, so an interrupted fetch leaves no half toolkit.
fetch_toolkit() {
  python3 -m pip --version >/dev/null 2>&1 ||
    fail "fetching CUDA needs pip; install it (apt-get install python3-pip), or set CUDA_HOME to a CUDA 12 toolkit"
  say "fetching ${cuda_wheels[*]} (about 90 MB) into $fetched"
  mkdir -p "$(dirname "$fetched")"
  partial=$(mktemp -d "$fetched.XXXXXX")
  trap 'rm -rf "$partial"' EXIT
  PIP_ROOT_USER_ACTION=ignore python3 -m pip install --quiet --disable-pip-version-check --no-deps --only-binary :all: \
    --target "$partial" "${cuda_wheels[@]}" >&2 ||
    fail "pip could not fetch CUDA; try again, or set CUDA_HOME to a CUDA 12 toolkit"
  rm -rf "$fetched"
  mv -T "$partial" "$fetched"
}

insist() {
  local why
  why=$(obstacle)
  [ -z "$why" ] || fail "$why"
  find_toolkit
  if [ -z "$headers" ] || [ -z "$nvrtc" ]; then
    if [ -z "$headers" ]; then say "no usable CUDA headers:$notes"; else say "no libnvrtc.so.12 beside $headers"; fi
    fetch_toolkit
    find_toolkit
  fi
  if [ -z "$headers" ] || [ -z "$nvrtc" ]; then fail "the wheels in $fetched lack cuda.h or libnvrtc.so.12"; fi
}

# gorgonia.org/cu calls functions that CUDA 12 deprecates.
cflags() {
  local include=-I$headers
  [[ $include != *" "* ]] || include="'$include'"
  echo "$include $(go env CGO_CFLAGS) -Wno-deprecated-declarations"
}

describe() { git describe --tags --always --dirty 2>/dev/null || echo unknown; }

build() {
  version=$(describe)
  go build -trimpath -tags "$1" -ldflags "-X main.version=$version $2" -o bin/ ./cmd/mcbench
}

build_with_cuda() { CGO_ENABLED=1 CGO_CFLAGS=$(cflags) build cuda "-X '$module/device/cuda.builtWith=$nvrtc'"; }

announce_cuda() {
  echo "built bin/mcbench $version with CUDA: headers in $headers, NVRTC ${nvrtc:-not found (./build.sh --cuda fetches it)}"
  echo "it starts without a GPU too; \"bin/mcbench devices\" shows what it can use"
}

# pip runs python/hatch_build.py for each platform, as it does for an install from source.
build_wheels() {
  local platform
  python3 -m pip --version >/dev/null 2>&1 || fail "wheels need Python 3.11 or later with pip (apt-get install python3-pip)"
  [ $# -gt 0 ] || set -- {linux,darwin,windows}-{amd64,arm64} linux-{amd64,arm64}-static
  for platform; do
    PATHWISE_PLATFORM=$platform python3 -m pip wheel --quiet --disable-pip-version-check --no-deps --wheel-dir dist ./python ||
      fail "the wheel for $platform could not be built"
    echo "built the wheel for $platform in dist/"
  done
}

[ $# -le 1 ] || [ "$1 $#" = "release 2" ] || [ "$1" = wheels ] || { usage >&2; exit 2; }
case ${1:-} in
  -h | --help) usage; exit ;;
  '' | --cuda | --env | release | wheels) ;;
  *) usage >&2; exit 2 ;;
esac
command -v go >/dev/null || fail "go is not on the PATH; install Go 1.26 or later"

case ${1:-} in
  release) GOOS='' GOARCH='' go run ./internal/dev/release -version "${2:-$(describe)}" ;;
  wheels) build_wheels "${@:2}" ;;
  --env)
    insist
    printf 'export CGO_ENABLED=1 CGO_CFLAGS=%q PATHWISE_NVRTC=%q\n' "$(cflags)" "$nvrtc"
    ;;
  --cuda)
    insist
    build_with_cuda || fail "the CUDA build failed with the headers in $headers; ./build.sh builds without them"
    announce_cuda
    ;;
  *)
    why=$(obstacle)
    if [ -z "$why" ]; then
      find_toolkit
      if [ -z "$headers" ]; then
        why="no usable headers:$notes"$'\n'"./build.sh --cuda fetches them, and builds with CUDA"
      elif build_with_cuda; then
        announce_cuda
        exit
      else
        why="the build failed with the headers in $headers"
      fi
    fi
    CGO_ENABLED=0 build '' ''
    echo "built bin/mcbench $version without CUDA: $why"
    ;;
esac
