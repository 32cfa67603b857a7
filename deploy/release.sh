#!/usr/bin/env bash
# Builds an archive for each OS/ARCH in a folder, with their checksums.
# Usage: release.sh VERSION FOLDER OS/ARCH...
set -euo pipefail
version=${1:?the version is empty: give VERSION=...}
mkdir -p "$2"
out=$(cd "$2" && pwd)
shift 2
cd "$(dirname "$0")/.."
export CGO_ENABLED=0
stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT

# Prints a module's licence and notices, and fails if it has no licence.
licence() {
  local name=$1 dir=$2 files
  files=$(find "$dir/" -type f \( -iname 'licen[cs]e*' -o -iname 'copying*' -o -iname 'notice*' -o -name PATENTS \) ! -name '*.go' ! -path '*/testdata/*' | sort)
  grep -qiE '/(licen[cs]e|copying)[^/]*$' <<<"$files" || { echo "$name has no licence file" >&2; return 1; }
  while read -r file; do
    printf '\n======== %s: %s\n\n' "$name" "${file#"$dir"/}"
    cat "$file"
  done <<<"$files"
}

# Prints the licences of all that is linked for GOOS and GOARCH.
licences() {
  printf 'spikelink is linked with the following software.\n\n======== Go %s\n\n' "$(go env GOVERSION)"
  cat "$(go env GOROOT)/LICENSE"
  go list -deps -f '{{with .Module}}{{if not .Main}}{{.Path}}@{{.Version}} {{.Dir}}{{end}}{{end}}' ./cmd/spikelink | sort -u |
    while read -r name dir; do licence "$name" "$dir"; done
}

archives=()
for target; do
  export GOOS=${target%/*} GOARCH=${target#*/}
  name=spikelink-$version-$GOOS-$GOARCH
  mkdir "$stage/$name"
  go build -ldflags "-s -w -X main.buildVersion=$version" -o "$stage/$name/" ./cmd/spikelink
  licences >"$stage/$name/THIRD-PARTY-LICENSES.txt"
  cp -R README.md LICENSE CITATION.cff docs examples "$stage/$name"
  if [[ $GOOS == windows ]]; then
    archive=$name.zip
    rm -f "$out/$archive"
    (cd "$stage" && zip -qrX "$out/$archive" "$name")
  else
    archive=$name.tar.gz
    tar -C "$stage" -czf "$out/$archive" "$name"
  fi
  archives+=("$archive")
done

cd "$out"
if command -v sha256sum >/dev/null; then sum=(sha256sum); else sum=(shasum -a 256); fi
"${sum[@]}" "${archives[@]}" | tee SHA256SUMS
