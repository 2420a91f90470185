"""Adding the data of a test log to a network, in one pass.

The file becomes tables of cells. In each, the header is found and gives the columns their roles; contents settle the
roles that words cannot; totals are taken out; each row becomes an entry; and every column that was not read gets a
reason, a doubt or an error. The entries are then added up into evidence.
"""

import hashlib
import os
import sys
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

from bnrel.errors import ModelError, listing, warn
from bnrel.files.logs.body import Body, Cursor, collect
from bnrel.files.logs.cells.figures import Clock
from bnrel.files.logs.cells.table import MOST_BYTES, TOO_LARGE, Row, Table, read_frame
from bnrel.files.logs.cells.text import decode, read_text
from bnrel.files.logs.cells.vocabulary import is_total, outcome
from bnrel.files.logs.entries import Entries, Entry
from bnrel.files.logs.header import Header, HeaderFinder
from bnrel.files.logs.owners import Owners
from bnrel.files.logs.repeats import drop_totals, join_readouts, undo_running_totals
from bnrel.files.logs.request import Options, Request
from bnrel.files.logs.roles import settle_columns, settle_rows
from bnrel.files.logs.summary import Added, LogSummary
from bnrel.files.logs.tally import add_up, unlike_batches
from bnrel.files.logs.unread import DATES, NAMES, account, check_traced
from bnrel.files.reading import FilePath, file_name, read_bytes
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
    header: bool = True,
    time_unit: str | None = None,
    cumulative: bool | None = None,
) -> LogSummary:
    """Add the data in a CSV, TSV or xlsx test log to a network: all of it, or on an error none.

    Parameters
    ----------
    net : Network
        It must already declare the devices, profiles and conditions that the log names.
    path : str or path
        A file of at most 50 MB and 1,000,000 rows.
    columns : mapping, optional
        Headers that are not usual ones, by what they hold: ``{"trials": "Shots"}``. ``{"Hours": None}`` leaves a
        column out.
    device, profile : str, optional
        Whose data these are, in rows that do not say.
    sheet : str, optional
        The sheet of a workbook in which several hold data, or "*" for all of those.
    encoding : str, optional
        The encoding of a text file, where neither a byte-order mark nor the declared names settle it.
    decimal : {".", ","}, optional
        The decimal mark, where the figures do not settle it.
    fill_down : bool
        Take a blank device or profile cell to repeat the one above.
    totals : bool
        Look for rows of totals, and skip them. With False, every row is data.
    header : bool
        False for a log without one. `columns` then names the columns by letter: ``{"time": "A"}``.
    time_unit : str, optional
        The unit of the log's times, where it gives none or spells it in an unknown way.
    cumulative : bool, optional
        Whether each row's trials or running time include those of the rows before, where they seem to.

    Returns
    -------
    LogSummary
        What was read. Print it.

    Raises
    ------
    ModelError
        If a row is bad or can be read in two ways. The message names the file, row and column.

    Examples
    --------
    >>> import bnrel as br, pathlib, tempfile
    >>> net = br.Network("Fan", time_unit="h")
    >>> net.device("fan", br.Exponential())
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     log = pathlib.Path(folder, "fan.csv")
    ...     _ = log.write_text("Time (min),Status\\n600,F\\n1200,S\\n")
    ...     br.observe_file(net, log, device="fan").added[0].evidence
    Lifetimes(failures={10.0: 1}, survivors={20.0: 1})
    """
    options = Options(
        columns, device, profile, sheet, encoding, decimal, fill_down, totals, header, time_unit, cumulative
    )
    return read_log(net, path, options)


