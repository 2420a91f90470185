"""Imports point one way, and heavy libraries wait until they are needed."""

import ast
import subprocess
import sys
from pathlib import Path

import networkx as nx

import bnrel

ORDER = ["model", "priors classical logic", "engines", "inference", "analysis", "views files", "cli __main__ __init__"]
LEVELS = {name: level for level, names in enumerate(ORDER, 1) for name in names.split()}
ROOT = Path(bnrel.__file__).parent
MODULES = {".".join(path.relative_to(ROOT.parent).with_suffix("").parts): path for path in ROOT.rglob("*.py")}


def imported(path):
    """The modules of bnrel that a file imports, anywhere in it."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom | ast.Import):
            for alias in node.names:
                name = f"{node.module}.{alias.name}" if isinstance(node, ast.ImportFrom) else alias.name
                tried = [own + end for own in (name, name.rpartition(".")[0]) for end in ("", ".__init__")]
                yield from [own for own in tried if own in MODULES][:1]


IMPORTS = nx.DiGraph((module, other) for module, path in MODULES.items() for other in imported(path))


def test_no_layer_imports_one_above_it():
    def level(module):
        return LEVELS.get(module.split(".")[1], 0)

    assert len(IMPORTS) > 100
    assert [(module, other) for module, other in IMPORTS.edges if level(other) > level(module)] == []


def test_no_import_cycle():
    assert [own for own in nx.strongly_connected_components(IMPORTS) if len(own) > 1] == []


def test_importing_loads_nothing_heavy():
    heavy = "{'scipy.stats', 'scipy.optimize', 'emcee', 'matplotlib', 'graphviz', 'pygraphviz', 'openpyxl'}"
    code = f"import sys, bnrel; print(sorted({heavy} & set(sys.modules)))"
    assert (
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.strip() == "[]"
    )
