"""What is wrong with the input, or was assumed about it, in words that the user can act on."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from .reading import Reading

_SHOWN = 5


@dataclass(frozen=True)
class Finding:
    """One error, warning or note.

    `layer` is the role of the input that it concerns (network, zones, …), `ids` are all the features
    concerned, and `shapes` their geometries in the network's CRS, where those are known.
    """

    severity: str
    message: str
    layer: str = ""
    ids: tuple[Any, ...] = ()
    shapes: tuple[Any, ...] = field(default=(), compare=False, repr=False)


class InputError(ValueError):
    """The input is bad or infeasible. `findings` holds every problem found."""

    def __init__(self, problems: str | Iterable[Finding], crs: Any = None) -> None:
        self.findings = [Finding("error", problems)] if isinstance(problems, str) else list(problems)
        self.crs = crs
        super().__init__("\n".join(finding.message for finding in self.findings if finding.severity == "error"))

    def __reduce__(self) -> tuple[Any, ...]:
        return InputError, (self.findings, self.crs)


class Findings(list[Finding]):
    """Collects findings, so that all are reported together.

    Attributes
    ----------
    crs : that of their shapes
    reading : how the roads were read, as far as that went
    scale_factors : those that were found necessary, by what they multiply
    """

    def __init__(self, findings: Iterable[Finding] = ()) -> None:
        super().__init__(findings)
        self.crs: Any = None
        self.reading: Reading | None = None
        self.scale_factors: dict[str, float] = {}

    def error(self, message: str, layer: str = "", ids: Iterable[Any] = (), shapes: Iterable[Any] = ()) -> None:
        """Record a problem that prevents solving."""
        self._add(Finding("error", message, layer, tuple(ids), tuple(shapes)))

    def warn(self, message: str, layer: str = "", ids: Iterable[Any] = (), shapes: Iterable[Any] = ()) -> None:
        """Record something that may make the result wrong."""
        self._add(Finding("warning", message, layer, tuple(ids), tuple(shapes)))

    def note(self, message: str) -> None:
        """Record a choice or an assumption."""
        self._add(Finding("note", message))

    def _add(self, finding: Finding) -> None:
        if finding.message not in self.messages(finding.severity):
            self.append(finding)

    def messages(self, severity: str) -> list[str]:
        """Return the messages of one severity."""
        return [finding.message for finding in self if finding.severity == severity]

    def raise_errors(self) -> None:
        """Raise InputError if any finding is an error."""
        if self.messages("error"):
            raise InputError(self, self.crs)

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Record an InputError raised in the block, and go on after the block."""
        try:
            yield
        except InputError as error:
            self.extend([finding for finding in error.findings if finding not in self])

    @contextmanager
    def ignored(self) -> Iterator[None]:
        """Forget whatever is recorded in the block, and whatever it adds to the reading."""
        known = len(self)
        reading = self.reading
        self.reading = None
        try:
            yield
        finally:
            del self[known:]
            self.reading = reading


def listing(values: Iterable[Any], most: int = _SHOWN) -> str:
    """Return the first few distinct values as text, with a count of the rest."""
    items = list(dict.fromkeys(values))
    return ", ".join(map(str, items[:most])) + (f" and {len(items) - most:,} more" if len(items) > most else "")


def counted(count: int, noun: str) -> str:
    """Return "1 zone" or "1,200 zones"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
