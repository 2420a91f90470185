"""Adding the data of a test log to a network."""

import hashlib
from collections.abc import Mapping
from typing import Literal
from weakref import WeakKeyDictionary

from bnrel.errors import ModelError, warn
from bnrel.files.logs.body import Body, collect
from bnrel.files.logs.columns import check_ignored, check_running, check_untimed, settle_flags
from bnrel.files.logs.decoding import decode
from bnrel.files.logs.delimited import read_text
from bnrel.files.logs.entries import Entries
from bnrel.files.logs.figures import Numbers
from bnrel.files.logs.header import HeaderFinder
from bnrel.files.logs.names import Names
from bnrel.files.logs.owners import Owners
from bnrel.files.logs.summary import Added, LogSummary
from bnrel.files.logs.table import MOST_BYTES, TOO_LARGE, Table
from bnrel.files.logs.tally import Tally
from bnrel.files.logs.totals import drop_totals
from bnrel.files.logs.vocabulary import COUNTS, TIMES, is_total, outcome
from bnrel.files.reading import FilePath, file_name, read_bytes
from bnrel.model.checks import fraction
from bnrel.model.evidence import Lifetimes, Trials
from bnrel.model.network import Network, extend, layout_of
from bnrel.model.records import Declaration

MOST_PIECES = 20_000

_NOT_LOGS = {
    b"\xd0\xcf\x11\xe0": "is a legacy .xls workbook, or has a password. Open it and save it as xlsx, without one.",
    b"%PDF": "is a PDF. Give the spreadsheet that it was made from, as xlsx or CSV.",
    b"\x1f\x8b": "is compressed. Unpack it first.",
    b"<": "is a web page or XML, whatever its name says. Open it in a spreadsheet program and save it as xlsx or CSV.",
    b"{": "is JSON or rich text, not a table. Give an xlsx or CSV file; br.load reads a saved network.",
}
#: What each network has been given, to notice a log that is added twice.
_SEEN: "WeakKeyDictionary[Network, set[object]]" = WeakKeyDictionary()


def observe_file(
    net: Network,
    path: FilePath,
    *,
    columns: Mapping[str, str | None] | None = None,
    device: str | None = None,
    profile: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: Literal[".", ","] | None = None,
    fill_down: bool = False,
    totals: bool = True,
) -> LogSummary:
    """Add the data in a CSV, TSV or xlsx test log to a network: all of it, or on an error none.

    Parameters
    ----------
    net : Network
        It must already declare the devices and profiles that the log names.
    path : str or path
        A file of at most 50 MB and 1,000,000 rows.
    columns : mapping, optional
        Headers that are not usual ones, by what they hold: ``{"trials": "Shots"}``. ``{"Hours": None}`` leaves a
        column out.
    device, profile : str, optional
        Whose data these are, in rows that do not say.
    sheet : str, optional
        The sheet of a workbook in which several look like logs.
    encoding : str, optional
        The encoding of a text file, where neither a byte-order mark nor the declared names settle it.
    decimal : {".", ","}, optional
        The decimal mark, where the figures do not settle it.
    fill_down : bool
        Take a blank device or profile cell to repeat the one above.
    totals : bool
        Look for rows of totals, and skip them. With False, every row is data.

    Returns
    -------
    LogSummary
        What was read. Print it.

    Raises
    ------
    ModelError
        If a row is bad or can be read in two ways. The message names the file, row and column.
    """
    layout, name = layout_of(net), file_name(path)
    _check_options(sheet, encoding, decimal)
    devices, profiles = Names("device", layout.names()), Names("profile", layout.profiles)
    finder = HeaderFinder(columns, one_device=device is not None)
    data = read_bytes(name, MOST_BYTES, TOO_LARGE)
    table = _table(name, data, sheet, encoding, finder, (devices, profiles))
    body = Body(table, finder.find(table), devices, profiles)
    header = body.header
    owners = Owners(layout, body, device, profile, fill_down)
    collect(body, finder)
    figures = (cell for role in (*COUNTS, *TIMES, "value", "quality") for cell in body.column(role))
    numbers = Numbers(figures, decimal, table.delimiter)
    skipped = drop_totals(body, numbers, blanks_allowed=fill_down or device is not None) if totals else []
    if not body.rows:
        raise table.error(f"there is no data under the header{', only totals' * bool(skipped)}.", header.row.number)
    settle_flags(body)
    check_ignored(body, owners.device, owners.profile)
    entries = Entries(body, numbers)
    added = _gather(net, body, owners, entries)
    _remark(body, entries, numbers)

    digest = hashlib.sha256(data).hexdigest()
    reading = (digest, table.sheet, tuple(added))
    if reading in _SEEN.get(net, ()):
        table.doubts.append("The same log was added to this network before, so its data now count twice.")
    read = {index: role for role, index in header.roles.items() if role in entries.used}
    summary = LogSummary(
        file=name,
        sha256=digest,
        encoding=table.encoding,
        delimiter=table.delimiter,
        sheet=table.sheet,
        columns={read[index]: header.title(index) for index in sorted(read)},
        ignored=tuple(header.title(index) for index in range(len(header.titles)) if index not in read),
        rows=len(body.rows),
        totals=tuple(skipped),
        added=tuple(added),
        notes=tuple(table.notes),
        warnings=tuple(table.doubts),
    )
    for doubt in table.doubts:
        warn(f"{table.where}: {doubt}")
    extend(net, [Declaration("observe", vars(item)) for item in added])
    _SEEN.setdefault(net, set()).add(reading)
    return summary


