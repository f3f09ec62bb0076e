"""Lists the public interface. Run it to rewrite public_interface.txt after adding to it."""

import dataclasses
import functools
import importlib
import inspect
from pathlib import Path

import typer

from strucchg.cli import app

PINNED = Path(__file__).with_suffix(".txt")
ECONOMIES = ("strap", "strap_continuous", "investment", "three_factor", "pea", "olg")
MODULES = (
    "strucchg",
    *(f"strucchg.{name}" for name in ("analysis", "batch", "data")),
    *(f"strucchg.economies.{name}" for name in ECONOMIES),
)
#: Results that users read but never make, so their constructors may change.
ONLY_RETURNED = {"Batch", "Estimate", "History", "Panel", "Path", "Simulations"}
#: Results with no public name. What users can do with them is public all the same.
UNNAMED_RESULTS = (
    "estimation.Calibration",
    "estimation.Sensitivities",
    "modfile.ModFile",
    "economies.investment._wedge.Wedge",
    "economies.olg._estimation.ShockEstimates",
    "economies.olg._responses.Responses",
)


def public_objects():
    """Each public name in full, its object, and whether that has appeared under another name."""
    seen = set()
    for module in map(importlib.import_module, MODULES):
        for name in sorted(module.__all__):
            thing = getattr(module, name)
            yield f"{module.__name__}.{name}", thing, id(thing) in seen
            seen.add(id(thing))


def unnamed_results():
    for place in UNNAMED_RESULTS:
        module, _, name = place.rpartition(".")
        yield name, getattr(importlib.import_module(f"strucchg.{module}"), name)


def members(kind):
    """The public methods and properties that strucchg gives a class."""
    found = {}
    for base in reversed(kind.__mro__):
        if base.__module__.startswith("strucchg"):
            for name, member in vars(base).items():
                member = getattr(member, "__func__", member)
                is_property = isinstance(member, property | functools.cached_property)
                if not name.startswith("_") and (is_property or inspect.isfunction(member)):
                    found[name] = member
    return sorted(found.items())


def signature(function):
    """Names, kinds and defaults; annotations print differently from one Python to the next."""
    whole = inspect.signature(function)
    plain = [p.replace(annotation=p.empty) for p in whole.parameters.values() if p.name != "self"]
    return str(whole.replace(parameters=plain, return_annotation=whole.empty))


def class_lines(name, kind, *, made_by_users):
    has_constructor = made_by_users and inspect.isfunction(kind.__init__)
    yield name + (signature(kind) if has_constructor else "")
    if dataclasses.is_dataclass(kind) and not made_by_users:
        yield from (f"{name}.{f.name}" for f in dataclasses.fields(kind) if f.name[0] != "_")
    for member_name, member in members(kind):
        yield f"{name}.{member_name}{signature(member) if inspect.isfunction(member) else ''}"


def command_lines():
    root = typer.main.get_command(app)
    for name, command in [("", root), *sorted(root.commands.items())]:
        for option in command.params:
            default = " (required)" if option.required else ""
            if isinstance(option.default, str | int | Path) and option.default is not False:
                default = f" = {option.default}"
            yield " ".join(["strucchg", *name.split(), *option.opts]) + default


def interface_lines():
    for name, thing, is_repeat in public_objects():
        if inspect.isclass(thing) and not is_repeat:
            yield from class_lines(name, thing, made_by_users=thing.__name__ not in ONLY_RETURNED)
        else:
            yield name + (signature(thing) if inspect.isfunction(thing) and not is_repeat else "")
    for name, kind in unnamed_results():
        yield from class_lines(name, kind, made_by_users=False)
    yield from command_lines()


if __name__ == "__main__":
    PINNED.write_text("".join(f"{line}\n" for line in interface_lines()))
