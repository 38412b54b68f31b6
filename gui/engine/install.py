"""Building the private environment, on the first Python that proves to work. It never touches QGIS's packages."""

from __future__ import annotations

import contextlib
import json
import shutil
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from enum import IntEnum
from pathlib import Path
from typing import Any, Callable

from ...core.spec.system.atomic import scratch_folder
from ..common import CanceledError, tr
from .environment import REQUIREMENTS, choose_python, private_folder, private_python, proxy_variables, ready_marker
from .interpreters import base_pythons, own_pythons
from .process import EngineError, run_engine, run_process
from .remedies import general_remedy, remedy, without_venv
from .standby import STANDBY
from .venvs import share_libraries

Log = Callable[[str], None]
Progress = Callable[[float], None]
Canceled = Callable[[], bool]

_PROBE = Path(__file__).with_name("probe.py")
_PROBE_SECONDS = 60
_PIP = (
    "-m pip install --only-binary=:all: --no-input --disable-pip-version-check --retries=2 --progress-bar=off".split()
)
# The version that is downloaded where none is installed. Every package has had wheels for it for years.
_DOWNLOADED = "3.12"
# A new series of uv may change its flags.
_UV = "uv>=0.13,<0.14"


class Step(IntEnum):
    """The steps of an install. With another interpreter, it starts again from the first."""

    FIND = 0
    CREATE = 1
    DOWNLOAD = 2
    INSTALL = 3
    COMPILE = 4

    @property
    def title(self) -> str:
        """The step in words."""
        return (
            tr("Find a Python"),
            tr("Create the private environment"),
            tr("Download the packages"),
            tr("Install the packages"),
            tr("Compile the solver"),
        )[self]


class _UnfitError(Exception):
    """This interpreter will not do, and another may."""


def install_engine(
    log: Log, progress: Progress, canceled: Canceled, base: str = "", on_step: Callable[[Step], None] | None = None
) -> None:
    """Build the environment afresh, and compile the solvers. Raises EngineError with a remedy.

    `base` is the user's own interpreter. If it has the packages, it is used as it is. `progress` gets the share of the
    steps that are done.
    """

    def begin(step: Step) -> None:
        log(tr("Step {0} of {1}: {2}").format(step + 1, len(Step), step.title))
        progress(100 * step / len(Step))
        if on_step:
            on_step(step)

    # Windows cannot move the files of a process that is running.
    STANDBY.dismiss()
    installer = _Installer(log, begin, canceled)
    if base and installer.runs_as_it_is(base):
        choose_python(base)
    else:
        with _keeping_the_earlier():
            installer.build(base)
            ready_marker().touch()
        choose_python("")
    progress(100)


@contextlib.contextmanager
def _keeping_the_earlier() -> Iterator[None]:
    """Set a working environment aside until the new one works too, and put it back if it does not."""
    folder = private_folder()
    earlier = folder.with_name("engine-earlier")
    try:
        if any(folder.glob("ready-*")):
            shutil.rmtree(earlier, ignore_errors=True)
            folder.rename(earlier)
        try:
            yield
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


