"""Each column has a role or a reason. The logs are invented; the Finnish headers are in no vocabulary of bnrel's."""

import ast
import re

import pytest

import bnrel as br
from bnrel import Exposure, Lifetimes, Trials


def lines(log):
    return log.replace("|", "\n") + "\n"


HARMLESS = [
    ("bearing", "Serial,Lot,Rig,Hours,Status|1041,1,2,120,F|2210,1,1,300,S|1877,2,2,400,S"),
    ("bearing", "No.,Hours,Status,Failure mode,Comment|1,120,F,crack,to lab|2,300,S,,no failure|3,300,S,none,"),
    ("bearing", "Unit,Part No,Hours,Status,Temperature|U1,4711,120,F,85|U2,4711,300,S,85"),
    ("bearing", "Start date,End date,Hours,Status|2024-01-01,2024-02-01,120,F|2024-01-01,2024-03-01,300,S"),
    ("bearing", "Sarja,Hours,Status,Tekijä|1,120,F,KL|2,200,F,KL|3,300,S,KL|4,100,F,MB|5,400,S,MB"),
    ("bearing", "Hours,Status,Shift,Side|120,F,Day,left|200,F,Night,right|300,S,Day,left"),
    ("bearing", "Sample,Cycles to failure,Remarks|1,210,|2,480,crack|3,533,"),
    ("bearing", "Lot,Item,Hours,Status|A,ball,100,F|A,ball,200,S|B,ball,250,S|B,ball,300,S"),
    ("bearing", "Rig,Life,Failure mode|1,210,kein Druck|2,480,still leaking|1,533,"),
    ("valve", "S/N,Result|7,pass|9,fail"),
    ("valve", "Date,Trials,Failures,Pass rate,Hyvät|2024-01-01,10,0,100%,10|2024-02-01,25,1,96%,24"),
    ("valve", "Lot,Total trials,Total failures|A,30,0|B,25,1|C,40,0"),
    ("valve", "Serial,Result,Duration|A,pass,3|A,pass,5|B,fail,2"),
    ("fan", "Month,Hours,Failures|Jan,700,0|Feb,650,1|Mar,720,0"),
    ("fan", "Serial,Hours,Result|A1,100,pass|A1,50,pass|A2,70,fail"),
    ("thrust", "Sample,Value,Unit,Lower,Upper|1,10.2,kN,9,11|2,9.9,kN,9,11"),
]


@pytest.mark.parametrize(("device", "log"), HARMLESS)
def test_what_cannot_matter_is_left_out_with_a_reason(read, device, log):
    summary = read(lines(log), device=device)
    assert sorted([*summary.columns.values(), *summary.reasons]) == sorted(log.split("|")[0].split(","))


READOUTS = "A1,250,pass|A2,250,pass|A1,500,pass|A2,500,fail"
ONCE_EACH = Lifetimes(survivors=[500], between=[(250, 500)])
#: The log, the column that stops it, and what it holds by the first cure that the message offers.
STOPPED = [
    ("bearing", "Hours,Status,Kpl|500,F,12|1000,S,1", "Kpl", Lifetimes(failures={500: 12}, survivors=[1000])),
    ("bearing", "Hours,Status,No.|53,F,1|99,S,70", "No.", Lifetimes(failures=[53], survivors={99: 70})),
    ("bearing", "Hours,Status,Anzahl|53,F,1|99,S,2", "Anzahl", Lifetimes(failures=[53], survivors={99: 2})),
    ("valve", "Result,Kpl|pass,11|fail,2", "Kpl", Trials(13, failures=2)),
    ("fan", "Lot,Hours,Kpl,Failures|A,1000,77,0|B,1000,77,1", "Kpl", Trials(154, failures=1, time=1000)),
    ("fan", "Alku,Loppu,Status|1.1.2024,3.1.2024,S|27.2.2024,1.3.2024,F", "Loppu",
     Lifetimes(failures=[72], survivors=[48])),
    ("fan", "Serial,Hours,Result|" + READOUTS, "Serial", ONCE_EACH),
    ("fan", "Laite,Hours,Result|" + READOUTS, "Laite", ONCE_EACH),
    ("fan", "S/N,Hours,Result|" + "|".join(READOUTS.split("|")[::-1]), "S/N", ONCE_EACH),
    ("fan", "Laite,Hours,Failures|1,250,0|2,250,1|1,600,1|2,600,0", "Laite", Exposure(1200, failures=2)),
    ("valve", "Week,Total trials,Total failures|1,10,1|2,18,1|3,25,1", "Total", Trials(25, failures=1)),
    ("valve", "Trials to date,Failures to date|40,2|25,1|10,1", "Trials to date", Trials(40, failures=2)),
    ("fan", "Cumulative hours,Failures|100,1|250,1|900,1", "Cumulative", Exposure(900, failures=3)),
    ("bearing", "Edellinen,Time,Status|0,500,F|500,900,S", "Edellinen", Lifetimes(between=[(0, 500)], survivors=[900])),
    ("bearing", "Life,Remarks|210,|480,crack|1000,runout", "Remarks", Lifetimes(failures=[210, 480], survivors=[1000])),
    ("bearing", "Life,Huom|210,Riss|1000,Durchläufer", "Huom", Lifetimes(failures=[210], survivors=[1000])),
    ("bearing", "Life,Tila|210,F|1000,S", "Tila", Lifetimes(failures=[210], survivors=[1000])),
    ("bearing", "Life,Lippu|210,0|1000,1", "Lippu", Lifetimes(failures=[210], survivors=[1000])),
    ("bearing", "Failures,Survivors|210,900|,900", "Survivors", Lifetimes(failures=[210], survivors={900: 2})),
    ("bearing", "Failure times,Survivors|210,900", "Survivors", Lifetimes(failures=[210], survivors=[900])),
    ("fan", "Serial,Kesto,Result|A,12,pass|B,31,fail", "Kesto", Lifetimes(failures=[31], survivors=[12])),
]  # fmt: skip


