"""The reference is made from the docstrings, so each public name has its parameters and an example that runs."""

import doctest
import importlib
import inspect
import re

import pytest
from manual.pages import ROOT, read

import bnrel as br

pytestmark = pytest.mark.filterwarnings("ignore::bnrel.BnrelWarning")

WITH_EXAMPLES = sorted(
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for path in (ROOT / "bnrel").rglob("*.py")
    if ">>> " in path.read_text(encoding="utf-8")
)
#: Users never call these: they are given them.
RESULTS = [br.Posterior, br.Estimate, br.priors.Priorities]
RESULTS += [br.classical.Compatibility, br.classical.Equivalent, br.classical.LifeFit, br.classical.SimulatedBound]


def public(module):
    for name in module.__all__:
        value = getattr(module, name)
        if inspect.ismodule(value):
            yield from public(value)
        elif callable(value) and not (isinstance(value, type) and issubclass(value, Exception)):
            yield value
        if value in (br.Network, br.Posterior, br.Estimate, br.Shift):
            yield from (own for name, own in inspect.getmembers(value, inspect.isroutine) if name[0] != "_")


def examples(text):
    return "".join(
        own.source for own in doctest.DocTestParser().get_examples(text) if not own.options.get(doctest.SKIP)
    )


def gaps(value):
    """What a docstring lacks. A method may leave to its class the example, and parameters that many methods share."""
    text = inspect.getdoc(value) or ""
    owner, _, name = value.__qualname__.rpartition(".")
    shared = inspect.getdoc(getattr(br, owner)) if hasattr(br, owner) else ""
    sections = dict(re.findall(r"^(\w+)\n-{3,}\n(.*?)(?=^\w[\w ]*\n-{3,}|\Z)", text, re.MULTILINE | re.DOTALL))
    named = re.findall(r"^(\S[^:\n]*)", sections.get("Parameters", ""), re.MULTILINE)
    named += re.findall(r"`(\w+)=?`", text + shared) if shared else []
    wanted = [] if value in RESULTS else [own for own in inspect.signature(value).parameters if own != "self"]
    found = [own for own in wanted if own not in re.findall(r"\w+", " ".join(named))]
    return found if examples(text) or f".{name}(" in examples(shared) else [*found, "an example"]


def test_a_gap_is_noticed():
    def scale(value, factor):
        """Parameters
        ----------
        value : float
            The factor is left out.

        Examples
        --------
        >>> scale(1, 2)  # doctest: +SKIP
        """

    assert gaps(scale) == ["factor", "an example"]


def test_every_public_name_has_its_parameters_and_an_example():
    found = {value.__qualname__: gaps(value) for value in public(br) if gaps(value)}
    assert found == {"Posterior.to_arviz": ["an example"]}  # It needs ArviZ, which is optional.


@pytest.mark.parametrize("module", WITH_EXAMPLES)
def test_the_examples_run(module, workspace):
    result = doctest.testmod(importlib.import_module(module), extraglobs={"br": br}, optionflags=doctest.ELLIPSIS)
    assert not result.failed


def test_the_reference_lists_the_public_names():
    table = "".join(re.findall(r"^\|.*", read("docs/reference.md").split("\n## ")[0], re.MULTILINE))
    assert sorted(re.findall(r"`(\w+)`", table)) == sorted(set(br.__all__) - {"__version__"})
