#!/usr/bin/env bash
# Makes the other modules require verge as of the commit HEAD. Consumers ignore
# replace directives, so run it, and commit the result, whenever an adapter
# starts to use something new in the library.
set -euo pipefail
cd "$(git rev-parse --show-toplevel)"

version=v0.0.0-$(TZ=UTC git show --no-patch --abbrev=12 --date=format-local:%Y%m%d%H%M%S --format=%cd-%h HEAD)
for folder in contrib/*; do
	go -C "$folder" mod edit -require "github.com/verge/verge@$version"
done
for folder in contrib/* bench examples/service; do
	GOWORK=off go -C "$folder" mod tidy
done
