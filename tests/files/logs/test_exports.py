"""Invented logs in the forms of other tools, in units of time, and for conditions, causes and used units."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bnrel as br
from bnrel import Exposure, Lifetimes, Measurements, Trials
from bnrel.files import observe_file, observe_table

TWO = Lifetimes(failures=[120], survivors=[300])
INSPECTED = Lifetimes(between={(0, 100): 2, (100, 200): 3}, survivors={200: 20})


def lines(log):
    return log.replace("|", "\n") + "\n"


@pytest.mark.parametrize(
    ("log", "options", "meant"),
    [
        ("Hours,Censor|120,F|300,C", {}, TWO),
        ("State F or S,Time to F or S (hr)|F,120|S,300", {}, TWO),
        ('"","hours","event"|"1",120,"Exact"|"2",300,"Right"', {}, TWO),
        ("Kilocycles\tMode|120\tSurge|300\tSuspended", {}, TWO),
        ("Failure times,Suspension times|120,300", {}, TWO),
        ("120;F|300,0;S", {"header": False, "columns": {"time": "A", "status": "B"}}, TWO),
        ("Serial,Time to,Status|,F or S,|a,120,F|b,300,S", {}, TWO),
        ("Start,End,Frequency|*,100,2|100,200,3|200,*,20", {}, INSPECTED),
        ("Start,End,Frequency|NA,100,2|100,200,3|200,NULL,20", {}, INSPECTED),
        ("Lower Upper Event Count|100 100 Left 2|100  200 Interval 3|200 200 Right 20", {}, INSPECTED),
        (
            "Number in State,Last Inspected,State F or S,State End Time|2,0,F,100|3,100,F,200|20,100,S,200",
            {},
            INSPECTED,
        ),
        ("Entry age,Age,Status|100,120,F|0,300,S", {}, Lifetimes(failures=[120], survivors=[300], entered=[100])),
    ],
)
def test_an_export_is_read_as_it_is(read, data, log, options, meant):
    read(lines(log), device="bearing", **options)
    assert data() == {"bearing": [meant]}


def test_c_beside_s_may_be_complete(refused):
    refused(lines("Hours,Status|120,C|200,F|300,S"), "'C' is not clear", device="bearing")


BOTH = {"valve": [Trials(2, failures=0)], "阀门": [Trials(3, failures=1)]}


@pytest.mark.parametrize(
    ("log", "options", "meant"),
    [
        ("Test,valve,阀门|1,pass,fail|2,pass,pass|3,,pass", {}, BOTH),
        (",valve,,阀门,|Date,Trials,Failures,Trials,Failures|2024-01-01,2,0,1,0|2024-01-02,,,2,1", {}, BOTH),
        ("valve passed,valve failed,阀门 passed,阀门 failed|2,0,2,1", {}, BOTH),
        ("valve,阀门|0,1|0,0|,0", {"columns": {"failed": "*"}}, BOTH),
        ("Device,Result,|,Passed,Failed|valve,2,0|阀门,2,1", {}, BOTH),
        ("Serial,thrust (kN)|1,10.2|2,9.9", {}, {"thrust": [Measurements([10.2, 9.9])]}),
    ],
)
def test_columns_for_each_device(read, data, log, options, meant):
    read(lines(log), **options)
    assert data() == meant


def test_bare_figures_under_a_name(read, refused, data):
    refused(lines("Trials,valve,阀门|10,1,0"), "columns={'failures': '\\*'}")
    read(lines("fan,bearing|600,30|1200,"), doubt="age at failure")
    assert data() == {"fan": [Lifetimes(failures=[600, 1200])], "bearing": [Lifetimes(failures=[30])]}


@pytest.mark.parametrize("time_unit", ["hours"])
class TestUnits:
    @pytest.mark.parametrize(
        ("log", "options"),
        [
            ("Time (min),Status|7200,F|18000,S", {}),
            ("Days,Status|5,F|12.5,S", {}),
            ("Time,Status|(s),|432000,F|1080000,S", {}),
            ("Time,Status|5 days,F|300 h,S", {}),
            ("Time,Einheit,Status|120,Std.,F|18000,Min,S", {}),
            ("Time,Units,Status|120,Hrs.,F|18000,min,S", {}),
            ("Time,Unit,Status|120,tuntia,F|18000,min,S", {"time_unit": "h"}),
            ("Time,Status|5,F|12.5,S", {"time_unit": "d"}),
            ("Aika (vrk),Status|5,F|12.5,S", {"time_unit": "d", "columns": {"time": "Aika (vrk)"}}),
            ("Duration,Status|120:00:00,F|300:00:00,S", {}),
            ("Time (min),Status|7200:00,F|18000:00,S", {}),
            ("A,B,Status|1/13/2024,1/18/2024,F|1/1/2024,1/13/2024 12:00 PM,S", {"columns": {"start": "A", "end": "B"}}),
            ("A,B,Status|28-Feb-24,4 Mar 2024,F|1.1.2024,2024-01-13T12:00,S", {"columns": {"start": "A", "end": "B"}}),
        ],
    )
    def test_times_are_converted(self, read, data, log, options):
        assert read(lines(log), device="fan", **options).time_unit == "h"
        assert data() == {"fan": [TWO]}

    @pytest.mark.parametrize(
        ("log", "options", "message"),
        [
            ("Cycles,Status|20,F", {}, "cannot be converted"),
            ("Aika (vrk),Status|5,F", {"columns": {"time": "Aika (vrk)"}}, "'vrk'.*time_unit='h'"),
            ("Time,Unit,Status|1,tuntia,F|2,vrk,S", {"time_unit": "h"}, "neither 'tuntia' nor 'vrk'"),
            ("Time (min),Status|20,F", {"time_unit": "h"}, "says otherwise"),
            ("Time,Status|14:02,F", {}, "time of day"),
            ("A,B,Status|1/2/2024,1/3/2024,F", {"columns": {"start": "A", "end": "B"}}, "day or the month first"),
            ("A,B,Status|2024-02-01,2024-01-01,F", {"columns": {"start": "A", "end": "B"}}, "come before"),
        ],
    )
    def test_refusals(self, refused, log, options, message):
        refused(lines(log), message, device="fan", **options)

    def test_the_summary_says_so(self, read):
        assert "Times in min were converted to h" in str(read("Time (min),Status\n600,F\n", device="fan"))
        read("All times in minutes\nTime,Status\n600,F\n", device="fan", doubt="time_unit='min'")


def test_without_a_unit_two_logs_must_agree(net, read, refused):
    read("Time (h),Status\n120,F\n", device="fan")
    refused("Minutes,Status\n600,F\n", "earlier log.*time_unit", device="fan")


@pytest.mark.parametrize("time_unit", ["landings"])
def test_the_unit_of_the_network_is_a_header(read, data):
    read("Landings,Status\n120,F\n300,S\n", device="fan")
    assert data() == {"fan": [TWO]}


def test_a_range_stays_a_piece_of_its_own(read, refused, data):
    read("device,n,f,total time\nvalve,100,1-3,\nvalve,50,0,\nvalve,20,1,\nfan,,≤2,900\n")
    ranged = [Trials(100, failures=(1, 3)), Trials(70, failures=1)]
    assert data() == {"valve": ranged, "fan": [Exposure(900, failures=(0, 2))]}
    refused("device,n,f\nvalve,9,3-1\n", "lower end")


class TestSystems:
    @pytest.fixture(autouse=True)
    def drive(self, net):
        net.device("pump", br.Exponential())
        net.system("drive", br.series("fan", "pump"))

    def test_causes(self, read, refused):
        summary = read(lines("result,qty,cause|pass,8,|fail,2,Valve|fail,1,operator error"), device="stage")
        found = [(item.evidence, item.cause) for item in summary.added]
        assert found == [(Trials(9, failures=1), None), (Trials(2, failures=2), "valve")]
        assert "unknown: 'operator error'" in str(summary)
        refused("result,cause\nfail,bearing\n", "row 2.*not a device or subsystem inside", device="stage")

    def test_lives_and_hours(self, read):
        summary = read(lines("hours,failure mode|120,pump|300,suspended"), device="drive")
        found = [(item.evidence, item.cause) for item in summary.added]
        assert found == [(Lifetimes(failures=[120]), "pump"), (Lifetimes(survivors=[300]), None)]
        assert read("total time,failures\n500,2\n", device="drive").added[0].evidence == Exposure(500, failures=2)
        assert read("hours,status\n120,F\n300,S\n", device="stage").added[0].evidence == TWO


def test_a_normal_life(net, read, data):
    net.device("belt", br.NormalLife())
    read("hours,status\n120,F\n300,S\n", device="belt")
    assert data() == {"belt": [TWO]}


class TestConditions:
    @pytest.fixture
    def net(self):
        net = br.Network()
        net.profile("use", time=100, conditions={"temperature": 10})
        net.device("chip", br.Exponential())
        net.device("valve")
        net.effect("heat", ["chip"], br.Arrhenius("temperature", unit="C", energy=0.7))
        return net

    @pytest.mark.parametrize(("title", "columns"), [("Temperature (°C)", None), ("Oven", {"temperature": "Oven"})])
    def test_a_column_supplies_one(self, read, title, columns):
        log = f"device,{title},trials,failures|chip,60,5,1|chip,80,4,2|chip,60,5,0|valve,,9,0|valve,10,1,0"
        found = [(item.conditions, item.evidence) for item in read(lines(log), columns=columns).added]
        hot = [({"temperature": 60}, Trials(10, failures=1)), ({"temperature": 80}, Trials(4, failures=2))]
        assert found == [*hot, (None, Trials(10, failures=0))]

    def test_refusals(self, refused):
        refused("device,temperature,n,f\nchip,,5,1\n", "row 2, column 'temperature'.*blank")
        refused("device,temperature,n,f\nvalve,60,5,1\n", "row 2.*No effect")
        refused("device,temperature (K),n,f\nchip,333,5,1\n", "takes this temperature in 'C'")


class TestFrames:
    pd = pytest.importorskip("pandas")

    @pytest.mark.parametrize("time_unit", ["h"])
    def test_timedeltas_dates_and_missing_values(self, net, data):
        pd, start = self.pd, self.pd.Timestamp("2024-01-01")
        frame = pd.DataFrame({"age": pd.to_timedelta([5, 12.5], "D"), "failed": [True, False], "note": ["x", None]})
        observe_table(net, frame.assign(device="fan").set_index("device"))
        dated = frame.assign(In=start, Out=start + frame["age"]).drop(columns="age")
        observe_table(net, dated, device="bearing", columns={"start": "In", "end": "Out"})
        assert data() == {"fan": [TWO], "bearing": [TWO]}

    def test_numbered_columns(self, net, data):
        observe_table(net, self.pd.DataFrame([[120, "F"], [300, "S"]]), device="fan", columns={"time": 0, "status": 1})
        assert data() == {"fan": [TWO]}

    def test_refusals(self, net):
        frame = self.pd.DataFrame({"device": "valve", "trials": [5, 5], "failures": [0, None]})
        with pytest.raises(br.ModelError, match="the table, row 2, column 'failures'.*blank"):
            observe_table(net, frame)
        with pytest.raises(br.ModelError, match="observe_file reads a file"):
            observe_table(net, "log.csv")
        with pytest.raises(br.ModelError, match="from_networkx"):
            observe_table(br.files.graphs.to_networkx(net), frame)

    @settings(max_examples=25, deadline=None, derandomize=True)
    @given(st.lists(st.tuples(st.integers(1, 9999), st.booleans(), st.integers(1, 40)), min_size=1, max_size=8))
    def test_a_frame_and_its_file_give_what_would_be_typed(self, tmp_path_factory, rows):
        frame = self.pd.DataFrame(
            [(60 * t, "F" if f else "S", n) for t, f, n in rows], columns=["Minutes", "Status", "Qty"]
        )
        frame.to_csv(path := tmp_path_factory.mktemp("frames") / "log.csv")
        ages = [[t for t, f, n in rows for _ in range(n) if f == failed] for failed in (True, False)]
        for observe, source in ((observe_table, frame), (observe_file, path)):
            net = br.Network(time_unit="h")
            net.device("x", br.Weibull(shape=2))
            assert observe(net, source, device="x").added[0].evidence == Lifetimes(failures=ages[0], survivors=ages[1])
