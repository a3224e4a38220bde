#!/bin/sh
# Install the named Debian packages if that needs no password; otherwise say exactly what to run.
set -eu
if ! command -v apt-get >/dev/null; then
  echo "This target needs Debian or a relative of it, for the packages: $*" >&2
  exit 1
fi

missing=
for package in "$@"; do
  if ! dpkg-query --show --showformat '${Status}' "$package" 2>/dev/null | grep -q 'ok installed'; then
    missing="$missing $package"
  fi
done
if [ -z "$missing" ]; then exit 0; fi

install="apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends$missing"
sh "$(dirname "$0")/install-as-root.sh" "Packages are missing." "$install"
