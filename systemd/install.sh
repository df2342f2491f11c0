#!/bin/sh
# Install edged as a service on Raspberry Pi OS or Debian. Run it again to upgrade.
#
#     sudo systemd/install.sh [WHEEL]
#
# It never writes the station file or the store. Each run builds a new environment beside the
# running one, and switches over only when the new one accepts the station file.
#
# With EDGED_ROOT set, it lays the files out under that folder and leaves users and systemd alone.
set -eu
umask 022

here=$(cd "$(dirname "$0")" && pwd)
source=${1:-$(dirname "$here")}
root=${EDGED_ROOT:-}
python=${PYTHON:-/usr/bin/python3}
home=$root/opt/edged
station=$root/etc/edged/station.toml

fail() {
    echo "$*" >&2
    exit 1
}

check_machine() {
    [ -n "$root" ] || [ "$(id -u)" = 0 ] || fail "This needs root. Run: sudo $0"
    [ -f "$source" ] || [ -f "$source/pyproject.toml" ] ||
        fail "$source is neither edged's source folder nor a wheel. Run: sudo $0 WHEEL"
    if ! "$python" -c 'import ensurepip' 2>/dev/null; then
        apt-get update -qq || true
        DEBIAN_FRONTEND=noninteractive apt-get install -qq -y python3-venv >/dev/null
    fi
    "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' ||
        fail "edged needs Python 3.11 or later, as in Debian 12. Name another with PYTHON=PATH."
}

build_release() {
    mkdir -p "$home/releases"
    release=$(mktemp -d "$home/releases/$(date -u +%Y%m%d)-XXXXXX")
    trap 'rm -rf "$release"' EXIT
    trap 'exit 1' INT TERM HUP
    chmod 755 "$release"
    echo "Installing into $release; this takes a few minutes."
    "$python" -m venv "$release"
    "$release/bin/pip" install --quiet --disable-pip-version-check --prefer-binary \
        "${source}[demo,plot,sparkplug]"
    version=$("$release/bin/edged" --version)
    if [ -e "$station" ] && ! "$release/bin/edged" check --config "$station"; then
        fail "Nothing was changed. Mend $station and run this again."
    fi
    sync --file-system "$release"
    trap - EXIT
}

switch_to_release() {
    previous=$(readlink "$home/current" || true)
    ln -sfn "$release" "$home/next"
    mv -T "$home/next" "$home/current"
    # The previous release stays: it is still running, and it is the way back.
    for old in "$home"/releases/*; do
        [ "$old" = "$release" ] || [ "$old" = "$previous" ] || rm -rf "$old"
    done

    completions=$root/usr/local/share/bash-completion/completions
    mkdir -p "$root/usr/local/bin" "$root/etc/edged" "$root/etc/systemd/system" "$completions"
    ln -sfn "$home/current/bin/edged" "$root/usr/local/bin/edged"
    "$release/bin/edged" completion bash >"$completions/edged"
    install -m 644 "$here/edged.service" "$root/etc/systemd/system/edged.service"
}

set_up_service() {
    id edged >/dev/null 2>&1 ||
        useradd --system --user-group --home-dir /var/lib/edged --shell /usr/sbin/nologin edged
    [ -d /var/lib/edged ] || install -d -o edged -g edged /var/lib/edged
    if [ ! -d /run/systemd/system ]; then
        echo "systemd is not running here, so the service was not enabled."
        return
    fi
    systemctl daemon-reload
    systemctl enable --quiet edged.service
    [ ! -e "$station" ] || systemctl restart edged.service
}

check_machine
build_release
switch_to_release
[ -n "$root" ] || set_up_service

echo "$version is installed."
if [ -e "$station" ]; then
    echo "See how the station is doing with: edged status"
else
    echo "Next, write the station file: sudo edged init --output /etc/edged/station.toml"
    echo "Then start the service: sudo systemctl start edged"
fi
