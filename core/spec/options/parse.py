"""From values as a user gives them to checked options."""

from __future__ import annotations

import difflib
from collections.abc import Mapping
from typing import Any

from ..messages.problems import Findings
from .combinations import conflicts
from .declarations import OPTIONS, Options
from .option import option_name


def make_options(values: Mapping[str, Any] | None = None, **more: Any) -> Options:
    """Return the options with these values, which may be text and may be named by their flags.

    Raises InputError with every unknown name, every value out of its range, and every conflict between them.
    """
    findings = Findings()
    parsed = {}
    for name, value in {**(values or {}), **more}.items():
        option = OPTIONS.get(option_name(name))
        if option is None:
            similar = difflib.get_close_matches(name, OPTIONS, 1)
            hint = f" Did you mean '{similar[0]}'?" if similar else ""
            findings.error(f"There is no option '{name}'.{hint}")
            continue
        try:
            parsed[option.name] = option.read(value)
        except ValueError as error:
            findings.error(f"{option.flag} {error}.")

    options = Options(**parsed)
    for reason in conflicts(options):
        findings.error(reason)
    findings.raise_errors()
    return options
