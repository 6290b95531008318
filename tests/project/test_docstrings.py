"""Every public name explains its arguments, and ends with an example that runs."""

import doctest
import inspect

import cvxpy as cp
import matplotlib.pyplot as plt
import numpy as np
import pytest

import trppm_cvx as tr


def public():
    for name in tr.__all__:
        yield name, (thing := getattr(tr, name))
        if inspect.isclass(thing):
            for member, method in inspect.getmembers(thing, inspect.isroutine):
                is_ours = (getattr(method, "__module__", None) or "").startswith("trppm_cvx")
                if is_ours and member[0] != "_" and thing is not tr.Comparison:
                    yield f"{name}.{member}", method


PUBLIC = dict(public())


@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"tr": tr, "cp": cp, "np": np}
    example = doctest.DocTestParser().get_doctest(
        inspect.getdoc(PUBLIC[name]), names, name, None, 0
    )
    failed, tried = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example)
    plt.close("all")
    assert tried and not failed


@pytest.mark.parametrize("name", PUBLIC)
def test_every_argument_is_explained(name):
    thing = PUBLIC[name]
    if not (inspect.isclass(thing) and issubclass(thing, Exception)):
        arguments = {word for word in inspect.signature(thing).parameters if word[0] != "_"}
        text = inspect.getdoc(thing)
        assert [word for word in arguments - {"self"} if f"{word}: " not in text] == []
    if inspect.isroutine(thing) and inspect.signature(thing).return_annotation is not None:
        assert "Returns:" in text