@pytest.mark.parametrize("time_unit", ["h"])
@pytest.mark.parametrize(("device", "log", "column", "meant"), STOPPED)
def test_what_changes_the_meaning_stops_the_log_and_its_cure_works(read, data, device, log, column, meant):
    with pytest.raises(br.ModelError, match=re.escape(column)) as stopped:
        read(lines(log), device=device)
    option, value = re.search(r"pass (columns|cumulative)=(\{.*?\}|True)", str(stopped.value)).groups()
    read(lines(log), device=device, **{option: ast.literal_eval(value)})
    assert data() == {device: [meant]}


@pytest.mark.parametrize(
    ("device", "log", "message"),
    [
        ("fan", "Alku,Age,Status|4000,5200,F|4500,6000,S", "columns={'entered': 'Alku'}"),
        ("bearing", "Life,Huom|210,|480,halki|1000,kesti|1000,kesti", "'Huom'.*2 units of the highest age"),
        ("bearing", "Life,Remarks|210,|430,removed", "'removed' in row 3"),
        ("bearing", "Time,Mode|210,suspension arm|300,runout", "may or may not be a failure"),
        ("bearing", "Life,Mode|210,none|300,wear", "'none' in row 2"),
        ("fan", "Serial,Status|A,S|B,F", "no column gives a time"),
        ("fan", "Start,End,Status|10,100,F|100,200,S", "'after': 'Start'.*'entered': 'Start'"),
        ("bearing", "hours,kpl,failed|400,39,0|1000,53,4", "not understood: 'kpl'"),
        ("valve", "Kerrat,Failures|10,1", "not understood: 'Kerrat'"),
        ("bearing", "120,F|300,S", "header=False"),
        ("valve", "pass|pass|fail", "header=False"),
        ("stage", "result,part|pass,|fail,valve", "columns={'cause': 'part'}"),
    ],
)
def test_other_refusals(refused, device, log, message):
    refused(lines(log), message, device=device)


def test_a_first_row_is_not_lost_as_a_header(refused):
    refused("1517\n1202\n", "header=False", device="bearing", columns={"failure_time": "1517"})


@pytest.mark.parametrize(
    ("device", "log", "doubt"),
    [
        ("bearing", "Hours,Status,Kpl|53,F,1|70,F,2|99,S,2", "'Kpl'.*may matter"),
        ("bearing", "Hours,Status,Celsius|53,F,40|99,S,80", "'Celsius'.*differs between rows"),
        ("bearing", "Hours,Status,Notes|53,S,broken at teardown", "row 2, which counts no failure"),
        ("bearing", "Life|210|480|1000|1000|1000", "3 units count as failed at 1000"),
        ("fan", "Serial,Result|A,pass|B,pass", "whole mission"),
        ("fan", "Lot,Hours,Result,Qty|A,168,pass,77|B,168,pass,77|A,500,pass,77|B,500,pass,77", "more than once"),
        ("fan", "Trial time,Trials,Failures|168,77,1|500,76,0", "read-outs of the same"),
        ("valve", "Trials,Failures|10,0|25,0|40,1|60,1", "cumulative=True"),
        ("valve", "Trials,Failures|100,0|100,1|20,9", "Row 4 differs"),
        ("fan", "Hours,Failures|9000,1|100,6", "Row 3 differs"),
        ("valve", "Lot,Result|" + "A,pass|" * 60 + "B,fail|" * 6 + "B,pass", "The batch 'B' under 'Lot' differs"),
        ("stage", "Result,Syy|pass,|fail,valve", "columns={'cause': 'Syy'}"),
    ],
)
def test_what_may_matter_is_doubted(read, device, log, doubt):
    read(lines(log), device=device, doubt=doubt)


def test_a_failure_mode_is_no_batch(read):
    assert not read(lines("Result,Huom|" + "pass,-|" * 60 + "fail,leak|" * 5 + "fail,leak"), device="valve").warnings


def test_a_doubt_reaches_the_verdicts_that_rest_on_the_log_and_is_saved(net, read, tmp_path):
    net.observe("fan", Exposure(9000, failures=1))
    net.require("stage", 0.5)
    net.require("fan", 0.5)
    read("Trials,Failures,Volts\n50,1,24\n40,0,28\n", device="valve", doubt="Volts")
    br.save(net, tmp_path / "net.json")
    with pytest.warns(br.BnrelWarning):
        verdicts = br.infer(br.load(tmp_path / "net.json")).verdicts()
    [stage], fan = ([doubt.message for doubt in own.doubts if doubt.kind == "log"] for own in verdicts)
    assert stage.startswith("log.csv: The column 'Volts'") and not fan
