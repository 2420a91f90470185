"""The manual's code runs, its links lead somewhere, and it covers what is public."""

import math
import re
import runpy
from urllib.parse import unquote

import pytest
from manual.pages import PAGES, ROOT, anchors, blocks, prose, read, run

import bnrel as br
from bnrel.files import fingerprint

pytestmark = pytest.mark.filterwarnings("ignore::bnrel.BnrelWarning")

WITH_CODE = [page for page in PAGES if any(block.language == "python" for block in blocks(page))]


def run_page(page):
    namespace = {"__name__": "__main__"}
    for block in blocks(page):
        if block.language == "python":
            run(page, block, namespace)
    return namespace


# The tutorial's code needs the files that its commands write, so test_tutorial.py runs it.
@pytest.mark.parametrize("page", [page for page in WITH_CODE if page != "docs/tutorial.md"])
def test_a_pages_code_runs(page, workspace):
    run_page(page)


@pytest.mark.parametrize("page", PAGES)
def test_links_resolve(page):
    text = re.sub(r"`[^`\n]*`", "code", prose(page))
    broken = []
    for link in re.findall(r"\]\(([^)\s]+)", text) + re.findall(r'(?:src|href)="([^"]+)"', text):
        if re.match(r"[a-z]+:", link):
            continue
        path, _, anchor = unquote(link).partition("#")
        target = (ROOT / page).parent / path if path else ROOT / page
        if not target.exists() or (anchor and target.suffix == ".md" and anchor not in anchors(target)):
            broken.append(link)
    assert not broken


@pytest.mark.parametrize("page", ["README.md", "docs/concepts.md"])
def test_the_figures_in_comments_are_what_is_printed(page, workspace, capsys):
    stated = re.findall(r"^print\(.*  # (\d\.\d+)$", read(page), re.MULTILINE)
    run_page(page)
    printed = re.findall(r"^\d\.\d+$", capsys.readouterr().out, re.MULTILINE)
    assert stated and list(map(float, printed)) == pytest.approx(list(map(float, stated)), abs=1e-3)


def test_the_readmes_network_is_the_one_in_its_picture(workspace):
    assert fingerprint(run_page("README.md")["net"]) == fingerprint(runpy.run_path("graphs/showcase.py")["net"])


def test_the_readme_leads_to_every_page():
    assert [page for page in PAGES if page != "README.md" and f"({page})" not in read("README.md")] == []


def test_the_citation_names_this_version():
    assert f"\nversion: {br.__version__}\n" in read("CITATION.cff")


def test_every_kind_of_doubt_has_its_section():
    source = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "bnrel").rglob("*.py"))
    kinds = set(re.findall(r'\bDoubt\(\s*"([^"]+)"', source))
    assert "conflict" in kinds
    assert {kind.replace(" ", "-") for kind in kinds} <= anchors("docs/warnings.md")


def test_the_table_of_relations_is_true(workspace):
    successor = run_page("docs/relations.md")["successor"]
    rows = re.findall(r"^\| `(.+)` \| (0\.\d+) \| (0\.\d+) \|$", read("docs/relations.md"), re.MULTILINE)
    assert len(rows) == 4
    for relation, *stated in rows:
        bounds = [successor(eval(relation, dict(vars(br))), f).reliability("new").lower(0.9) for f in (0, 3)]
        assert [f"{math.floor(bound * 1000) / 1000:.3f}" for bound in bounds] == stated


def test_the_figures_on_the_page_of_warnings_are_true():
    def bound(net):
        return br.infer(net).reliability("system").lower(0.9)

    names = [f"part {i}" for i in range(20)]
    defaults, heirs, units = br.Network(), br.Network(), br.Network()
    for name in names:
        defaults.device(name)
    defaults.system("system", br.series(*names))
    for name in (*names, "system"):
        defaults.observe(name, br.Trials(40, failures=0))
    heirs.source("ancestor", br.Beta(40, 2))
    for name in names[:10]:
        heirs.device(name)
        heirs.link("ancestor", name, br.Inherit(1))
    heirs.system("system", br.series(*names[:10]))
    units.device("part", br.Beta(40, 2))
    units.system("system", br.series(*br.units("part", 10)))

    text = read("docs/warnings.md")
    stated = re.search(r"40 of 40, give (0\.\d+).*Beta\(40, 2\) give (0\.\d+);.*? give (0\.\d+)", text, re.DOTALL)
    assert [bound(net) for net in (defaults, heirs, units)] == pytest.approx(
        list(map(float, stated.groups())), abs=0.01
    )