def _check_options(sheet: object, encoding: object, decimal: object) -> None:
    for option, value in (("sheet", sheet), ("encoding", encoding)):
        if not isinstance(value, str | None):
            raise ModelError(f"{option}= takes the name of the {option}, as text; got {value!r}.")
    if decimal not in (None, ".", ","):
        raise ModelError(f"decimal= must be '.' or ',', not {decimal!r}.")


def _table(
    name: str, data: bytes, sheet: str | None, encoding: str | None, finder: HeaderFinder, names: tuple[Names, Names]
) -> Table:
    """The cells of a file, whose content tells its kind better than its name does."""
    if data.startswith(b"PK\x03\x04"):
        from bnrel.files.logs.workbook import read_workbook

        return read_workbook(name, data, sheet, finder.is_log)
    for start, message in _NOT_LOGS.items():
        if data.startswith(start):
            raise ModelError(f"{name} {message}")

    def known(cell: str) -> bool:
        return cell in names[0] or cell in names[1] or finder.knows(cell) or bool(outcome(cell)) or is_total(cell)

    table = read_text(name, decode(name, data, encoding, known), finder.score)
    if sheet is not None:
        table.notes.append(f"A text file has no sheets, so sheet={sheet!r} played no part.")
    return table


def _gather(net: Network, body: Body, owners: Owners, entries: Entries) -> list[Added]:
    """The evidence in all the rows, checked against the network."""
    tallies: dict[tuple[str, str | None, float], Tally] = {}
    whose: list[object] = []
    for row in body.rows:
        entries.start(row)
        target, profile = owners.of(entries)
        quality = entries.read("quality", lambda cell: fraction(entries.numbers.share(cell), "a quality"))
        key = (target.name, profile, 1.0 if quality is None else quality)
        if key not in tallies:
            tallies[key] = Tally(row.number, key[2])
        entries.add(target, tallies[key])
        whose.append(key[:2])
    owners.finish()
    check_running(body, whose)
    added: list[Added] = []
    trial = net.copy()
    for (name, profile, _), tally in tallies.items():
        try:
            for evidence in tally.evidence(Lifetimes in owners.target(name).accepts):
                trial.observe(name, evidence, profile=profile)
                added.append(Added(name, profile, evidence))
                if len(added) > MOST_PIECES:
                    raise ModelError(
                        f"the log makes over {MOST_PIECES:,} separate pieces of evidence. Round its qualities and "
                        "trial times, so that rows can be added up."
                    )
        except (ModelError, OverflowError) as error:
            raise body.table.error(str(error), tally.row) from None
    if not added:
        raise body.table.error("every count or time in it is 0, so it holds no data.")
    for item in added:
        if isinstance(item.evidence, Trials) and item.evidence.time is None and owners.target(item.name).timed:
            check_untimed(body, item.name)
            break
    return added


def _remark(body: Body, entries: Entries, numbers: Numbers) -> None:
    table, header = body.table, body.header
    if entries.unit:
        table.notes.append(
            f"Times are in {entries.unit[0]}, and are not converted: the network must use the same unit."
        )
    if "value" in entries.used and "value" in header.units:
        table.notes.append("Values are not converted: the limits of the Margin must be in the same unit.")
    if numbers.decimal == ",":
        table.notes.append("Decimals follow a comma.")
    if numbers.assumed:
        table.doubts.append(
            f"{numbers.assumed!r} was read with a decimal point. Confirm that with decimal='.', or if the point "
            "separates thousands, pass decimal=','."
        )
    if table.open_ended and body.rows[-1] is table.rows[-1]:
        table.notes.append(
            "The last row has no line end. If the file was copied or downloaded, check that it is whole."
        )
