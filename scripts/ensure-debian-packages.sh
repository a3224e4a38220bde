#!/bin/sh
# Install the named Debian packages if that needs no password; otherwise say exactly what to run.
set -eu
has() { command -v "$1" >/dev/null 2>&1; }
if ! has apt-get; then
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
if [ "$(id -u)" = 0 ]; then
  sh -c "$install"
elif has sudo && sudo -n true 2>/dev/null; then
  sudo sh -c "$install"
else
  printf 'Packages are missing. Run this, and then make again:\n\n  sudo sh -c "%s"\n\n' "$install" >&2
  exit 1
fi
