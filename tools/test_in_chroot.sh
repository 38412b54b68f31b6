#!/usr/bin/env bash
# Runs the QGIS tests on a newer QGIS, in a Debian chroot. It needs root and debootstrap.
#   tools/test_in_chroot.sh [SUITE [FOLDER]]      trixie, the default, has QGIS 3.40
# STEPS is a pattern for the names of the steps to run. By default all do.
set -euo pipefail
suite=${1:-trixie}
root=${2:-/var/tmp/wardrop-$suite}
source "$(dirname "$0")/chroot.sh"

need_packages qgis python3-qgis qgis-providers python3-venv xvfb xauth fonts-dejavu-core qttools5-dev-tools
inside /usr/bin/python3 -B /src/wardrop/tests/in_qgis/launcher.py "${STEPS:-}"
