#!/bin/sh
# Builds static binaries for amd64 and arm64, and a .deb and an .rpm of each, in dist/.
set -eu
cd "$(dirname "$0")/.."
umask 022
rm -rf dist
mkdir -p dist/share

export CGO_ENABLED=0 GOBIN="$PWD/dist/tools"
go install github.com/goreleaser/nfpm/v2/cmd/nfpm@v2.48.0
go install -trimpath ./daemon/cmd/riffle
"$GOBIN/riffle" man | gzip -9n >dist/share/riffle.1.gz
for shell in bash zsh fish; do
  "$GOBIN/riffle" completion $shell >dist/share/$shell
done

VERSION=$("$GOBIN/riffle" --version | sed 's/^riffle //; s/+.*//')
export VERSION ARCH MAINTAINER="${MAINTAINER:-Riffle <root@localhost>}"
for ARCH in amd64 arm64; do
  GOOS=linux GOARCH=$ARCH go build -trimpath -ldflags='-s -w' -o dist/riffle-linux-$ARCH ./daemon/cmd/riffle
  for format in deb rpm; do
    "$GOBIN/nfpm" package --config systemd/nfpm.yaml --packager $format --target dist/
  done
done
rm -r dist/share dist/tools
