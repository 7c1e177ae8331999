"""Whatever a user can call says what each of its parameters is, and gives it a type."""

import inspect
import pkgutil
import re
from functools import cached_property
from pathlib import Path
from typing import Any

import pytest

import greentab as gt
from greentab import mom

REFERENCE = (Path(__file__).parents[1] / "docs" / "api.md").read_text(encoding="utf-8")
LISTED = re.findall(r"^\.\. auto(?:function|class|exception):: ([\w.]+)", REFERENCE, re.MULTILINE)
WITHOUT_MEMBERS = re.findall(r"^\.\. autoclass:: ([\w.]+).*\n +:no-members:", REFERENCE, re.MULTILINE)
MOM_NAMES = [name for name, thing in inspect.getmembers(mom, callable) if not name.startswith("_")]
PUBLIC = [f"greentab.{name}" for name in gt.__all__] + [f"greentab.mom.{name}" for name in MOM_NAMES]
RESULTS = [path for path in LISTED if path not in PUBLIC]  # users get these from calls, and never construct them


def entries(thing, *sections):
    """The names that these sections of a NumPy-style docstring describe."""
    parts = re.split(r"^(\w[\w ]*)\n-{3,}$", inspect.getdoc(thing) or "", flags=re.MULTILINE)
    text = "\n".join(body for title, body in zip(parts[1::2], parts[2::2], strict=True) if title in sections)
    heads = re.findall(r"^([^\s:][^:\n]*).*\n +\S", text, re.MULTILINE)
    return {name.strip(" *\\") for head in heads for name in head.split(",")}


def own_bases(cls):
    return [base for base in cls.__mro__ if base.__module__.startswith("greentab")]


def members(cls):
    """The public methods and properties, by name, without those that the reference hides."""
    found = {}
    for base in reversed(own_bases(cls)):
        for name, member in vars(base).items():
            is_code = inspect.isfunction(member) or isinstance(
                member, classmethod | staticmethod | property | cached_property
            )
            if is_code and (name == "__call__" or not name.startswith("_")):
                found[name] = getattr(cls, name)
    return {name: member for name, member in found.items() if ":meta private:" not in (inspect.getdoc(member) or "")}


def parameters(function):
    found = inspect.signature(function).parameters
    return {name: each for name, each in found.items() if name != "self" and not name.startswith("_")}


def faults_of_call(label, function, described):
    for name, parameter in parameters(function).items():
        if name not in described:
            yield f"{label}: {name} is not described"
        if parameter.annotation in (Any, "Any", parameter.empty):
            yield f"{label}: {name} has no real type"


def faults_of_class(path, cls):
    described = {name for base in own_bases(cls) for name in entries(base, "Parameters", "Attributes")}
    if path in PUBLIC and inspect.isfunction(cls.__init__):
        yield from faults_of_call(path, cls.__init__, described)
    for name in inspect.get_annotations(cls):
        if not name.startswith("_") and name not in described:
            yield f"{path}: the attribute {name} is not described"
    if path in WITHOUT_MEMBERS:
        return
    for name, member in members(cls).items():
        if not inspect.getdoc(member):
            yield f"{path}.{name} has no docstring"
        if callable(member):
            yield from faults_of_call(f"{path}.{name}", member, entries(member, "Parameters"))


@pytest.mark.parametrize("path", PUBLIC + RESULTS)
def test_parameters_and_attributes_are_described_and_typed(path):
    thing = pkgutil.resolve_name(path)
    assert inspect.getdoc(thing)
    if inspect.isclass(thing):
        assert list(faults_of_class(path, thing)) == []
    else:
        assert list(faults_of_call(path, thing, entries(thing, "Parameters"))) == []
        assert entries(thing, "Parameters") == set(parameters(thing))


def test_the_reference_lists_every_public_name():
    assert set(PUBLIC) <= set(LISTED)
