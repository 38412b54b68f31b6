"""Running a job on QGIS layers. The engine works in a scratch folder, so a canceled run leaves nothing behind."""

from __future__ import annotations

import contextlib
import shutil
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Callable

from ...core.spec.job import Job, save_job
from ...core.spec.summary import od_file
from ...core.spec.system.atomic import replacing, scratch_folder
from ..snapshot import Snapshot
from .process import Event, run_engine


@contextlib.contextmanager
def finished_job(
    job: Job, on_event: Callable[[Event], None], canceled: Callable[[], bool]
) -> Iterator[tuple[Event, Path]]:
    """Run a job whose inputs may be snapshots.

    Yield the result event and the file, which lasts until the block ends.
    """
    with scratch_folder("wardrop-") as folder:
        inputs = {
            role: value.write(folder / f"{role}.gpkg", canceled) if isinstance(value, Snapshot) else value
            for role, value in job.inputs.items()
        }
        result = folder / "result.gpkg"
        save_job(replace(job, inputs=inputs, output=str(result)), folder / "job.json")
        yield run_engine(["run", str(folder / "job.json")], on_event, canceled), result


def keep(scratch: Path, path: Path, overwrite: bool = False) -> None:
    """Copy a file out of the scratch folder, whole or not at all, and any matrices that go with it."""
    with replacing(path, overwrite) as partial:
        shutil.copyfile(scratch, partial)
    if od_file(scratch).exists():
        keep(od_file(scratch), od_file(path), overwrite)
