"""The engine's and the installer's messages, as the panel words them."""

import pytest

from wardrop.gui.common import in_own_words, is_exact
from wardrop.gui.engine.remedies import remedy


@pytest.mark.parametrize(
    ("output", "words"),
    [
        ("OSError: [Errno 28] No space left on device", "disk is full"),
        ("ProxyError('Cannot connect to proxy'). No matching distribution", "proxy could not be used"),
        ("SSL: CERTIFICATE_VERIFY_FAILED", "PIP_CERT"),
        ("No module named venv", "python3-venv"),
        ("ERROR: No matching distribution found for numba", "no ready-made packages"),
        ("Segmentation fault", "the log says where"),
    ],
)
def test_each_fault_of_an_install_gets_the_remedy_for_its_first_cause(output, words):
    assert words in remedy(output)


def test_flags_become_the_labels_of_the_panel():
    assert in_own_words("Give --speed-unit, and not --nonsense.") == "Give “Speed unit”, and not --nonsense."


@pytest.mark.parametrize("summary", [{"converged": False}, {"both_converged": False}, {"errors": ["no roads"]}])
def test_a_result_is_exact_unless_it_says_otherwise(summary):
    assert is_exact({})
    assert not is_exact(summary)
