#!/bin/sh
# Install Debian packages, as root or through sudo. Says what to run where it cannot.
set -u

as_root=""
if [ "$(id -u)" != 0 ]; then
    # Without a terminal, sudo must not wait for a password.
    if [ -t 0 ]; then as_root="sudo"; else as_root="sudo -n"; fi
fi

echo "Installing from Debian's packages: $*"
if command -v apt-get >/dev/null; then
    # One unreachable source fails the update, though the packages may come from another.
    $as_root apt-get update -qq
    $as_root env DEBIAN_FRONTEND=noninteractive \
        apt-get install -qq -y --no-install-recommends "$@" >/dev/null && exit 0
fi
echo "Could not install them. On Debian, run: sudo apt-get install $*" >&2
exit 1
