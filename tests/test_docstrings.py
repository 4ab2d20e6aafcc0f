"""Every public function, class and method has a docstring with an example, and the example runs."""

import doctest
import inspect

import numpy as np
import pytest

import chebmap_plugin as cm


def _public():
    for module in (cm, cm.analysis):
        for name in module.__all__:
            if callable(getattr(module, name)):
                yield name, getattr(module, name)
    for kind in (cm.MappedBasis, cm.MappedChebfun, cm.Solver, cm.Stepper, cm.chebop):
        for name, method in inspect.getmembers(kind, inspect.isroutine):
            if not name.startswith("_") and method.__module__.startswith("chebmap_plugin"):
                yield f"{kind.__name__}.{name}", method


PUBLIC = dict(_public())


@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_runs(name):
    text = inspect.getdoc(PUBLIC[name]) or ""
    examples = doctest.DocTestParser().get_doctest(text, {"cm": cm, "np": np}, name, None, None)
    outcome = doctest.DocTestRunner().run(examples)
    assert outcome.attempted > 0
    assert outcome.failed == 0


@pytest.mark.parametrize("name", [name for name in PUBLIC if inspect.isroutine(PUBLIC[name])])
def test_the_arguments_and_the_result_are_described(name):
    text = inspect.getdoc(PUBLIC[name]) or ""
    assert "Returns\n-------" in text
    described = text.partition("Parameters\n----------")[2].partition("Returns\n-------")[0]
    arguments = set(inspect.signature(PUBLIC[name]).parameters) - {"self", "cls"}
    assert [argument for argument in arguments if argument not in described] == []
