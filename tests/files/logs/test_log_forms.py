"""The same data, as people and programs save it."""

import hashlib
import json

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import bnrel as br
from bnrel.files import observe_file
from bnrel.files.logs import observing as logs

HEAD = "device,trials,failures\n"
CLEAN = HEAD + "阀门,12,1\n阀门,1200,3\n"
SUM = [br.Trials(1212, failures=4)]

SAME = {
    "utf-8 with a mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "gbk": CLEAN.encode("gbk"),
    "semicolons": CLEAN.replace(",", ";").replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "full-width commas": CLEAN.replace(",", "，"),
    "a sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "title and gaps": "Tests, 2024\nResult,PASS\n\n Device , TRIALS , Failures \n\n阀门 , 12 , 1\n,,\n阀门,1200,3",
    "quoted": '"device","trials","failures"\n"阀门","12","1"\n"阀门","1,200","3"\n',
    "thousands with a point": "device;trials;failures\n阀门;12;1\n阀门;1.200;3\n",
    "thousands with a space": HEAD + "阀门,12.0,1\n阀门,1\u00a0200,3\n",
    "full-width digits": HEAD + "阀门,１２,１\n阀门,1.2E3,3\n",
    "chinese": "序号,设备名称,试验次数（次）,成功数\n1,阀门,12次,11\n2,阀门,1200次,1197\n".encode("gbk"),
    "passed and failed": "Part,Passed,Failed\n阀门,11,1\n阀门,1197,3\n",
    "all three counts": "Item,No. of tests,# passed,Number of failures\n阀门,12,11,1\n阀门,1200,1197,3\n",
    "an index column": ",device,n,f\n0,阀门,12,1\n1,阀门,1200,3\n",
    "an empty first column": ",device,trials,failures,\n,阀门,12,1,\n,阀门,1200,3,\n",
    "a note on two lines": 'device,trials,failures,note\n阀门,12,1,"leak,\nfixed"\n阀门,1200,3\n',
    "a repeated header": HEAD + "阀门,12,1\n\ufeff" + HEAD + "阀门,1200,3\n",
    "comments and a footer": "# rig 2\n" + HEAD + "阀门,12,1\n# checked, twice\n阀门,1200,3\nEnd of report",
    "a total": CLEAN + "Total,1212,4\n",
    "a chinese total": CLEAN + "合 计,1212,4\n",
    "a total on top": HEAD + "Grand total,1212,4\n阀门,12,1\n阀门,1200,3\n",
    "a total without a label": CLEAN + ",1212,4\n",
    "subtotals": "device,lot,n,f\n阀门,a,12,1\n阀门,Subtotal,12,1\n阀门,b,1200,3\n阀门 Total,,1212,4\n",
    "a mean": CLEAN + "Average,606,2\n",
    "a verdict": "device,trials,failures,result\n阀门,12,1,rejected\n阀门,1200,3,accepted\n",
    "a note that says total": "device,trials,failures,note\n阀门,12,1,total\n阀门,1200,3,total loss\n",
}


@pytest.mark.parametrize("form", SAME)
def test_the_same_counts(read, data, form):
    read(SAME[form])
    assert data() == {"阀门": SUM}


@pytest.mark.parametrize("codec", ["cp1252", "utf-8", "mac-roman", "cp850"])
def test_a_declared_name_settles_the_encoding(read, data, codec):
    read((HEAD + "ZÜNDER,5,0\n").encode(codec))
    assert data() == {"Zünder": [br.Trials(5, failures=0)]}


@pytest.mark.parametrize("row", ["valve,5,0\0\n", "valve,5,00\0\n", "valve\0,5,0\n"])
def test_a_stray_zero_byte_is_not_taken_for_utf16(refused, row):
    refused(HEAD + row, "row 2.*zero bytes")


@pytest.mark.parametrize("codec", ["utf-16-le", "utf-16-be"])
def test_chinese_in_utf16_without_a_mark(read, data, codec):
    read("设备\t试验次数\t失效数\t上\r\n阀门\t1212\t4\t上一\r\n".encode(codec))
    assert data() == {"阀门": SUM}


def test_only_garbled_names_are_called_garbled(refused):
    refused(HEAD + "阀门".encode("gbk").decode("cp1252") + ",5,0\n", "not declared.*garbled")
    refused(HEAD + "Détendeur à clé côté,5,0\n", "not declared(?!.*garbled)")


def test_gbk_that_is_valid_utf8_by_chance(net, read):
    net.device("模")
    assert read((HEAD + "模,5,0\n").encode("gbk")).encoding == "GBK"


