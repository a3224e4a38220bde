#!/bin/sh
# Run an installing command as root if that needs no password; otherwise say exactly what to run.
# Usage: install-as-root.sh "What is missing." COMMAND
set -eu
if [ "$(id -u)" = 0 ]; then
  sh -c "$2"
elif sudo -n true 2>/dev/null; then
  sudo sh -c "$2"
else
  printf '%s Run this, and then make again:\n\n  sudo sh -c "%s"\n\n' "$1" "$2" >&2
  exit 1
fi
