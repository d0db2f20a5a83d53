#!/usr/bin/env bash
# Installs the command, the library and each adapter as a consumer would, from
# outside the checkout: first from a git URL, then from module zips. It checks
# the commit HEAD, not the working tree.
set -euo pipefail

module=github.com/verge/verge
root=$(git rev-parse --show-toplevel)
commit=$(git rev-parse HEAD)
scratch=$(mktemp -d)
trap 'chmod -R u+w "$scratch"; rm -rf "$scratch"' EXIT

# Dependencies come from this machine's module cache where it has them.
proxies="file://$(go env GOMODCACHE)/cache/download,$(go env GOPROXY)"
export GOMODCACHE=$scratch/modules GOBIN=$scratch/bin GOWORK=off GOFLAGS=-modcacherw GONOSUMDB=$module

# consume gets a package alone in a new module, and builds a program that imports it.
consume() {
	local package=$1 version=$2
	cd "$(mktemp -d "$scratch/consumer.XXXXXX")"
	go mod init example.com/consumer 2>/dev/null
	printf 'package main\n\nimport _ "%s"\n\nfunc main() {}\n' "$package" >main.go
	go get "$package@$version" 2>log || { cat log >&2; return 1; }
	go run .
	echo "ok  go get $package"
}

check() {
	local version=$1
	cd "$scratch"
	rm -f "$GOBIN/verge"
	go install "$module/cmd/verge@$version" 2>log || { cat log >&2; return 1; }
	"$GOBIN/verge" version | grep -F "${commit:0:12}"
	printf 'A\nB\nA\n' | "$GOBIN/verge" sim - --format text --policy lru --capacity 2 --output csv 2>/dev/null | grep ',lru,2,3,1,'
	for package in "" /contrib/prometheus /contrib/otel /contrib/redis; do
		consume "$module$package" "$version"
	done
}

echo "From a git URL"
git clone --quiet --bare "$root" "$scratch/verge.git"
git -C "$scratch/verge.git" branch --quiet under-test "$commit"
(
	export GOPROXY=$proxies GONOPROXY=$module GIT_ALLOW_PROTOCOL=file
	export GIT_CONFIG_COUNT=1 GIT_CONFIG_KEY_0="url.file://$scratch/verge.git.insteadOf" GIT_CONFIG_VALUE_0="https://$module"
	check "$commit"
)

# The go command has built a zip of each module. They become a proxy, and all else of verge is removed.
echo "From module zips"
mkdir -p "$(dirname "$scratch/proxy/$module")"
mv "$GOMODCACHE/cache/download/$module" "$scratch/proxy/$module"
rm -rf "${GOMODCACHE:?}/$module"* "$GOMODCACHE/cache/vcs"
version=$(basename "$scratch/proxy/$module/@v/"*"${commit:0:12}.zip" .zip)
(
	export GOPROXY=file://$scratch/proxy,$proxies GONOPROXY= GOPRIVATE= GIT_ALLOW_PROTOCOL=none
	check "$version"
)
