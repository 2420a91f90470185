"""Makes the MkDocs site from pages that are written to be read as plain Markdown in the repository.

It takes in what the pages link to outside docs/, and gives each row of the table in reference.md a page that
mkdocstrings fills from the docstrings.
"""

import re
from pathlib import Path

from mkdocs.structure.files import File, InclusionLevel

ROOT = Path(__file__).parents[1]
PAGES = {"README.md": "index.md", "CHANGELOG.md": "CHANGELOG.md"}
ROW = re.compile(r"^\| ([^|`]+) \| (`[^|]+`) \|", re.MULTILINE)
NAME = re.compile(r"`([\w.]+)`")
# Users call the methods of only these. Those of models and distributions are for the engines.
MEMBERS = {
    None: "    options: {members: false}",
    "Shift": "    options: {members: [harsher, milder]}",
    **dict.fromkeys(["Network", "Posterior", "Estimate", "plots", "priors", "classical"], ""),
}
# What the calls return, by module. These are not imported by name.
RESULTS = {
    "inference.results": "Table Row Verdict Doubt Conflicts Conflict Source Worth Listing",
    "inference.answers.estimate": "OverTime",
    "inference.answers.forecast": "Forecast",
    "analysis.bounds": "Subject Bound Point",
    "analysis.compare.results": "Comparison Method",
    "analysis.influence": "Influence Omission",
    "analysis.sensitivity.results": "Sensitivity Sweep Limit Worst",
    "analysis.importance": "Importances Importance",
    "analysis.plan.results": "Plan PlannedTest Candidate",
    "files.logs.summary": "LogSummary",
    "views.diagram.drawing": "Diagram",
}


def topics():
    """The title, the page and the names of each topic."""
    rows = ROW.findall((ROOT / "docs/reference.md").read_text(encoding="utf-8").split("\n## ")[0])
    return [(title, f"api-{title.lower().replace(' ', '-')}.md", NAME.findall(names)) for title, names in rows]


def on_config(config):
    config.nav[-1]["Reference"] += [{title: page} for title, page, _ in topics()] + ["api-results.md"]


def on_files(files, config):
    for source, page in PAGES.items():
        files.append(File.generated(config, page, abs_src_path=str(ROOT / source)))
    for path in sorted([*ROOT.glob("graphs/*.*"), *ROOT.glob("examples/*.*"), ROOT / "CITATION.cff"]):
        name = path.relative_to(ROOT).as_posix()
        if path.suffix == ".py":
            page = f"# {name}\n\n```python\n{path.read_text(encoding='utf-8')}```\n"
            files.append(File.generated(config, f"{name}.md", content=page, inclusion=InclusionLevel.NOT_IN_NAV))
        else:
            files.append(File.generated(config, name, abs_src_path=str(path)))
    for title, page, names in topics():
        entries = "".join(f"\n::: bnrel.{name}\n{MEMBERS.get(name, MEMBERS[None])}\n" for name in names)
        files.append(File.generated(config, page, content=f"# {title}\n{entries}"))
    entries = "".join(f"\n::: bnrel.{module}.{name}\n" for module, names in RESULTS.items() for name in names.split())
    files.append(File.generated(config, "api-results.md", content=f"# Results\n{entries}"))


def on_page_markdown(markdown, page, **_):
    if page.file.src_uri == "reference.md":
        top, gap, rest = markdown.partition("\n## ")
        markdown = ROW.sub(lambda row: NAME.sub(r"[`\1`][bnrel.\1]", row[0]), top) + gap + rest
    markdown = re.sub(r"\]\((?:\.\./|docs/)", "](", markdown).replace("](README.md", "](index.md")
    return re.sub(r"(\]\((?:graphs|examples)/\w+\.py)\)", r"\1.md)", markdown)
