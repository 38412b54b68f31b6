#!/usr/bin/env bash
# Runs the QGIS tests on a newer QGIS, in a Debian chroot. It needs root and debootstrap.
#   tools/test_in_chroot.sh [SUITE [FOLDER]]      trixie, the default, has QGIS 3.40
# STEPS is a pattern for the names of the steps to run. By default all do.
set -euo pipefail
suite=${1:-trixie}
root=${2:-/var/tmp/wardrop-$suite}
project=$(cd "$(dirname "$0")/.." && pwd)

# Mounts made in a namespace of their own vanish with this script, however it ends.
[ -n "${WARDROP_UNSHARED:-}" ] || WARDROP_UNSHARED=1 exec unshare --mount --propagation private bash "$0" "$suite" "$root"

# An older debootstrap knows no recipe by a newer suite's name, and all use sid's.
[ -x "$root/usr/bin/apt-get" ] || debootstrap --variant=minbase "$suite" "$root" "" sid
mount -t proc proc "$root/proc"
mount --rbind /dev "$root/dev"
cp -L /etc/resolv.conf /etc/hosts "$root/etc/"
if [ ! -e "$root/wardrop-ready" ]; then
    chroot "$root" apt-get update
    DEBIAN_FRONTEND=noninteractive chroot "$root" apt-get install -y --no-install-recommends \
        qgis python3-qgis qgis-providers python3-venv xvfb xauth ca-certificates fonts-dejavu-core
    touch "$root/wardrop-ready"
fi
# pip in the chroot must trust what pip outside it does.
cp -L /etc/ssl/certs/ca-certificates.crt "$root/etc/ssl/certs/"

mkdir -p "$root/src/wardrop" "$root/src/shared"
mount --bind -o ro "$project" "$root/src/wardrop"
[ ! -d "$project/../shared" ] || mount --bind -o ro "$project/../shared" "$root/src/shared"
HOME=/root TMPDIR=/tmp chroot "$root" /usr/bin/python3 -B /src/wardrop/tests/in_qgis/launcher.py "${STEPS:-}"