def test_an_encoding_that_nothing_confirms_is_called_a_guess(read):
    assert "guess" in str(read("device,n,f,note\nvalve,5,0,fuß\n".encode("cp1252")))


@pytest.mark.parametrize(
    ("cells", "options", "expected"),
    [
        ("10,5|9,75", {}, [10.5, 9.75]),
        ("1,234|9,75", {}, [1.234, 9.75]),
        ("1.234|9,75", {}, [1234, 9.75]),
        ("1,234|9.75", {}, [1234, 9.75]),
        ("1.234,5|−2,5e-1", {}, [1234.5, -0.25]),
        ("1,234|0,125", {}, [1.234, 0.125]),
        ("1,234|7", {"decimal": ","}, [1.234, 7]),
        ("1,234|7", {"decimal": "."}, [1234, 7]),
    ],
)
def test_the_decimal_mark(read, data, cells, options, expected):
    read("device;value\n" + "".join(f"thrust;{cell}\n" for cell in cells.split("|")), **options)
    assert data() == {"thrust": [br.Measurements(expected)]}


def test_one_column_keeps_its_decimal_commas(read, data):
    read("value\n10,5\n9,75\n", device="thrust")
    assert data() == {"thrust": [br.Measurements([10.5, 9.75])]}


def test_an_unconfirmed_point_between_tabs_is_doubted(read, data):
    read("device\tvalue\nthrust\t1.234\n", doubt="decimal point")
    assert data() == {"thrust": [br.Measurements([1.234])]}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("device;value\nthrust;1,234\n", r"row 2, column 'value'.*decimal="),
        ("device;value\nthrust;1.234\n", "decimal="),
        ("device;value\nthrust;1,234\nthrust;1.5\nthrust;2,5\n", "decimal="),
        ("device;n;f\nvalve;12,000;0\n", "decimal="),
        ("device,value\nthrust,10,5\n", "row 2.*more cells"),
        ("device,trials,failures,note\nvalve,5,0,\nvalve,1,200,3,\n", "row 3.*more cells"),
        ("device,value\nthrust,10²\n", "not a number"),
        ("device,value\nthrust,1_0\n", "not a number"),
        ("device,value\nthrust,nan\n", "not a number"),
        ("device,value\nthrust,1e999\n", "not a number"),
        ("device,value\nthrust,<5\n", "not a number"),
        ("device,value\nthrust,10-May\n", "date"),
        (HEAD + "valve,1.2k,0\n", "whole number"),
        (HEAD + "valve,12,-1\n", "whole number"),
        (HEAD + "valve,12,0.5\n", "whole number"),
        (HEAD + "valve,12,#N/A\n", "not a number"),
        (CLEAN + "阀门,5,9\n", r"log\.csv, row 4, column 'failures'.*9 failures in 5"),
        (CLEAN + "阀门,5,\n", "row 4, column 'failures'.*blank"),
        (CLEAN + "阀门,,\n", "row 4.*no data"),
        (CLEAN + "valv,5,0\n", "row 4, column 'device'.*Did you mean 'valve'"),
        (CLEAN + "??,5,0\n", "UTF-8"),
        (CLEAN + "阀门,5", "row 4.*cut short"),
        ((CLEAN + "阀").encode()[:-1], "row 4.*cut short"),
        (CLEAN.encode() + b"valve\xff,1,0\n", "row 4.*not UTF-8"),
        (CLEAN + "\0" * 64, "damaged"),
        ('device,n,f,note\nvalve,5,0,"3 inch\nvalve,5,4,\n', "row 2.*never closed"),
        ('device,n,f,note\nvalve,5,0,"\nvalve,5,4,"\n', "row 2.*takes in the next rows"),
        (CLEAN + "device,failures,trials\nvalve,0,5\n", "row 4.*different header"),
        (CLEAN + "device,trials,successes\nvalve,5,5\n", "row 4.*different header"),
        ("valve,9,3\n" + CLEAN, "row 1.*looks like data"),
        ("valve,9,3\nvalve,4,0\n", "no header"),
        ("device,trials,failures (%)\nvalve,100,2\n", "no header"),
        ("device,n,f,device,n,f\nvalve,5,0,阀门,5,1\n", "both 'device' and 'device'"),
        ("trials,failures\n5,0\n", "device="),
        (HEAD, "no data"),
        ("device,time,status\n,(h),\n,run,\nfan,5,F\n", "row 3.*further line of the header"),
        (HEAD + "valve,0,0\n", "no data"),
        ("\n", "empty"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(64), "save it as xlsx"),
        ("<html><table>", "web page"),
    ],
)
def test_what_is_bad_or_unclear_is_refused(refused, content, message):
    refused(content, message)


