"""What to do about a failed step of the install, from what it printed."""

from __future__ import annotations

from ..common import tr


def general_remedy(output: str, has_proxy: bool = False) -> str:
    """Return the remedy for a fault that every interpreter would meet, or nothing."""
    of_proxy: tuple[str, ...] = ("proxyerror", "to proxy", "proxy authentication", "tunnel")
    if has_proxy:
        # Every connection then goes to the proxy, and newer versions of pip do not say so.
        of_proxy += ("newconnectionerror", "name resolution")
    return _first_match(
        output,
        (("no space left", "errno 28", "not enough space"), tr("The disk is full. Free about 1 GB, then retry.")),
        (
            of_proxy,
            tr("The proxy could not be used. Check it under Settings > Options > Network, then retry."),
        ),
        (
            ("certificate",),
            tr(
                "The download's certificate was not accepted, as happens behind a company firewall. "
                "Set PIP_CERT to your organisation's certificate file, restart QGIS and retry."
            ),
        ),
        (
            ("connectionerror", "connection broken", "timed out", "name resolution"),
            tr(
                "The package index cannot be reached. Check that you are online, or set a proxy under Settings > "
                "Options > Network, then retry. Offline, choose an interpreter that has the packages."
            ),
        ),
        (
            ("long path",),
            tr("The profile's path is too long for Windows. Turn on long paths, or start QGIS with --profiles-path."),
        ),
    )


def remedy(output: str) -> str:
    """Return the remedy for any fault."""
    known_remedy = _first_match(
        output,
        (("ensurepip", "no module named venv"), without_venv()),
        (("no matching distribution", "resolutionimpossible"), tr("There are no ready-made packages for it.")),
    )
    return general_remedy(output) or known_remedy or tr("A step failed; the log says where.")


def without_venv() -> str:
    """Return the remedy for a Python that cannot make environments."""
    return tr("Its venv module is missing. On Debian or Ubuntu, install the package python3-venv.")


def _first_match(output: str, *remedies: tuple[tuple[str, ...], str]) -> str:
    return next((text for signs, text in remedies if any(sign in output.lower() for sign in signs)), "")
