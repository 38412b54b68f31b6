"""The public functions: each explains its parameters, and has an example that gives what it shows."""

import doctest
import inspect

import pytest

import wardrop
from wardrop.core import api

FUNCTIONS = [name for name in api.__all__ if inspect.isfunction(getattr(api, name))]


def run_examples(text, names):
    """Run a docstring's examples with these names, and return the names as they are afterwards."""
    examples = doctest.DocTestParser().get_doctest(text, names, "docstring", None, 0)
    outcome = doctest.DocTestRunner().run(examples, clear_globs=False)
    assert outcome.attempted
    assert not outcome.failed
    return examples.globs


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_example_holds(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    town = run_examples(api.__doc__, {"wardrop": wardrop})
    run_examples(inspect.getdoc(getattr(wardrop, name)), town)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_parameter_is_explained(name):
    function = getattr(wardrop, name)
    section = inspect.getdoc(function).partition("Parameters\n----------\n")[2].partition("\n\n")[0]
    headings = [line.partition(" :")[0].lstrip("*") for line in section.splitlines() if not line.startswith(" ")]
    assert ", ".join(headings).split(", ") == list(inspect.signature(function).parameters)
