#!/usr/bin/env bash
# Runs the core's tests and the installer's remedies on Windows' Python, under Wine in a Debian 13 chroot.
# It needs root, debootstrap and pip. Arguments go to pytest, in place of the usual tests.
set -euo pipefail
suite=trixie
root=${WARDROP_CHROOT:-/var/tmp/wardrop-$suite}
source "$(dirname "$0")/chroot.sh"

need_packages wine wine64
[ -d "$root/windows" ] || "${PYTHON:-python3}" "$project/tests/in_wine/fetch.py" "$root/windows"

# These need Linux's programs or signals, or only repeat the others' arithmetic. Dask's scheduler does not start.
left_out=(--ignore-glob='*/test_'{qgis,packaging,interrupts,methods,combinations}.py -k "not dask")
[ $# -gt 0 ] || set -- tests "${left_out[@]}"

# Wine aborts if TMPDIR is set. The overrides stop it from downloading Mono and Gecko, and from opening a debugger.
inside env -u TMPDIR -C /src/wardrop WINEPREFIX=/windows/prefix WINEDEBUG=-all LANG=C.UTF-8 \
    WINEDLLOVERRIDES="mscoree,mshtml=;winedbg.exe=d" PYTHONDONTWRITEBYTECODE=1 PYTHONIOENCODING=utf-8 \
    wine /windows/python/python.exe -m pytest -q -p no:cacheprovider "$@" </dev/null 2>&1 | cat