def observe_table(
    net: Network,
    frame: Any,
    *,
    columns: Mapping[str, str | None] | None = None,
    device: str | None = None,
    profile: str | None = None,
    decimal: Literal[".", ","] | None = None,
    fill_down: bool = False,
    totals: bool = True,
    time_unit: str | None = None,
    cumulative: bool | None = None,
) -> LogSummary:
    """Add the data in a pandas DataFrame to a network, by the rules of `observe_file`.

    Parameters
    ----------
    net : Network
    frame : pandas.DataFrame
        Timedeltas are converted to the network's `time_unit`, and a missing value is a blank cell. An index that
        holds more than row numbers counts as a column. Messages number the rows from 1.
    columns, device, profile, decimal, fill_down, totals, time_unit, cumulative : optional
        As for `observe_file`.

    Returns
    -------
    LogSummary

    Examples
    --------
    >>> import bnrel as br, pandas as pd
    >>> net = br.Network("Fan", time_unit="h")
    >>> net.device("fan", br.Exponential())
    >>> frame = pd.DataFrame({"time": pd.to_timedelta([2, 5], "D"), "failed": [True, False]})
    >>> br.observe_table(net, frame, device="fan").added[0].evidence
    Lifetimes(failures={48.0: 1}, survivors={120.0: 1})
    """
    if "pandas" not in sys.modules or not isinstance(frame, sys.modules["pandas"].DataFrame):
        cure = "br.observe_file reads a file" if isinstance(frame, str | os.PathLike) else "pd.DataFrame(...) makes one"
        raise ModelError(f"br.observe_table takes a pandas DataFrame, not {type(frame).__name__}; {cure}.")
    if isinstance(columns, Mapping):
        # A frame's columns may be labelled by numbers.
        columns = {_label(key): _label(value) for key, value in columns.items()}
    options = Options(columns, device, profile, None, None, decimal, fill_down, totals, True, time_unit, cumulative)
    table = read_frame(frame)
    return _observe(net, _finder(net, options), [table], repr(table.rows).encode(), None, str)


def _label(label: Any) -> Any:
    return str(label) if isinstance(label, int) else label


def read_log(net: Network, path: FilePath, options: Options, spell: Callable[[str], str] = str) -> LogSummary:
    """`observe_file`. Each message passes through `spell`, by which the command line offers flags for options."""
    try:
        finder, name = _finder(net, options), file_name(path)
        data = read_bytes(name, MOST_BYTES, TOO_LARGE)
        return _observe(net, finder, _tables(name, data, finder), data, os.path.abspath(name), spell)
    except ModelError as error:
        error.args = (spell(str(error)),)
        raise


def _finder(net: Network, options: Options) -> HeaderFinder:
    extend(net, [])  # This refuses a graph, whose data would go to a network that nobody holds.
    return HeaderFinder(Request(layout_of(net), options))


def _tables(name: str, data: bytes, finder: HeaderFinder) -> list[Table]:
    """The cells of a file, whose content tells its kind better than its name does."""
    request, options = finder.request, finder.request.options
    if data.startswith(b"PK\x03\x04"):
        from bnrel.files.logs.cells.workbook import read_workbook

        return read_workbook(name, data, options.sheet, finder.is_log)
    for start, message in _NOT_LOGS.items():
        if data.startswith(start):
            raise ModelError(f"{name} {message}")

    def known(cell: str) -> bool:
        declared = cell in request.devices or cell in request.profiles
        return declared or finder.knows(cell) or bool(outcome(cell)) or is_total(cell)

    table = read_text(name, decode(name, data, options.encoding, known), finder.score)
    if options.sheet is not None:
        table.notes.append(f"A text file has no sheets, so sheet={options.sheet!r} played no part.")
    return [table]


@dataclass
class _Reading:
    """What came of the rows under one header."""

    body: Body
    entries: list[Entry]
    read: dict[str, str]
    reasons: dict[str, str]
    totals: list[int]
    #: The name and message of each doubt about a single name.
    cautions: list[tuple[str, str]]


def _read(table: Table, header: Header, finder: HeaderFinder, clock: Clock) -> _Reading:
    """The pass over the rows under one header."""
    request, options = finder.request, finder.request.options
    width = len(header.titles)
    below = [row for row in table.rows if row.number > header.row.number and len(row.cells) >= min(width, 2)]
    sample = [Row(row.number, row.cells + [""] * (width - len(row.cells))) for row in below]
    settle_columns(Body(table, header, request, sample))
    body = Body(table, header, request)
    collect(body, finder)
    at = Cursor(body, clock)
    blanks_allowed = options.fill_down or request.device is not None
    totals = drop_totals(body, at.numbers, blanks_allowed) if options.totals and not options.cumulative else []
    if not body.rows and not header.device:
        raise table.error(f"there is no data under the header{', only totals' * bool(totals)}.", header.row.number)
    settle_rows(body)
    entries = Entries(at, Owners(at)).read()
    check_traced(body, entries)
    reasons = account(at, entries)
    entries = undo_running_totals(body, join_readouts(body, entries))
    at.finish()
    labels = [index for index, reason in reasons.items() if reason in (NAMES, DATES)]
    read = {index: role for role, index in reversed(header.roles.items()) if role in at.used}
    return _Reading(
        body,
        entries,
        {read[i] if i not in header.own else f"{read[i]} of {header.device}": header.title(i) for i in sorted(read)},
        {header.title(index): reason for index, reason in reasons.items()},
        totals,
        list(unlike_batches(body, entries, labels)),
    )


