"""Every public function, class and method has a NumPy-style docstring that fits it, with examples that run."""

import dataclasses
import doctest
import inspect
import pydoc
import re

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pymc as pm
import pytest
from pymc.step_methods.compound import BlockedStep

import ops
import zoo
from zoo.models import ENTRY_NAMES
from zoo.models.entries import Entry


def methods(cls):
    """The public methods that the project defines. Those of a step method are called by PyMC alone."""
    owners = [] if issubclass(cls, BlockedStep) else cls.__mro__
    own = {name for x in owners if x.__module__.partition(".")[0] in ("zoo", "ops") for name in vars(x)}
    return {x: getattr(cls, x) for x in sorted(own) if not x.startswith("_") and inspect.isroutine(getattr(cls, x))}


def public():
    """Each object with its full name. A method that several classes inherit comes once."""
    found = {}
    for module in (zoo, zoo.datasets, zoo.datasets.recipes, ops):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            if inspect.isclass(value) or inspect.isfunction(value):
                found[value] = path
            if inspect.isclass(value):
                for method, function in methods(value).items():
                    found.setdefault(function, f"{path}.{method}")
    # What `zoo.entry` returns has no public name of its own.
    found[Entry] = "zoo.entry(...)"
    found[Entry.model] = "zoo.entry(...).model"
    return [pytest.param(value, id=path) for value, path in found.items()]


def docstring(value):
    """A method may inherit its docstring, as `help` shows it. A class may not."""
    return inspect.cleandoc(value.__doc__ or "") if inspect.isclass(value) else inspect.getdoc(value) or ""


def sections(text):
    summary, *rest = re.split(r"^(\w[\w ]*)\n-{3,}\n", text, flags=re.MULTILINE)
    return {"Summary": summary.strip()} | dict(zip(rest[::2], rest[1::2], strict=True))


def entries(section):
    """(name, type, description) for each name of a section such as Parameters."""
    for heading, description in re.findall(r"^(\S.*)\n?((?:(?: .*)?\n)*(?: .*)?)", section, re.MULTILINE):
        names, _, kind = heading.partition(" : ")
        yield from ((name.strip(" *"), kind, description.strip()) for name in names.split(","))


def parameters(value):
    if inspect.isclass(value) and issubclass(value, Exception | int):  # Python's own constructors
        return {}
    signature = inspect.signature(value.__init__ if inspect.isclass(value) and not issubclass(value, tuple) else value)
    return {name: x for name, x in signature.parameters.items() if name != "self"}


PUBLIC = public()


@pytest.mark.parametrize("value", PUBLIC)
def test_docstring_fits_the_signature(value):
    parts, expected = sections(docstring(value)), parameters(value)
    assert parts["Summary"]
    assert ">>> " in parts.get("Examples", "")
    if not inspect.isclass(value) and inspect.signature(value).return_annotation not in (None, "None"):
        assert parts.get("Returns", "").strip()

    # Users only read a result, so its constructor needs no description.
    if inspect.isclass(value) and "Attributes" in parts and "Parameters" not in parts:
        attributes = list(entries(parts["Attributes"]))
        assert attributes
        assert [name for name, kind, description in attributes if not (kind and description)] == []
        fields = [x.name for x in dataclasses.fields(value)] if dataclasses.is_dataclass(value) else []
        fields += getattr(value, "_fields", ())
        assert {x for x in fields if not x.startswith("_")} <= {name for name, *_ in attributes}
        return

    documented = list(entries(parts.get("Parameters", "")))
    assert [name for name, *_ in documented] == list(expected)
    for name, kind, description in documented:
        parameter = expected[name]
        assert description, name
        assert kind or parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD), name
        assert bool(re.search(r"\b(default|optional)\b", kind)) == (parameter.default is not parameter.empty), name


@pytest.mark.parametrize("name", ENTRY_NAMES)
def test_help_describes_the_entry(name):
    assert f">>> model = zoo.dsge(zoo.{name}, " in pydoc.render_doc(getattr(zoo, name))


@pytest.mark.manual
@pytest.mark.parametrize("value", PUBLIC + [pytest.param(getattr(zoo, x), id=f"zoo.{x}") for x in ENTRY_NAMES])
def test_examples_run(value, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"np": np, "pd": pd, "pm": pm, "ops": ops, "zoo": zoo}
    test = doctest.DocTestParser().get_doctest(docstring(value), names, "docstring", None, 0)
    report = []
    try:
        runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
        failed = runner.run(test, out=report.append).failed
    finally:
        plt.close("all")
    assert test.examples
    assert not failed, "".join(report)
