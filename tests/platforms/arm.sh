#!/usr/bin/env bash
# Check the kernels on 64-bit ARM, under emulation. It shows that they are right, not how fast.
# Needs Debian 12 with qemu-user. Usage: tests/platforms/arm.sh [folder to keep the downloads in]
set -euo pipefail
cd "$(dirname "$0")/../.."
work=$(realpath "${1:-$(mktemp -d)}")

if [ ! -d "$work/site" ]; then
  mkdir -p "$work"/{state/lists/partial,cache/archives/partial,root}
  touch "$work/status"
  apt=(apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o Debug::NoLocking=1
    -o Dir::State="$work/state" -o Dir::State::status="$work/status" -o Dir::Cache="$work/cache"
    -o APT::Update::Post-Invoke::= -o APT::Sandbox::User="$(id -un)")
  "${apt[@]}" update
  "${apt[@]}" install --download-only --no-install-recommends python3.11 libstdc++6 libgomp1
  for package in "$work"/cache/archives/*.deb; do dpkg-deb --extract "$package" "$work/root"; done
  python3 -m pip install --quiet --target "$work/site" --only-binary=:all: --python-version 3.11 \
    --platform manylinux_2_28_aarch64 --platform manylinux2014_aarch64 \
    mpmath "numba<0.69" numpy rocket-fft scipy
fi

PYTHONPATH="$work/site:$PWD" NUMBA_CACHE_DIR="$work/numba" OPENBLAS_NUM_THREADS=1 \
  qemu-aarch64 -cpu neoverse-n1 -L "$work/root" "$work/root/usr/bin/python3.11" -m tests.platforms.arm
