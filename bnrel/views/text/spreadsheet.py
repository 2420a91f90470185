"""A table of results as CSV."""

import csv
import io
from dataclasses import fields

from bnrel.inference.results import Row, Table
from bnrel.views.text.blocks import clean
from bnrel.views.text.tables import converged

#: The rows of a table are all reliabilities of new units, so the fields of other verdicts are left out.
_COLUMNS = [field.name for field in fields(Row) if field.name not in ("quantity", "age")]
_FORMULA = ("=", "+", "-", "@", "＝", "＋", "－", "＠")


def _cell(value: object) -> object:
    if not isinstance(value, str):
        return value if value is None else repr(float(value))  # type: ignore[arg-type]
    text = clean(value)
    # Where the list separator is a semicolon, a spreadsheet starts a new cell there, inside quotes or not.
    return ";".join("'" + part if part.lstrip(' "').startswith(_FORMULA) else part for part in text.split(";"))


def as_csv(table: Table) -> str:
    """A line for each row, with all digits. A spreadsheet takes no name for a formula, and sees that it is UTF-8."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow([*_COLUMNS, "doubts"])
    kinds: dict[str, dict[str, None]] = {}
    for doubt in table.doubts:
        kinds.setdefault(doubt.name, {})[doubt.kind] = None
    for row in table:
        unsure = {"convergence": None} if row.method == "emcee" and not converged(table.doubts) else {}
        writer.writerow(
            [*(_cell(getattr(row, name)) for name in _COLUMNS), ", ".join(unsure | kinds.get(row.name, {}))]
        )
    return "\ufeff" + text.getvalue()
