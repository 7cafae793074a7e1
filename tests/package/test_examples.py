"""Every public function says what it returns, if anything, and has an example that runs."""

import doctest
import inspect
import re

import pytest

import canorm_lite as ca
from canorm_lite import live, plots

from helpers import ROOT

PAGE = (ROOT / "book/api.md").read_text("utf-8")


def functions(owner, names, prefix):
    for name in names:
        if inspect.isfunction(member := getattr(owner, name, None)) and name[0] != "_":
            yield pytest.param(member, id=prefix + name)
        elif inspect.isclass(member) and name[0] != "_":
            yield from functions(member, dir(member), f"{prefix}{name}.")


DRAWING = [
    name for name, f in vars(plots).items() if getattr(f, "__module__", "") == plots.__name__
]
PUBLIC = [
    *functions(ca, ca.__all__, ""),
    *functions(live, live.__all__, "live."),
    *functions(plots, DRAWING, "plots."),
]


@pytest.mark.slow
@pytest.mark.parametrize("function", PUBLIC)
def test_the_example_gives_what_it_shows_after_the_api_pages_imports(function):
    if inspect.signature(function).return_annotation is not None:
        assert re.search(r"Returns\n *-+\n", function.__doc__)
    exec(re.search(r"(?s)```python\n(.*?)```", PAGE)[1], names := {})
    (example,) = doctest.DocTestFinder().find(function, globs=names)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed


def test_the_api_page_lists_every_public_name():
    assert set(re.findall(r"\.\. auto(?:function|class|exception):: (\w+)", PAGE)) == {*ca.__all__}
    assert {name for name in DRAWING if name[0] != "_"} <= set(re.findall(r"\w+", PAGE))
