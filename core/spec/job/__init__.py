"""A job: one command with its inputs and options, and the JSON file that stores it."""

from .commands import COMMANDS, INPUTS, Command
from .job import FORMAT_VERSION, Job, load_job, save_job
from .sources import names_file, split_source, with_table_files

__all__ = [
    "COMMANDS", "FORMAT_VERSION", "INPUTS", "Command", "Job", "load_job", "names_file", "save_job", "split_source",
    "with_table_files",
]  # fmt: skip
