#!/bin/sh
# Install gfortran and a C compiler if that needs no password; otherwise say exactly what to run.
set -eu
has() { command -v "$1" >/dev/null 2>&1; }
if has "${FC:-gfortran}" && has "${CC:-cc}"; then exit 0; fi

root=yes
if has apt-get; then
  install="apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -y -qq gfortran gcc python3-dev python3-venv"
elif has dnf; then install="dnf install -y gcc-gfortran gcc python3-devel"
elif has zypper; then install="zypper --non-interactive install gcc-fortran gcc python3-devel"
elif has pacman; then install="pacman -S --noconfirm --needed gcc-fortran gcc"
elif has apk; then install="apk add gfortran build-base python3-dev"
elif has brew; then install="brew install gcc" root=no
else
  echo "gfortran is missing. Install it, for example with: conda install -c conda-forge fortran-compiler c-compiler" >&2
  exit 1
fi

if [ $root = no ]; then
  sh -c "$install"
else
  sh "$(dirname "$0")/install-as-root.sh" "gfortran is missing." "$install"
fi
