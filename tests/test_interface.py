"""The public interface stays as it is, is documented, and its examples run."""

import doctest
import importlib
import inspect
from pathlib import Path

import pytest

import strucchg as sc
from public_interface import PINNED, interface_lines, members, public_objects, unnamed_results

PACKAGE = Path(sc.__file__).parent
WITH_EXAMPLES = [
    ".".join(file.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")
    for file in sorted(PACKAGE.rglob("*.py"))
    if ">>> " in file.read_text(encoding="utf-8")
]


def test_names_signatures_and_options_are_pinned():
    pinned, found = set(PINNED.read_text().splitlines()), set(interface_lines())
    assert not pinned - found, "Users rely on these, which have changed or gone."
    assert not found - pinned, "To keep these for good, run tests/public_interface.py."


def test_the_namespace_shows_only_what_is_public():
    assert sorted(dir(sc)) == sorted([*sc.__all__, "__version__"])


def test_everything_public_has_a_docstring():
    things = {name: thing for name, thing, _ in public_objects()} | dict(unnamed_results())
    things = {n: t for n, t in things.items() if inspect.isclass(t) or inspect.isfunction(t)}
    for name, kind in list(things.items()):
        if inspect.isclass(kind):
            things |= {f"{name}.{member_name}": member for member_name, member in members(kind)}
    assert [name for name, thing in things.items() if not inspect.getdoc(thing)] == []


def test_every_public_function_has_an_example():
    functions = {name: thing for name, thing, _ in public_objects() if inspect.isfunction(thing)}
    assert [name for name, thing in functions.items() if ">>> " not in thing.__doc__] == []


@pytest.mark.parametrize("module", WITH_EXAMPLES)
def test_examples_in_docstrings(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # With no globals, an example has to import all that it uses, as its reader must.
    result = doctest.testmod(importlib.import_module(module), globs={}, verbose=False)
    assert result.attempted or "+SKIP" in inspect.getsource(importlib.import_module(module))
    assert not result.failed
