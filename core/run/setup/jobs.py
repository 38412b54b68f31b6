"""Jobs from values as a user gives them, and the files that a job reads."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...io.class_matrices import class_files
from ...io.folders import files_behind
from ...io.mode_files import mode_files
from ...prepare.roads.class_table import read_road_classes
from ...spec.job import Job, split_source
from ...spec.messages.problems import Findings
from ...spec.options import make_options
from ...spec.options.modes import MODE_TABLES


def with_options(job: Job, values: Mapping[str, Any]) -> Job:
    """Return the job with these options too. A road-class table may be a file or a DataFrame, and is read now."""
    table = values.get("road_classes")
    if not isinstance(table, (Mapping, type(None))):
        findings = Findings()
        values = {**values, "road_classes": read_road_classes(table, findings)}
        source = os.fspath(table) if isinstance(table, (str, os.PathLike)) else None
        job = replace(job, class_table=source, class_findings=tuple(findings))
    return replace(job, options=make_options({**job.options.changed(), **values}))


def input_files(job: Job) -> list[Path]:
    """Return every file that no output of the job may replace."""
    sources = [*job.inputs.items(), ("road_classes", job.class_table)]
    sources += [("trips", file) for file in class_files(job.inputs, job.options)]
    sources += [(role, file) for role in MODE_TABLES for file in mode_files(job.inputs.get(role), role, job.options)]
    return [
        file.absolute()
        for role, source in sources
        if isinstance(source, (str, os.PathLike))
        for file in files_behind(*split_source(source), role)
    ]