class TestTotals:
    def test_they_are_listed(self, read):
        summary = read(CLEAN + "Total,1212,4\n")
        assert (summary.rows, summary.totals) == (2, (4,))

    def test_a_wrong_one_may_mean_a_lost_row(self, read, data):
        read(CLEAN + "Total,1300,9\n", doubt="no row is missing")
        assert data() == {"阀门": SUM}

    def test_a_label_in_a_log_of_one_device(self, read, data):
        read("lot,trials,failures\na,12,1\nb,1200,3\nSum,1212,4\n", device="阀门")
        assert data() == {"阀门": SUM}

    @pytest.mark.parametrize("log", ["n,f\n10,0\n10,0\n20,0\n", "time,failed\n4,1\n5,1\n7,0\n16,2\n"])
    def test_no_label_in_a_log_of_one_device(self, refused, log):
        refused(log, "may be their total.*totals=False", device="fan")

    def test_the_search_can_be_turned_off(self, read, data):
        read("n,f\n10,0\n10,0\n20,0\n", device="valve", totals=False)
        assert data() == {"valve": [br.Trials(40, failures=0)]}

    def test_a_named_row_that_equals_the_sum_counts_with_a_doubt(self, read, data):
        read(CLEAN + "阀门,1212,4\n", doubt="Row 4 was counted")
        assert data() == {"阀门": [br.Trials(2424, failures=8)]}

    def test_a_device_called_total(self, net, read, refused, data):
        net.device("Total")
        refused(CLEAN + "Total,1212,4\n", "may be their total")
        read(CLEAN + "Total,7,0\n")
        assert data() == {"阀门": SUM, "Total": [br.Trials(7, failures=0)]}

    def test_an_undeclared_name_that_starts_like_one(self, refused):
        refused(CLEAN + "Total station,7,2\n", "row 4")

    def test_a_mean_is_not_a_measurement(self, refused):
        refused("serial,value\n1,10\n2,11\nMean,10.5\n", "row 4.*worked out", device="thrust")


class TestWhose:
    @pytest.fixture(autouse=True)
    def ground(self, net):
        net.profile("ground", shift=br.Shift(1, sd=0.5))

    def test_profiles(self, read, data):
        read("设备,任务剖面,试验次数,失效数\nValve,Flight,12,1\nvalve,GROUND,30,0\nlaunch,,2,0\n")
        assert data() == {
            "valve": [br.Trials(12, failures=1)],
            ("valve", "ground"): [br.Trials(30, failures=0)],
            "launch": [br.Trials(2, failures=0)],
        }

    def test_no_profile_column_means_the_base_with_a_doubt(self, read, data):
        read(CLEAN, doubt="all data count as tests in 'flight'")
        read(CLEAN, profile="ground")
        assert data() == {"阀门": SUM, ("阀门", "ground"): SUM}

    def test_blank_cells_under_a_name(self, read, refused, data):
        log = "device,profile,n,f\n阀门,ground,12,1\n,,1200,3\n"
        refused(log, "row 3, column 'device'.*fill_down=True")
        read(log, fill_down=True)
        assert data() == {("阀门", "ground"): SUM}

    @pytest.mark.parametrize(
        ("log", "options", "message"),
        [
            ("device,profile,n,f\nvalve,ground,5,0\nvalve,,5,0\n", {}, "row 3, column 'profile'.*blank"),
            ("device,profile,n,f\nvalve,grund,5,0\n", {}, "Did you mean 'ground'"),
            ("device,profile,n,f\nlaunch,flight,5,0\n", {}, "from its phases"),
            ("device,where,n,f\nvalve,ground,5,0\n", {}, "columns={'profile': 'where'}"),
            ("what,n,f\nvalve,5,0\n阀门,5,0\n", {"device": "valve"}, "columns={'device': 'what'}"),
            ("device,profile,n,f\nvalve,flight,5,0\n", {"profile": "ground"}, "neither selects nor overrides"),
            (HEAD + "valve,5,0\nGround tests\nvalve,90,0\n", {}, "row 3.*heading"),
            (CLEAN, {"device": "valv"}, "Did you mean 'valve'"),
        ],
    )
    def test_refusals(self, refused, log, options, message):
        refused(log, message, **options)

    def test_names_that_differ_only_in_case(self, net, read, refused, data):
        net.device("Valve")
        refused(HEAD + "VALVE,5,0\n", "could be any of", profile="flight")
        read(HEAD + "Valve,5,0\n", profile="flight")
        assert list(data()) == ["Valve"]