class _Installer:
    """Tries one interpreter after another, and remembers why each has failed."""

    def __init__(self, log: Log, begin: Callable[[Step], None], canceled: Canceled) -> None:
        self.log = log
        self.begin = begin
        self.canceled = canceled
        self._faults: list[str] = []

    def runs_as_it_is(self, python: str) -> bool:
        """Return whether an interpreter has the packages already, and can compile the solver with them."""
        with contextlib.suppress(_UnfitError):
            if self._probe(python)["has_packages"]:
                self._compile(python)
                return True
        return False

    def build(self, base: str) -> None:
        """Take each interpreter through all the steps, until one gets to the end."""
        if any(map(self._builds_on, [base] if base else base_pythons())):
            return
        if not base and any(map(self._builds_on, self._download_python())):
            return
        advice = tr("Install Python 3.12 from python.org or your system, then retry, or choose another interpreter.")
        raise EngineError("\n".join([tr("No Python could run the engine."), *self._faults, advice]))

    def _builds_on(self, python: str) -> bool:
        try:
            self._create(python, self._probe(python))
            self.begin(Step.DOWNLOAD)
            self._run([str(private_python()), "-I", *_PIP, "-r", str(REQUIREMENTS)], proxy_variables())
            self._compile(str(private_python()))
        except _UnfitError as fault:
            self._note(python, fault)
            return False
        return True

    def _note(self, subject: str, fault: Exception) -> None:
        self._faults.append(f"{subject}: {fault}")
        self.log(self._faults[-1])

    def _probe(self, python: str) -> dict[str, Any]:
        """Return what probe.py finds out about an interpreter. Raises _UnfitError."""
        self.begin(Step.FIND)
        self.log(tr("Trying {0}").format(python))
        lines: list[str] = []
        deadline = time.monotonic() + _PROBE_SECONDS
        with contextlib.suppress(EngineError, CanceledError):
            run_process(
                [python, "-I", str(_PROBE)], lines.append, lambda: self.canceled() or time.monotonic() > deadline
            )
        if self.canceled():
            raise CanceledError
        answers = [json.loads(line) for line in lines if line.startswith('{"version"')]
        if not answers:
            self.log("\n".join(lines[-5:]))
            raise _UnfitError(tr("It does not start, or is no Python 3."))
        facts: dict[str, Any] = answers[0]
        if facts["version"] < [3, 9] or not facts["is_64_bit"]:
            raise _UnfitError(tr("It must be 64-bit, and version 3.9 or later."))
        return facts

    def _create(self, python: str, facts: Mapping[str, Any]) -> None:
        if {"venv", "ensurepip"} & set(facts["lacks"]):
            raise _UnfitError(without_venv())
        if facts["lacks"]:
            raise _UnfitError(tr("It cannot load {0}.").format(", ".join(facts["lacks"])))
        self.begin(Step.CREATE)
        # pip comes last, as it may need the shared libraries.
        self._run([python, "-I", "-m", "venv", "--clear", "--without-pip", str(private_folder())])
        share_libraries(private_folder(), facts["library_folders"])
        self._run([str(private_python()), "-I", "-m", "ensurepip"])

    def _compile(self, python: str) -> None:
        self.begin(Step.COMPILE)
        try:
            run_engine(["compile"], lambda event: self.log(event.get("message", "")), self.canceled, python)
        except EngineError as error:
            self.log(str(error))
            raise _UnfitError(tr("It has the packages, but they do not run.")) from None

    def _download_python(self) -> list[str]:
        """Fetch a stand-alone Python with uv. That is a program of its own, so any pip can fetch it, even QGIS's."""
        folder = private_folder().with_name("python")
        self.begin(Step.FIND)
        self.log(tr("No installed Python will do. Downloading one into {0}").format(folder))
        proxy = proxy_variables()
        # A Python that needs to be told its home, as QGIS's on macOS does, has the one that QGIS runs with.
        with_home = {**proxy, "PYTHONHOME": sys.base_prefix}
        fetchers = [(python, with_home) for python in own_pythons()] + [(python, proxy) for python in base_pythons()]
        private = {"UV_PYTHON_INSTALL_BIN": "0", "UV_PYTHON_INSTALL_REGISTRY": "0", "UV_NO_CACHE": "1"}
        try:
            with scratch_folder("wardrop-uv-") as tools:
                for python, variables in fetchers:
                    with contextlib.suppress(_UnfitError):
                        self._run([python, *_PIP, "--target", str(tools), _UV], variables)
                        break
                uv = next((file for file in tools.glob("*/uv*") if file.stem == "uv" and file.is_file()), None)
                if uv is None:
                    raise EngineError(tr("No pip could fetch the downloader."))
                command = [str(uv), "python", "install", "--system-certs", "--install-dir", str(folder), _DOWNLOADED]
                self._run(command, {**proxy, **private})
        except (_UnfitError, EngineError) as fault:
            self._note(tr("Downloading a Python"), fault)
        pythons = [*folder.glob("cpython-*/bin/python3"), *folder.glob("cpython-*/python.exe")]
        return [str(python.resolve()) for python in pythons[:1]]

    def _run(self, command: Sequence[str], variables: Mapping[str, str] | None = None) -> None:
        lines: list[str] = []

        def on_line(line: str) -> None:
            lines.append(line)
            if line.startswith("Installing collected packages") and str(REQUIREMENTS) in command:
                self.begin(Step.INSTALL)
            self.log(line)

        try:
            failed = run_process(command, on_line, self.canceled, variables) != 0
        except EngineError as error:
            raise _UnfitError(str(error)) from None
        if failed:
            output = "\n".join(lines)
            # A full disk or a lost connection would stop every other interpreter too.
            if for_all := general_remedy(output, has_proxy="PIP_PROXY" in (variables or {})):
                raise EngineError(for_all)
            raise _UnfitError(remedy(output))
