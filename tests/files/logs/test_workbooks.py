import datetime
import zipfile

import openpyxl
import pytest

import bnrel as br
from bnrel.files.logs.cells import workbook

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


@pytest.mark.parametrize(
    ("value", "message"), [(datetime.date(2024, 5, 10), "date"), (datetime.timedelta(hours=30), "time_unit=")]
)
def test_a_number_that_became_a_date(book, refused, value, message):
    refused(book([["device", "time", "status"], ["fan", value, "F"]]), f"row 2, column 'time'.*{message}")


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


@pytest.mark.parametrize(
    "later",
    [
        [["Device", "Trials", "Duds"], ["valve", 30, 4]],
        [["Gerät", "Versuche", "Ausfälle", "Prüfer"], ["Ventil", 30, 4, "KL"]],
        [["valve", 30, 4], ["valve", 10, 0]],
    ],
)
def test_a_second_sheet_of_data_under_any_header(book, refused, later):
    refused(book(ROWS, later), r"'S1', 'S2'.*sheet='\*'")


def test_another_sheet_with_figures_is_doubted(book, read, data):
    read(book(ROWS, [["Rig"], ["Pressure", 5], ["Flow", 12]]), doubt="'S2'.*sheet='S1'")
    assert data() == SUM


def test_all_sheets_of_data(book, read, data):
    summary = read(book(ROWS[:2], [["Read me"]], [["Failures", "Trials", "Device"], [3, 1200, "valve"]]), sheet="*")
    assert data() == SUM and summary.rows == 2
    assert "Sheets read: 'S1', 'S3'" in str(summary) and "Sheets not read: 'S2'" in str(summary)


def test_all_sheets_are_all_or_nothing(book, read, refused):
    refused(book(ROWS, [["Device", "Trials", "Duds"], ["valve", 30, 4]]), "sheet 'S2'.*'Duds'", sheet="*")
    refused(book(ROWS, ROWS, edit=lambda sheet: setattr(sheet, "title", "Summary")), "sum up the others", sheet="*")
    read(book(ROWS, ROWS), sheet="*", doubt="same rows")


def test_a_sheet_for_each_device(book, read, data):
    path = book([HEAD[1:], [5, 0]], [HEAD, ["阀门", 7, 1]], edit=lambda sheet: setattr(sheet, "title", "Valve"))
    read(path, sheet="*")
    assert data() == {"valve": [br.Trials(5, failures=0)], "阀门": [br.Trials(7, failures=1)]}


def formats(**cells):
    return lambda sheet: [setattr(sheet[cell], "number_format", text) for cell, text in cells.items()]


@pytest.mark.parametrize("time_unit", ["h"])
def test_units_in_formats_and_durations(book, read, refused, data):
    rows = [["time", "status"], [600, "F"], [2, "S"], [datetime.timedelta(hours=30, minutes=30), "S"]]
    refused(book(rows, edit=formats(A2='0 "min"', A3='0 "fortnights"')), "row 3.*'fortnights'", device="fan")
    refused(book(rows, edit=formats(A2='0 "min"')), "row 3.*some have none", device="fan")
    read(book(rows, edit=formats(A2='#,##0.0" min";[Red]-0', A3="0\\ \\d")), device="fan")
    assert data() == {"fan": [br.Lifetimes(failures=[10], survivors=[48, 30.5])]}


def test_a_percent_format_is_as_in_text(book, read, refused, data):
    refused(book([HEAD, ["valve", 100, 1]], edit=formats(C2="0%")), "whole number.*100%")
    refused(book([["device", "value"], ["thrust", 0.95]], edit=formats(B2="0.0%")), "'95%' is not a plain number")
    read(book([[*HEAD, "quality"], ["valve", 12, 1, 0.8]], edit=formats(B2='0 "shots"', D2="0%")))
    assert data() == {"valve": [br.Trials(12, failures=1, quality=0.8)]}


@pytest.mark.parametrize("time_unit", ["d"])
def test_ages_from_stored_dates(book, read, data):
    rows = [["In", "Out", "Status"], [datetime.date(2024, 2, 27), datetime.datetime(2024, 3, 1, 12), "F"]]
    read(book(rows), device="fan", columns={"start": "In", "end": "Out"})
    assert data() == {"fan": [br.Lifetimes(failures=[3.5])]}


def test_a_column_without_a_header_is_judged_too(book, refused):
    refused(book([["time", "status"], [53, "F", 1], [99, "S", 70]]), "column 'C'.*number of units", device="fan")


def test_merged_headers_on_two_lines(book, read, data):
    def merge(sheet):
        sheet.merge_cells("A1:A2")
        sheet.merge_cells("B1:C1")

    read(book([["Device", "Number of"], [None, "trials", "failures"], *ROWS[1:]], edit=merge))
    assert data() == SUM