class TestColumns:
    LOG = "Article,Rounds,Duds\nvalve,12,1\n"

    @pytest.mark.parametrize("turned", [False, True])
    def test_other_headers(self, read, data, turned):
        columns = {"device": "article", "trials": "Rounds", "failures": "Duds"}
        read(self.LOG, columns={title: role for role, title in columns.items()} if turned else columns)
        assert data() == {"valve": [br.Trials(12, failures=1)]}

    @pytest.mark.parametrize(
        ("columns", "message"),
        [
            ({"failures": "Dud"}, "Did you mean 'Duds'"),
            ({"trails": "Rounds"}, "Did you mean 'trials'"),
            (["a"], "as in"),
        ],
    )
    def test_mistakes(self, refused, columns, message):
        refused(self.LOG, message, columns=columns)

    def test_a_column_that_matters_can_be_left_out(self, read, refused):
        log = "device,result,number of pieces\nvalve,fail,3\n"
        refused(log, "column 'number of pieces'.*number of units")
        assert read(log, columns={"number of pieces": None}).reasons == {"number of pieces": "left out as asked"}


def test_the_summary(read):
    content = "device;n;f;by\n阀门;12;1;QA\nTotal;12;1;\n".encode("gbk")
    summary = read(content)
    assert json.loads(json.dumps(summary.to_dict())) == {
        "file": summary.file,
        "sha256": hashlib.sha256(content).hexdigest(),
        "encoding": "GBK",
        "delimiter": ";",
        "sheet": None,
        "columns": {"device": "device", "trials": "n", "failures": "f"},
        "ignored": ["by"],
        "rows": 1,
        "totals": [3],
        "added": [
            {"name": "阀门", "profile": "flight", "kind": "Trials", "n": 12, "failures": 1, "time": None, "quality": 1}
        ],
        "notes": [],
        "warnings": [],
        "reasons": {"by": "names or remarks"},
        "time_unit": None,
    }
    for part in ("log.csv", "GBK", "'n' as trials", "Ignored: 'by'", "totals: row 3", "'flight': 12 trials, 1 failure"):
        assert part in str(summary)


def test_a_log_cannot_write_to_the_terminal(read):
    assert "\x1b" not in str(read("device,n,f,\x1b[2J\nvalve,1,0,\n"))


def test_the_same_log_twice_is_doubted(read):
    read(CLEAN)
    read(CLEAN, doubt="count twice")


def test_a_doubt_raised_as_an_error_takes_nothing(read, data):
    with pytest.raises(br.BnrelWarning):
        read(CLEAN + "Total,1,1\n")
    assert data() == {}


def test_a_missing_file_and_a_folder(read, refused, tmp_path):
    read(CLEAN)
    refused(tmp_path / "logs.csv", "Did you mean 'log.csv'")
    refused(tmp_path, "folder")


def test_the_size_limits(refused, monkeypatch):
    refused(HEAD + "valve,1,0\n" + "\n" * 2_000_001, "limit of 1,000,000 rows")
    monkeypatch.setattr(logs, "MOST_BYTES", 20)
    refused(CLEAN, "larger than the limit")


def test_many_rows_make_little_evidence(read, data):
    read("device,result\n" + ("valve,pass\n" * 99 + "valve,fail\n") * 1000)
    assert data() == {"valve": [br.Trials(100_000, failures=1000)]}


TITLES = ["n", "f", "time", "status", "qty", "failed", "value", "after", "by", "quality", "exposure", "censored"]
CELLS = st.sampled_from(
    [*TITLES[:3], "Total", "valve", "F", "S", "", "0", "1", "2", "1.5", "1,200", '"', "-1", "1e308", "5 h", "#"]
)


@settings(max_examples=300, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(st.sampled_from(TITLES), max_size=4, unique=True), st.lists(st.lists(CELLS, max_size=5), max_size=4))
@pytest.mark.filterwarnings("ignore::bnrel.BnrelWarning")
def test_any_table_is_read_or_refused_in_words(net, tmp_path, header, rows):
    (tmp_path / "any.csv").write_text("".join(";".join(row) + "\n" for row in [header, *rows]))
    for device in ("valve", "fan", "thrust", "stage"):
        twin = net.copy()
        try:
            added = [item.evidence for item in observe_file(twin, tmp_path / "any.csv", device=device).added]
        except br.ModelError as error:
            assert "any.csv" in str(error)
            added = []
        assert [item for _, found in twin.graph.nodes(data="evidence") for item in found] == added
