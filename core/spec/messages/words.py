"""Wording that the plugin shows too. It is English until the plugin puts in QGIS's translator."""

from __future__ import annotations

from typing import Callable

_translate: Callable[[str], str] = str


def tr(text: str) -> str:
    """Return the text in the user's language."""
    return _translate(text)


def use_translator(translate: Callable[[str], str]) -> None:
    """Translate with this function from now on."""
    global _translate
    _translate = translate
