import datetime
import zipfile

import openpyxl
import pytest

import bnrel as br
from bnrel.files.logs import workbook

HEAD = ["Device", "Trials", "Failures"]
ROWS = [HEAD, ["valve", 12, 1], ["valve", 1200, 3]]
SUM = {"valve": [br.Trials(1212, failures=4)]}


@pytest.fixture
def book(tmp_path):
    """Write sheets of rows. `edit` changes the first sheet, and `replace` the saved XML."""

    def book(*sheets, edit=None, replace=()):
        made = openpyxl.Workbook()
        made.remove(made.active)
        for number, rows in enumerate(sheets, 1):
            sheet = made.create_sheet(f"S{number}")
            for row in rows:
                sheet.append(row)
        if edit:
            edit(made["S1"])
        path = tmp_path / "log.xlsx"
        made.save(path)
        with zipfile.ZipFile(path) as archive:
            parts = {name: archive.read(name).decode().replace("<v />", "<v></v>") for name in archive.namelist()}
        for old, new in replace:
            assert any(old in text for text in parts.values())
            parts = {name: text.replace(old, new) for name, text in parts.items()}
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, text in parts.items():
                archive.writestr(name, text)
        return path

    return book


def test_a_title_gaps_and_numbers_as_text(book, read, data):
    rows = [["Valve tests"], [], [None, *HEAD, "Date"], [None, " Valve ", "12", 1.0, datetime.date(2024, 3, 1)]]
    summary = read(book([*rows, [], [None, "valve", 1200, 3]], edit=lambda sheet: sheet.merge_cells("A1:E1")))
    assert data() == SUM and (summary.sheet, summary.encoding) == ("S1", None)


def test_a_stored_number_needs_no_decimal_mark(book, read, data):
    read(book([["device", "value"], ["thrust", 1.234], ["thrust", "9,5"]]))
    assert data() == {"thrust": [br.Measurements([1.234, 9.5])]}


def test_a_name_that_is_a_number_and_flags_that_are_booleans(net, book, read, data):
    net.device("101")
    read(book([["device", "failed"], [101, True], [101, False]]))
    assert data() == {"101": [br.Trials(2, failures=1)]}


def test_a_merged_name_stands_for_its_rows(book, read, data):
    read(book(ROWS, edit=lambda sheet: sheet.merge_cells("A2:A3")))
    assert data() == SUM


def test_a_merged_count_is_not_repeated(book, refused):
    refused(book(ROWS, edit=lambda sheet: sheet.merge_cells("B2:B3")), "row 3, column 'Trials'.*merged")


def test_a_sum_formula_marks_a_total(book, read, data):
    assert read(book([*ROWS, ["valve", "=SUM(B2:B3)", "=SUM(C2:C3)"]])).totals == (4,)
    assert data() == SUM


@pytest.mark.parametrize("row", [["valve", 12, "=2-1"], ["=A2", "=B2", "=C2"]])
def test_a_formula_without_a_result(book, refused, row):
    refused(book([*ROWS, row]), "sheet 'S1', row 4.*no stored result")


def test_a_formula_with_a_result(book, read, refused, data):
    rows = [HEAD, ["valve", "=12+1200", 4], ["阀门", 5, "=1-1"]]
    results = [("1200</f><v>", "1200</f><v>1212"), ("1-1</f><v>", "1-1</f><v>0")]
    refused(book(rows, replace=results), "row 3.*no stored result")
    read(book(rows, replace=[*results, ('fullCalcOnLoad="1"', "")]))
    assert data() == {**SUM, "阀门": [br.Trials(5, failures=0)]}


@pytest.mark.parametrize("value", [datetime.date(2024, 5, 10), datetime.timedelta(hours=30)])
def test_a_number_that_became_a_date(book, refused, value):
    refused(book([["device", "time", "status"], ["fan", value, "F"]]), "row 2, column 'time'.*date")


def test_the_one_sheet_that_is_a_log_is_found(book, read, data):
    summary = read(book([["Read me"]], ROWS, []))
    assert data() == SUM and summary.sheet == "S2" and "Sheets not read: 'S1', 'S3'" in str(summary)


def test_several_logs_need_a_choice(book, read, refused, data):
    path = book([HEAD, ["valve", 1, 1]], ROWS)
    refused(path, "several sheets.*sheet='S1'")
    refused(path, "no sheet 'S22'.*Did you mean 'S2'", sheet="S22")
    read(path, sheet="s2")
    assert data() == SUM


def test_hidden_rows_count_with_a_doubt(book, read, data):
    read(book(ROWS, edit=lambda sheet: setattr(sheet.row_dimensions[3], "hidden", True)), doubt="Hidden.*row 3")
    assert data() == SUM


def test_a_wrongly_stated_range_loses_no_row(book, read, data):
    read(book(ROWS, replace=[('ref="A1:C3"', 'ref="A1:C2"')]))
    assert data() == SUM


def test_damage(book, refused, tmp_path):
    refused(book(ROWS).read_bytes()[:-200], "damaged")
    refused(book(ROWS, replace=[("</sheetData>", "")]), "damaged")
    with zipfile.ZipFile(tmp_path / "log.ods", "w") as archive:
        archive.writestr("content.xml", "")
    refused(tmp_path / "log.ods", "not an xlsx workbook")


def test_the_size_limits(book, refused, monkeypatch):
    refused(book(ROWS, replace=[('<row r="3"', '<row r="999999999"')]), "over the limit")
    monkeypatch.setattr(workbook, "MOST_UNPACKED", 100_000)
    refused(book(ROWS, replace=[("</sheetData>", " " * 200_000 + "</sheetData>")]), "unpacks to more")
