"""The report, read back as a browser would."""

import hashlib
import math
import re
import shlex
import warnings
from html.parser import HTMLParser

import matplotlib
import pytest
from scipy import stats

import bnrel as br
from bnrel.cli import main
from bnrel.engines.sampling import convergence as checks
from bnrel.files import fingerprint
from bnrel.views.report import clock

pytestmark = pytest.mark.filterwarnings("ignore::bnrel.BnrelWarning")

MODEL = """
import bnrel as br
net = br.Network("Engine")
net.device("engine", br.Beta(39, 1))
net.require("engine", 0.99)
"""


class Page(HTMLParser):
    """The tags of a file, and its words by section. Words outside any section are under None."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.sections, self._section = [], {}, None
        self.source = path.read_text(encoding="utf-8")
        self.feed(self.source)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        if tag == "section":
            self._section = dict(attributes)["id"]

    def handle_endtag(self, tag):
        self._section = None if tag == "section" else self._section

    def handle_data(self, data):
        self.sections[self._section] = f"{self.sections.get(self._section, '')} {data.strip()}"

    def __getitem__(self, section):
        return self.sections[section]


@pytest.fixture
def read(tmp_path):
    def write_and_read(source, **options):
        br.report(source, tmp_path / "report.html", **options)
        return Page(tmp_path / "report.html")

    return write_and_read


def engine(required=0.992, name="engine"):
    net = br.Network(name)
    net.device(name, br.Beta(39, 1))
    net.observe(name, br.Trials(284, failures=0))
    if required:
        net.require(name, required)
    return net


def bounded_below(value, places=5):
    return f"{math.floor(value * 10**places) / 10**places:.{places}f}"


def test_each_section_holds_its_figures(read):
    net = engine()
    page = read(br.infer(net, seed=7, precision=0.02))
    order = ["verdict", "diagram", "results", "assumptions", "doubts", "support", "comparison", "reproduction"]
    assert [name for name in page.sections if name] == order
    bound, classical = bounded_below(0.1 ** (1 / 323)), bounded_below(0.1 ** (1 / 284))
    assert "The requirement is met." in page["verdict"] and bound in page["verdict"]
    assert "would not be met without the tests of 'engine'" in page["verdict"] and classical in page["verdict"]
    assert bound in page["diagram"] and bound in page["results"] and "284 trials" in page["results"]
    assert "40 trials with 1 failure" in page["assumptions"]
    assert (
        bounded_below(0.1 ** (1 / 39), 4) in page["support"]
        and bounded_below(stats.beta(284.5, 0.5).ppf(0.1)) in page["support"]
    )
    assert classical in page["comparison"]
    assert all(own in page["reproduction"] for own in (fingerprint(net), br.__version__, "seed=7", "precision=0.02"))


def test_it_is_one_offline_file_in_which_names_are_text(read):
    name = '<script>alert("$x$")</script> <!-- url(#a) 阀门\x1b'
    net = engine(name=name)
    net.profile("</style><img src=x>")
    net.device("other", br.Beta(9, 1))
    with matplotlib.rc_context({"text.color": "#123456"}):
        page = read(net)
        assert matplotlib.rcParams["text.color"] == "#123456" and "#123456" not in page.source
    assert not {tag for tag, _ in page.tags} & {"script", "img", "link", "iframe", "object", "image"}
    ids = [own["id"] for _, own in page.tags if "id" in own]
    assert len(ids) == len(set(ids))
    for _, attributes in page.tags:
        for key, value in attributes.items():
            assert not key.startswith("on") and key != "src"
            targets = [value] if key.endswith("href") else re.findall(r"url\((.*?)\)", value) * (key != "aria-label")
            assert all(target[0] == "#" and target[1:] in ids for target in targets)
    assert "\x1b" not in page.source
    assert all(name[:-1] in page[section] for section in ("verdict", "results", "assumptions", "support"))


def test_failures_conflicts_and_doubts_are_in_the_opening(read):
    net = engine(0.999)
    net.device("valve", br.Beta(500, 1))
    net.observe("valve", br.Trials(10, failures=4))
    net.device("untested")
    net.require("valve", 0.9)
    page = read(net, time_limit=0)
    assert "1 of 2 requirements is NOT met." in page["verdict"]
    for section in ("verdict", "doubts"):
        assert "The data on 'valve' are worse" in page[section] and "'untested' has neither data" in page[section]


def test_without_a_requirement_there_is_no_verdict(read):
    verdict = read(engine(None), confidence=0.7, time_limit=0)["verdict"]
    assert "no verdict" in verdict and "at least 0.99627, at 70% confidence" in verdict


def test_a_life_without_a_mission_time_is_reported_as_a_rate(read):
    net = br.Network()
    net.device("fan", br.Exponential())
    net.observe("fan", br.Exposure(1000, failures=2))
    page = read(net)
    assert f"at most {math.ceil(stats.gamma(2.5).ppf(0.9) * 100) / 1e5}" in page["results"]
    assert "no reliability to compare" in page["comparison"]


def test_what_does_not_fit_the_time_limit_is_named_and_spoils_nothing(read, monkeypatch):
    seconds = iter(range(1000))
    post = br.infer(engine(), progress=lambda words: None)
    with monkeypatch.context() as patch:
        patch.setattr(clock, "monotonic", lambda: next(seconds))
        page = read(post, time_limit=3)
    assert "the comparison with classical methods. It did not fit in the time limit of 3 s" in page["verdict"]
    assert "Left out" in page["comparison"] and "exact binomial" not in page["comparison"]
    assert "The requirement is met." in page["verdict"]
    assert len(br.influence(post, "engine")) == 2


def test_work_that_is_on_course_to_overrun_is_given_up_early(monkeypatch):
    net, names = br.Network(), [f"valve {index}" for index in range(40)]
    for name in names:
        net.source(name, br.Beta(9, 1))
    net.device("new")
    for name in names:
        net.link(name, "new", br.Weighted(1))
    steps = []
    monkeypatch.setattr(clock, "monotonic", lambda: sum(step.startswith("leaving out") for step in steps))
    limit = clock.Clock(15)
    assert "time limit" in limit.run(br.infer(net, progress=steps.append), lambda post: br.influence(post, "new"))
    assert limit.left == 10


def test_a_large_network_keeps_every_row_and_says_what_it_did_not_examine(read):
    net, names = br.Network(), [f"part-{index:03}" for index in range(70)]
    for index, name in enumerate(names):
        net.device(name, br.Beta(100 + index, 1))
        net.observe(name, br.Trials(50, failures=0))
    for name in names[-7:]:
        net.require(name, 0.9)
    page = read(net, time_limit=0)
    assert "part-000" in page["results"] and "part-050" not in page["results"]
    assert all(bounded_below(0.1 ** (1 / (150 + index)), 4) in page["appendix"] for index in range(60))
    statements = page["assumptions"] + page["appendix"]
    assert all(f"Beta({100 + index}, 1)" in statements for index in range(70))
    assert sorted(map(int, re.findall(r" A(\d+) (?!to|continue)", statements))) == list(range(1, 74))
    assert "examine the 5 requirements with the least room, and not part-068, part-069" in page["verdict"]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "engine.py").write_text(MODEL)
    (tmp_path / "my log.csv").write_text("Shots,failures\n284,0\n")
    return tmp_path


def test_the_command_in_the_report_reproduces_it(folder):
    arguments = ["--data", "my log.csv", "--column", "trials=Shots", "--device", "engine", "--no-totals"]
    assert main(["report", "engine.py", *arguments, "--seed", "3"]) == 0
    page = Page(folder / "engine.html")
    for name in ("engine.py", "my log.csv"):
        assert f"{hashlib.sha256((folder / name).read_bytes()).hexdigest()}  {name}" in page["reproduction"]
    command = shlex.split(re.search(r"bnrel report .*? --method auto", page["reproduction"])[0])
    assert main([*command[1:], "-o", "again.html"]) == 0
    again = Page(folder / "again.html")
    assert {**again.sections, None: ""} == {**page.sections, None: ""}


def test_a_log_that_the_model_reads_is_hashed_and_its_warnings_are_kept(folder):
    line = 'br.observe_file(net, "my log.csv", device="engine", columns={"trials": "Shots"})\n'
    (folder / "engine.py").write_text(MODEL + 2 * line)
    assert main(["report", "engine.py", "--time-limit", "0"]) == 0
    page = Page(folder / "engine.html")
    assert hashlib.sha256((folder / "my log.csv").read_bytes()).hexdigest() in page["reproduction"]
    assert "count twice" in page["verdict"] and "count twice" in page["doubts"]


def test_an_unmet_requirement_exits_with_1_and_is_still_reported(folder, capsys):
    assert main(["report", "engine.py", "--time-limit", "0"]) == 1
    assert "The requirement is NOT met." in Page(folder / "engine.html")["verdict"]
    assert "Wrote engine.html" in capsys.readouterr().out


def test_sampling_that_does_not_converge_comes_first_and_exits_with_3(folder, monkeypatch):
    monkeypatch.setattr(checks, "MOST_R_HAT", 0.5)
    (folder / "engine.py").write_text(MODEL.replace("0.99", "0.5"))
    assert main(["report", "engine.py", "--method", "emcee", "--precision", "0.1", "--time-limit", "0"]) == 3
    page = Page(folder / "engine.html")
    assert page.source.index("NOT CONVERGE.") < page.source.index("<section")
    assert "UNDECIDED" in page["verdict"] and "requirement is met." not in page["verdict"]
    assert "NOT CONVERGED" in page["reproduction"] and "@top-center" in page.source


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-o", "report.pdf"], "print it from a browser"),
        (["-o", "engine.py"], "overwrite the input"),
        (["-o", "nowhere/report.html"], "does not exist"),
        (["-o", "."], "folder"),
        (["--time-limit", "-1"], "number of seconds"),
        (["--data", "missing.csv"], "missing.csv"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(folder, capsys, arguments, message):
    assert main(["report", "engine.py", *arguments]) == 2
    assert message in capsys.readouterr().err
    assert len(list(folder.iterdir())) == 2 and (folder / "engine.py").read_text() == MODEL


def test_bad_arguments_leave_an_older_report_alone(folder):
    (folder / "old.html").write_text("old")
    improper = br.Network()
    improper.profile("use", time=1)
    improper.device("fan", br.Exponential())
    for source, options, message in [
        ("engine.py", {}, "takes a br.Network"),
        (br.Network(), {}, "no device"),
        (improper, {}, "fan"),
        (engine(), {"confidence": 90}, "0.9"),
        (engine(), {"time_limit": math.nan}, "number of seconds"),
        (engine(), {"files": ["missing.csv"]}, "Cannot read 'missing.csv'"),
        (engine(), {"files": "old.html"}, "overwrite the input"),
    ]:
        with pytest.raises(br.BnrelError, match=message):
            br.report(source, "old.html", **options)
    assert (folder / "old.html").read_text() == "old"


def test_doubts_are_still_raised_as_warnings_at_the_users_line(read):
    net = br.Network()
    net.device("untested")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        read(net, time_limit=0)
    assert [(item.filename, "neither data" in str(item.message)) for item in caught] == [(__file__, True)]


def test_a_posterior_names_its_logs_and_never_replaces_one(tmp_path):
    net, log = br.Network(), tmp_path / "log.html"
    net.device("x")
    log.write_text("device,trials,failures\nx,10,1\n")
    br.observe_file(net, log)
    with pytest.raises(br.BnrelError, match="overwrite the input"):
        br.report(net, log)
    br.report(br.infer(net), tmp_path / "x.html", time_limit=0)
    page = (tmp_path / "x.html").read_text(encoding="utf-8")
    assert f"{hashlib.sha256(log.read_bytes()).hexdigest()}  {log} (test log)" in page and "Added to" in page


def test_a_report_solves_its_network_only_once(tmp_path):
    net, steps = br.Network(), []
    net.device("x", br.Beta(9, 1))
    net.require("x", 0.5)
    post = br.infer(net, method="emcee", precision=0.2, progress=steps.append)
    post.table()
    steps.clear()
    br.report(post, tmp_path / "x.html")
    before = steps[: next(place for place, step in enumerate(steps) if step.startswith("leaving out"))]
    assert before and not any(step.startswith("warming up") for step in before)


def test_a_used_unit_and_a_mean_life_are_each_examined_as_such(tmp_path):
    net = br.Network("Worn", time_unit="h")
    net.profile("use", time=200)
    net.device("x", br.Weibull(shape=3))
    net.observe("x", br.Lifetimes(failures=[2900, 3800], survivors={3000: 6}))
    net.require("x", 0.99, age=3000)
    net.require("x", mean_life=2000)
    br.report(net, tmp_path / "x.html")
    page = Page(tmp_path / "x.html")
    classical = math.gamma(4 / 3) * ((2900**3 + 3800**3 + 6 * 3000**3) / stats.gamma(3).ppf(0.9)) ** (1 / 3)
    assert re.search(f"For the mean life of x in use, the classical method.* {int(classical):,} h", page["verdict"])
    assert "from age 3,000 h, the classical methods give 0.88" in page["verdict"] and "Left out" not in page["verdict"]
    assert 'aria-label="Probability plot of' in page.source and "against time" not in page.source


def test_a_verdict_with_a_doubt_is_not_shown_as_plainly_met(tmp_path):
    net = br.Network()
    net.device("x")
    net.observe("x", br.Trials(14, failures=0))
    net.require("x", 0.9)
    br.report(net, tmp_path / "x.html", time_limit=0)
    page = Page(tmp_path / "x.html")
    assert "met. Doubts stand beside it." in page["verdict"] and "the bound is 0.857" in page["verdict"]
    assert '<li class="warn">MET' in page.source