def _observe(
    net: Network, finder: HeaderFinder, tables: list[Table], data: bytes, path: str | None, spell: Callable[[str], str]
) -> LogSummary:
    layout, first = finder.request.layout, tables[0]
    earlier = next(((log.time_unit, f"the earlier log {log.file}") for log in layout.logs if log.time_unit), None)
    clock = Clock(layout.time_unit, finder.request.options.time_unit, earlier)
    readings = [_read(table, header, finder, clock) for table in tables for header in finder.find(table)]
    added = tuple(_gather(net, readings))
    if not added:
        raise first.error("every count or time in it is 0, so it holds no data.")
    digest, sheet = hashlib.sha256(data).hexdigest(), "*" if len(tables) > 1 else first.sheet
    if any((log.sha256, log.sheet, log.added) == (digest, sheet, added) for log in layout.logs):
        first.doubts.append("The same log was added to this network before, so its data now count twice.")
    if len(tables) > 1 and len({repr([row.cells for row in table.rows]) for table in tables}) < len(tables):
        first.doubts.append("Two sheets hold the same rows, so their data count twice. Read the sheets one by one.")

    def placed(table: Table, text: str) -> str:
        return spell(f"Sheet {table.sheet!r}: {text}" if len(tables) > 1 else text)

    names = tuple(dict.fromkeys(item.name for item in added))
    doubts = {placed(table, doubt): names for table in tables for doubt in table.doubts}
    doubts |= {placed(own.body.table, doubt): (name,) for own in readings for name, doubt in own.cautions}
    notes = [f"Sheets read: {listing((table.sheet for table in tables), 20)}."] * (len(tables) > 1)
    notes += [*(placed(table, note) for table in tables for note in table.notes), *filter(None, [clock.remark()])]
    read = {role: title for own in readings for role, title in own.read.items()}
    titles = {title for own in readings for title in own.read.values()}
    reasons = {title: why for own in readings for title, why in own.reasons.items() if title not in titles}
    summary = LogSummary(
        file=first.name,
        sha256=digest,
        encoding=first.encoding,
        delimiter=first.delimiter,
        sheet=sheet,
        columns=read,
        ignored=tuple(reasons),
        rows=len({(own.body.table.sheet, row.number) for own in readings for row in own.body.rows}),
        totals=tuple(dict.fromkeys(number for own in readings for number in own.totals)),
        added=added,
        notes=tuple(dict.fromkeys(notes)),
        warnings=tuple(doubts),
        reasons=reasons,
        time_unit=layout.time_unit or next(iter(clock.seen), None),
        path=path,
    )
    # A caution is saved with the network, so it names the file without its folder.
    where = replace(first, name=os.path.basename(first.name), sheet=first.sheet if len(tables) == 1 else None).where
    calls = [Declaration("observe", vars(item)) for item in added]
    for doubt, whose in doubts.items():
        warn(f"{where}: {doubt}")
        calls.append(Declaration("caution", {"kind": "log", "names": whose, "message": f"{where}: {doubt}"}))
    extend(net, calls)
    layout_of(net).logs.append(summary)
    return summary


def _gather(net: Network, readings: list[_Reading]) -> Iterator[Added]:
    """The evidence in all the entries, checked against the network."""
    groups: dict[object, tuple[Table, list[Entry]]] = {}
    for reading in readings:
        for entry in reading.entries:
            groups.setdefault((entry.owner, entry.cause), (reading.body.table, []))[1].append(entry)
    trial, pieces = net.copy(), 0
    for table, entries in groups.values():
        owner = entries[0].owner
        try:
            for evidence in add_up(entries):
                item = Added(
                    owner.target.name, owner.profile, evidence, dict(owner.conditions) or None, entries[0].cause
                )
                trial.observe(**vars(item))
                if (pieces := pieces + 1) > MOST_PIECES:
                    raise ModelError(
                        f"the log makes over {MOST_PIECES:,} separate pieces of evidence. Round its qualities, "
                        "conditions and trial times, so that rows can be added up."
                    )
                yield item
        except (ModelError, OverflowError) as error:
            raise table.error(str(error), entries[0].row.number) from None
