"""Building the private environment. It never touches QGIS's own packages."""

from __future__ import annotations

import shutil
from collections.abc import Mapping, Sequence
from typing import Callable
from urllib.parse import quote

from qgis.core import QgsSettings

from ..common import tr
from .environment import REQUIREMENTS, base_pythons, choose_python, private_folder, private_python, ready_marker
from .process import EngineError, run_engine, run_process

Log = Callable[[str], None]
Progress = Callable[[float], None]
Canceled = Callable[[], bool]


def install_engine(log: Log, progress: Progress, canceled: Canceled) -> None:
    """Build the environment afresh, and compile the solvers. Raises EngineError with a remedy.

    A working environment is set aside until the new one works too, and put back if it does not.
    """
    folder = private_folder()
    earlier = folder.with_name("engine-earlier")
    try:
        if any(folder.glob("ready-*")):
            shutil.rmtree(earlier, ignore_errors=True)
            folder.rename(earlier)
        try:
            _build(log, progress, canceled)
        finally:
            if not ready_marker().exists():
                shutil.rmtree(folder, ignore_errors=True)
                if earlier.exists():
                    earlier.rename(folder)
    except OSError as error:
        raise EngineError(
            tr("Cannot write to {0}: {1}. Free some space or close other QGIS windows, then retry.").format(
                folder.parent, error.strerror
            )
        ) from None
    shutil.rmtree(earlier, ignore_errors=True)
    choose_python("")


def adopt_python(python: str, log: Log, canceled: Canceled) -> None:
    """Use the user's own interpreter, once it has shown that it runs the engine."""
    try:
        run_engine(["compile"], lambda event: log(event.get("message", "")), canceled, python)
    except EngineError as error:
        log(str(error))
        raise EngineError(
            tr(
                'That interpreter cannot run the engine. Install its packages with: "{0}" -m pip install -r "{1}"'
            ).format(python, REQUIREMENTS)
        ) from None
    choose_python(python)


def _build(log: Log, progress: Progress, canceled: Canceled) -> None:
    lines: list[str] = []

    def run(command: Sequence[str], start: float, variables: Mapping[str, str] | None = None) -> bool:
        def on_line(line: str) -> None:
            lines.append(line)
            log(line)
            progress(min(start + len(lines) / 2, 65))

        progress(start)
        return run_process(command, on_line, canceled, variables) == 0

    log(tr("Creating a private Python environment in {0}").format(private_folder()))
    if not any(run([python, "-I", "-m", "venv", "--clear", str(private_folder())], 2) for python in base_pythons()):
        raise EngineError(remedy("\n".join(lines) or "No module named venv"))
    log(tr("Downloading and installing the packages"))
    lines.clear()
    pip = [
        str(private_python()),
        "-I",
        "-m",
        "pip",
        "install",
        "--only-binary=:all:",
        "--no-input",
        "--disable-pip-version-check",
    ]
    if not run([*pip, "--retries=2", "--progress-bar=off", "-r", str(REQUIREMENTS)], 8, proxy_variables()):
        raise EngineError(remedy("\n".join(lines)))
    progress(70)
    try:
        run_engine(["compile"], lambda event: log(event.get("message", "")), canceled, str(private_python()))
    except EngineError as error:
        log(str(error))
        raise EngineError(
            tr(
                "The packages were installed but do not run. "
                "Install Python from python.org or your system, and choose that interpreter instead."
            )
        ) from None
    ready_marker().touch()
    progress(100)


def proxy_variables() -> dict[str, str]:
    """Return QGIS's HTTP proxy as pip reads it. A password is safer here than on a command line."""
    settings = QgsSettings()
    host, port, user, password, kind = (
        settings.value(f"proxy/proxy{name}", "", type=str) for name in ("Host", "Port", "User", "Password", "Type")
    )
    if (
        not settings.value("proxy/proxyEnabled", False, type=bool)
        or not host
        or kind not in ("HttpProxy", "HttpCachingProxy")
    ):
        return {}
    login = f"{quote(user, safe='')}:{quote(password, safe='')}@" if user else ""
    return {"PIP_PROXY": f"http://{login}{host.split('://')[-1]}{f':{port}' if port else ''}"}


def remedy(output: str) -> str:
    """Return what to do about a failed step, from what it printed."""
    remedies = (
        (
            ("ensurepip", "no module named venv"),
            tr(
                "Python's venv module is missing. On Debian or Ubuntu, install the package python3-venv; "
                "elsewhere, install Python 3. Then retry."
            ),
        ),
        (("no space left", "errno 28"), tr("The disk is full. Free about 1 GB, then retry.")),
        (("proxy",), tr("The proxy could not be used. Check it under Settings > Options > Network, then retry.")),
        (
            ("certificate",),
            tr(
                "The download's certificate was not accepted, as happens behind a company firewall. "
                "Set PIP_CERT to your organisation's certificate file, restart QGIS and retry."
            ),
        ),
        (
            ("connection", "timed out", "name resolution"),
            tr(
                "The package index cannot be reached. Check that you are online, or set a proxy under Settings > "
                "Options > Network, then retry. Offline, choose an interpreter that has the packages."
            ),
        ),
        (
            ("no matching distribution",),
            tr(
                "No ready-made packages were found for this Python. "
                "Check that you are online and retry, or choose another interpreter."
            ),
        ),
    )
    found = (text for signs, text in remedies if any(sign in output.lower() for sign in signs))
    return next(
        found, tr("The installation failed; the log says where. Retry, or choose an interpreter that has the packages.")
    )
