"""The networks in graphs/ and the scripts in examples/."""

import ast
import json
import re
import runpy
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pytest
from manual.pages import ROOT, read

import bnrel as br

GRAPHS = sorted(path.stem for path in (ROOT / "graphs").glob("*.py"))
EXAMPLES = sorted(path.stem for path in (ROOT / "examples").glob("[!_]*.py"))

# The doubts that a network is there to show. The others must have none.
DOUBTS = {"vehicle": {"conflict"}, "detection": {"data used twice"}}

# Words that must stand together in one line of an example's output.
LINES = {
    "accelerated": [("10 °C", "0.93", "0.96")],
    "detection": [("0.9328", "0.9013", "erratum"), ("0.9658", "0.8995", "erratum"), ("0.8290, 0.6947", "erratum")],
    "draw_graphs": [("graphs/tube.svg",)],
    "four_cases": [("1.",), ("2.", "0.9986 ", "0.99860"), ("3.",), ("4.",)],
    "launch_devices": [("0.8374 ", "0.83743"), ("0.99599", " 1 ", "erratum"), ("Gamma(shape=2, rate=200)",)],
    "tube": [("0.565 to 1.109", "0.5658 to 1.1106"), ("0.8970", "0.8971")],
    "two_profiles": [("Mean", "0.9990", "0.99903"), ("Erratum",)],
    "vehicle": [("0.014", "25.90", "erratum"), ("bayes", "0.3830", "0.6774"), ("better than its parts",)],
}

NUMBER = r"\d+(?:\.\d+)?"
# By the script that prints them: the figures in the last two columns of each table in docs/papers.md.
PAPERS = {
    name: re.findall(NUMBER, " ".join(row.split("|", 2)[2] for row in table.splitlines()))
    for name, table in re.findall(r"^\[(\w+)\.py\].*\n\n((?:\|.*\n)+)", read("docs/papers.md"), re.MULTILINE)
}


def network(name):
    return runpy.run_path(str(ROOT / "graphs" / f"{name}.py"))["net"]


@pytest.mark.filterwarnings("ignore::bnrel.BnrelWarning")
@pytest.mark.parametrize("name", GRAPHS)
def test_a_network_is_assessed(name):
    table = br.infer(network(name)).table()
    assert {doubt.kind for doubt in table.doubts} == DOUBTS.get(name, set())
    assert all(verdict.met and not verdict.close for verdict in table.verdicts)
    bounds = [row.lower for row in table if row.note is None]
    assert bounds and all(0 < bound < 1 for bound in bounds)


@pytest.mark.parametrize("name", GRAPHS)
def test_a_network_has_its_picture(name):
    texts = ElementTree.parse(ROOT / "graphs" / f"{name}.svg").iter("{http://www.w3.org/2000/svg}text")
    shown = " ".join("".join(text.itertext()) for text in texts)
    assert not [key for key in network(name).graph if isinstance(key, str) and key not in shown]


def test_the_gallery_shows_every_network_and_a_page_names_every_script():
    assert [name for name in GRAPHS if f"graphs/{name}.svg)" not in read("docs/gallery.md")] == []
    assert [
        name for name in EXAMPLES if f"examples/{name}.py" not in read("docs/gallery.md") + read("docs/papers.md")
    ] == []


@pytest.mark.filterwarnings("ignore::bnrel.BnrelWarning")
def test_a_shipped_network_needs_emcee():
    assert br.infer(network("actuator")).reliability("actuator").method == "emcee"


def test_no_picture_is_left_without_its_network():
    assert sorted(path.stem for path in (ROOT / "graphs").glob("*.svg")) == GRAPHS


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_runs(name, workspace, monkeypatch, capsys):
    script = workspace / "examples" / f"{name}.py"
    monkeypatch.syspath_prepend(script.parent)
    monkeypatch.setattr(sys, "argv", [str(script), *["engine", "tube"] * (name == "draw_graphs")])
    (workspace / "elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    try:
        runpy.run_path(str(script), run_name="__main__")
    finally:
        sys.modules.pop("_helpers", None)  # it knows this workspace
    lines = capsys.readouterr().out.splitlines()
    assert lines
    for words in LINES.get(name, ()):
        assert any(all(word in line for word in words) for line in lines), words
    printed = np.array(re.findall(NUMBER, " ".join(lines)), float)
    for figure in PAPERS.get(name, ()):
        assert np.abs(printed - float(figure)).min() <= 0.51 * 10.0 ** -len(figure.partition(".")[2]), figure


def test_every_paper_has_its_figures_checked():
    assert len(PAPERS) == 5 and all(PAPERS.values()) and set(PAPERS) <= set(EXAMPLES)


@pytest.mark.filterwarnings("ignore::bnrel.BnrelWarning")
def test_the_notebook_runs_and_each_cell_shows_something():
    namespace = {}
    cells = [cell for cell in json.loads(read("examples/tour.ipynb"))["cells"] if cell["cell_type"] == "code"]
    assert cells
    for cell in cells:
        *statements, last = ast.parse("".join(cell["source"])).body
        exec(compile(ast.Module(statements, []), cell["id"], "exec"), namespace)
        shown = eval(compile(ast.Expression(last.value), cell["id"], "eval"), namespace)
        bundle = shown._repr_mimebundle_() if hasattr(shown, "_repr_mimebundle_") else {"image/png": shown._repr_png_()}
        assert bundle.keys() & {"text/html", "image/svg+xml", "image/png"}


def test_an_example_runs_as_a_program(workspace):
    done = subprocess.run(
        [sys.executable, "../examples/two_profiles.py"], cwd="graphs", capture_output=True, text=True, timeout=120
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert "0.998609" in done.stdout
