"""Every public name teaches: its docstring has an example, and the example runs as printed."""

import doctest
import inspect

import pytest

import femrel as fr
import structures

PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (fr, fr.plots, structures)
    for name in module.__all__
    if not inspect.ismodule(getattr(module, name))
}


@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "Examples\n" in PUBLIC[name].__doc__
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    tests = doctest.DocTestFinder().find(PUBLIC[name], name, globs={"__name__": "example"})
    outcomes = [runner.run(test) for test in tests]
    assert sum(outcome.attempted for outcome in outcomes) > 0
    assert not any(outcome.failed for outcome in outcomes)
