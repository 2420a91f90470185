"""Invented logs that look like plain ones and are not, and plain ones that look odd. `|` starts a new line."""

import openpyxl
import pytest

import bnrel as br


@pytest.fixture
def time_unit():
    return "h"


def lines(text):
    return text.replace("|", "\n")


RIGS = "Date,Rig,Cumulative trials,Cumulative failures|2024-01-01,A,10,0|2024-01-01,B,12,0|2024-02-01,A,25,1|"
RIGS += "2024-02-01,B,28,1|2024-03-01,A,40,1|2024-03-01,B,45,1"
STOPPED = [
    ("valve", "Month,Cumulative trials,Failures|Jan,10,0|Feb,25,0|Mar,40,0|Apr,8,0|May,20,0", "start again"),
    ("valve", RIGS.replace(",12,", ",5,"), "cumulative=True"),
    (
        "valve",
        "Date,Total trials,Total failures|2024-04-01,62,1|2024-03-01,40,1|2024-02-01,25,0|2024-01-01,10,0",
        "fall",
    ),
    ("fan", "Serial,Hours,Result|A1,250,pass|A1,500,pass|a1,500,pass|A1,1000,pass", "read-outs"),
    ("bearing", "Time,Status,Inspected every|210,F,week|480,S,week", "'time_unit': 'Inspected every'"),
    ("bearing", "Hours,Status,Taille du lot|500,F,12|800,F,7|1000,S,1", "'count': 'Taille du lot'"),
    ("fan", "Trials,Failures,Test length|20,0,2 h", "'time': 'Test length'"),
    ("bearing", "Time,UoM,Status|210,Zeiteinh,F|480,Betr.-Std,S", "cannot be converted"),
    ("bearing", "Hours,Failure mode|210,Surge|300,None", "'cause': 'Failure mode'"),
]
DOUBTED = [
    ("fan", "Serial,Hours,Result|A1,250,pass|,500,pass|,1000,pass|A2,250,pass|,500,pass", "more than once"),
    ("fan", "Serial,Hours,Result|A1,1000,pass|A1,250,pass|A1,500,pass|A2,900,pass|A2,250,pass", "more than once"),
    ("fan", "Trials,Failures,Test period|20,0,48|10,0,24", "whole mission"),
    ("fan", "Trials,Failures,Remarks|20,0,ran 2 h each", "whole mission"),
    ("valve", "Trials,Failures,Ratés|20,0,2", "may matter"),
    ("valve", "Shot,Result,Dichtheit|1,pass,n.i.O.|2,pass,", "counts no failure"),
    ("valve", "Shot,Range,Result|1,45,pass|2,50,pass|3,47,fail", "may matter"),
    ("bearing", "Hours,Status,Rig load|500,F,12|800,F,12|1000,S,1", "differs"),
]
TWO = br.Lifetimes(failures=[210], survivors=[480])
READ = [
    ("Type,Time,Status|H,210,F|D,480,S", {}, TWO),
    ("Unit,Hours,Status|A,210,F|D,480,S", {}, TWO),
    ("Entry,Hours,Status|1,210,F|2,480,S", {}, TWO),
    ("Hours,Censoring Indicator|210,Failed|480,Censored", {}, TWO),
    ("Time,UoM,Status|12600,mn,F|480,h,S", {}, TWO),
    *(
        (f"{title},Status|12600,F|28800,S", {"time": title}, TWO)
        for title in ("Minutes run", "durationMinutes", "Betriebsminuten", "运行分钟数")
    ),
    (
        "Start,End,Freq|,100,2|100,200,3|200,,20",
        {},
        br.Lifetimes(between={(0, 100): 2, (100, 200): 3}, survivors={200: 20}),
    ),
]


@pytest.mark.parametrize(("device", "text", "message"), STOPPED)
def test_stopped(refused, device, text, message):
    refused(lines(text), message, device=device)


@pytest.mark.parametrize(("device", "text", "message"), DOUBTED)
def test_doubted(read, device, text, message):
    assert read(lines(text), message, device=device).warnings


@pytest.mark.parametrize(("text", "columns", "meant"), READ)
def test_read_as_meant(read, text, columns, meant):
    assert [item.evidence for item in read(lines(text), device="bearing", columns=columns).added] == [meant]


def test_a_running_total_for_each_rig(read):
    read(lines(RIGS), "If each 'Rig' has its own", device="valve", cumulative=True)
    added = read(lines(RIGS), device="Zünder", cumulative=True, columns={"serial": "Rig"}).added
    assert added[0].evidence == br.Trials(85, failures=2)


def test_running_totals_of_one_unit(read):
    text = "Serial,Cumulative hours,Cumulative failures|A,100,0|A,250,1|A,400,1|B,50,0"
    assert read(lines(text), device="fan", columns={"serial": "Serial"}).added[0].evidence == br.Exposure(
        450, failures=1
    )


def test_failures_that_may_or_may_not_run_on(read):
    read(
        lines("Month,Hours,Failures|Jan,1000,0|Feb,2000,1|Mar,3000,1"),
        "running totals too",
        device="fan",
        cumulative=True,
    )


def test_a_sheet_of_results_in_another_language(read, tmp_path):
    book = openpyxl.Workbook()
    other = book.create_sheet("Suite")
    for sheet, text in ((book.active, "Serial,Result|a,pass|b,pass"), (other, "Série,Résultat|c,échec|d,réussi")):
        for row in text.split("|"):
            sheet.append(row.split(","))
    book.save(tmp_path / "log.xlsx")
    read(tmp_path / "log.xlsx", "Suite", device="valve")


def test_a_system_that_passes_or_fails_a_run_has_no_age(net, read):
    net.system("pair", br.series("fan", "bearing"))
    added = read(lines("Hours,Result|300,fail|300,pass"), device="pair").added
    assert [item.evidence for item in added] == [br.Trials(2, failures=1, time=300)]


@pytest.mark.parametrize(
    ("text", "columns", "problem"),
    [
        ("Temperature,Temp unit,Hours,Status|185,F,100,F|257,F,50,F", {}, br.ModelError),
        ("TempF,Hours,Status|185,100,F", {"temperature": "TempF"}, br.ModelError),
        ("Temp,Hours,Status|-40,100,F|-40,50,S", {}, br.BnrelWarning),
    ],
)
def test_a_temperature_on_another_scale_or_under_another_name(tmp_path, text, columns, problem):
    net = br.Network()
    net.profile("use", conditions={"temperature": 25})
    net.device("x", br.Exponential())
    net.effect("heat", ["x"], br.Arrhenius("temperature", unit="C"))
    (tmp_path / "log.csv").write_text(lines(text))
    with (pytest.raises if problem is br.ModelError else pytest.warns)(problem, match="temperature"):
        br.observe_file(net, tmp_path / "log.csv", device="x", columns=columns)
