"""The command line, as a user and as a script meet it."""

import csv
import errno
import io
import json
import math
import os
import queue
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from pytest import approx
from scipy import stats

import bnrel as br
from bnrel.cli import main
from bnrel.cli.console import Progress
from bnrel.cli.options import as_flags
from bnrel.views.diagram.drawing import VIEWS

MODEL = """import bnrel as br
net = br.Network("Engine")
net.profile("flight")
net.profile("ground", shift=br.Shift(0, sd=0))
net.device("engine", br.Beta(39, 1))
net.observe("engine", br.Trials(284, failures=0))
"""
CONFLICT = 'net.device("seal", br.Beta(200, 1))\nnet.observe("seal", br.Trials(10, failures=3))\n'


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def command(line, more=""):
        Path("model.py").write_text(MODEL + more, encoding="utf-8")
        return main(line.split()), *capsys.readouterr()

    return command


def process(folder, more, *arguments, **options):
    (folder / "model.py").write_text(MODEL + more, encoding="utf-8")
    command = [sys.executable, "-m", "bnrel", "assess", "model.py", *arguments]
    return subprocess.run(command, cwd=folder, stderr=subprocess.PIPE, timeout=120, **options)


def strict(text):
    return json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


def test_one_command_prints_the_table_and_leaves_the_files(run):
    code, out, _ = run("assess model.py --confidence 70% --profile ground --csv out.csv --draw out.svg")
    assert code == 0 and "0.99627" in out and "Reliability in flight" not in out
    assert "R ≥ 0.99627" in Path("out.svg").read_text(encoding="utf-8")
    (row,) = csv.DictReader(io.StringIO(Path("out.csv").read_text(encoding="utf-8-sig")))
    assert float(row["lower"]) == approx(0.3 ** (1 / 323), abs=1e-12) and row["profile"] == "ground"


def test_json_is_strict_and_keeps_its_fields(run):
    more = 'net.device("pump", br.Exponential())\nnet.observe("pump", br.Exposure(9, failures=0))\n'
    more += 'net.source("book", br.Beta(9, 1))\nnet.device("b")\nnet.link("book", "b", br.Inherit(0.5))\n'
    code, out, err = run("assess model.py --json --seed 4", more + CONFLICT + 'net.require("engine", 0.999)\n')
    found = strict(out)
    assert (code, err, found["seed"], found["converged"], found["warnings"]) == (1, "", 4, True, [])
    assert found["results"][0]["lower"] == approx(0.1 ** (1 / 323), abs=1e-12)
    assert found["requirements"][0]["met"] is False and found["priors"][0]["worth"] == approx(40)
    assert found["lives"][1]["quantity"] == "mean life" and found["lives"][1]["mean"] is None
    fields = {
        "results": "name kind profile time confidence lower mean sd unreliability mean_unreliability method error "
        "mean_error note",
        "requirements": "name profile time confidence reliability lower unreliability error method met close",
        "lives": "name profile quantity confidence side bound mean method error mean_error",
        "sources": "name relation parent profile prior_weight posterior_weight overruled",
        "priors": "name profile prior data worth unit lower_from_own_data",
        "doubts": "kind name profile message",
    }
    assert all(set(names.split()) <= set(found[key][0]) for key, names in fields.items())


def test_stdout_holds_only_json_whatever_the_model_prints(tmp_path):
    more = 'import os, sys\nprint("a")\nos.write(1, b"b")\nsys.__stdout__.write("c")\nnet.device("阀门")\n'
    done = process(tmp_path, more, "--json", stdout=subprocess.PIPE)
    assert strict(done.stdout)["results"][1]["name"] == "阀门"
    assert set("abc") <= set(done.stderr.decode())


def test_a_console_without_chinese_does_not_stop_it(tmp_path):
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = process(tmp_path, 'net.device("阀门")\n', stdout=subprocess.PIPE, env=environment)
    assert done.returncode == 0 and rb"\u9600\u95e8" in done.stdout


def test_a_reader_that_left_does_not_change_the_verdict(tmp_path):
    read, write = os.pipe()
    os.close(read)
    done = process(tmp_path, 'net.require("engine", 0.999)\n', stdout=write)
    os.close(write)
    assert (done.returncode, done.stderr) == (1, b"")


def test_assess_loads_no_heavy_library(tmp_path):
    heavy = ("scipy.stats", "scipy.optimize", "emcee", "matplotlib", "graphviz", "pygraphviz", "openpyxl")
    more = f"import atexit, sys\natexit.register(lambda: print([m for m in {heavy} if m in sys.modules]))\n"
    assert process(tmp_path, more, stdout=subprocess.PIPE).stdout.split()[-1] == b"[]"


@pytest.mark.parametrize("command", ["assess", "draw"])
def test_each_warning_appears_once(run, command):
    more = CONFLICT + 'br.infer(net).table()\nimport warnings\nfor _ in "ab": warnings.warn("my own\\x1b")\n'
    code, out, err = run(f"{command} model.py", more)
    said = " ".join((out + err).split())
    net = sys.modules["__model__"].net
    assert code == 0 and said.count(br.infer(net).conflicts()[0].message) == 1
    assert said.count("Warning: my own\\x1b") == 1 and "BnrelWarning" not in said


@pytest.mark.parametrize("command", ["assess", "draw"])
def test_non_convergence_outranks_an_unmet_requirement(run, monkeypatch, command):
    monkeypatch.setattr("bnrel.engines.sampling.convergence.r_hat_and_ess", lambda *_: (1.5, 12.0))
    code, out, _ = run(f"{command} model.py --method emcee --precision 0.2", 'net.require("engine", 0.999)\n')
    assert code == 3 and "UNDECIDED" in out


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ('net.observe("engin", br.Trials(1, failures=0))', ["model.py, line 7", "Did you mean 'engine'"]),
        ("net.device(", ["model.py, line 7", "SyntaxError"]),
        ("def f():\n    1 / 0\nf()", ["model.py, line 8", "1 / 0", "ZeroDivisionError"]),
        ("br.Trials(10, 1)", ["line 7", "br.Trials(n, failures=..."]),
        ('net.require("engine", 0.9, 0.9)', ["net.require(name, reliability, confidence=..."]),
        ("raise SystemExit(0)", ["line 7", "ended the program"]),
        ("raise ValueError('\\x1b[2J')", ["ValueError: \\x1b[2J"]),
        ("stage = net\ndel net", ["defines no `net`", "net = stage"]),
        ("net = 3", ["must be a br.Network"]),
        ('net.device("pump", br.Exponential())', ["'pump'"]),
    ],
)
def test_a_bad_model(run, more, words):
    code, out, err = run("assess model.py --json", more)
    assert (code, out) == (2, "") and all(word in err for word in words) and "Traceback" not in err


def test_a_mistake_in_a_neighbouring_module_names_both_lines(run):
    Path("bad_parts.py").write_text("import bnrel as br\n\nbr.Trials(1, failures=2)\n")
    code, _, err = run("assess model.py", "import bad_parts")
    assert code == 2 and "model.py, line 7" in err and "bad_parts.py, line 3" in err


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("", "COMMAND"),
        ("assess modle.py", "Did you mean 'model.py'"),
        ("assess .", "is a folder"),
        ("assess model.py --confidence 90", "write 0.9"),
        ("assess model.py --profile grond", "Did you mean 'ground'"),
        ("assess model.py --seed -1", "seed"),
        ("assess model.py --precision nan", "precision"),
        ("assess model.py --device engine", "--data FILE"),
        ("assess model.py --data none.csv", "none.csv"),
        ("assess model.py --data a.csv --data ./a.csv", "given twice"),
        ("assess model.py a.csv", "Put --data before"),
        ("assess model.py --csv model.py", "would overwrite the input"),
        ("assess model.py --csv a.csv --draw a.jpg", "End the name in"),
        ("assess model.py --csv a.csv --draw no/a.svg", "does not exist"),
        ("assess model.py --csv a.svg --draw a.svg", "two outputs"),
        ("assess model.py --jsn", "usage: bnrel assess"),
        ("draw model.py --around engin", "Did you mean 'engine'"),
        ("draw model.py --limit 0", "number of cards"),
    ],
)
def test_bad_arguments_write_nothing(run, line, words):
    code, out, err = run(line)
    assert (code, out) == (2, "") and words in err
    assert os.listdir() == ["model.py"] and Path("model.py").read_text() == MODEL


def test_a_fault_in_bnrel_is_not_a_verdict(run, monkeypatch):
    monkeypatch.setattr("bnrel.cli.assess.assess", lambda *_: 1 / 0)
    code, _, err = run("assess model.py")
    assert code == 4 and "Traceback" in err


def test_logs_with_their_own_options(run):
    Path("a.csv").write_text("device,trials,failures\nengine,70,0\n")
    Path("b.csv").write_text("Bangs,Fizzles,Hours\n7,0,3\n")
    line = "assess model.py --data-profile ground --data a.csv --data b.csv --device engine --column trials=Bangs "
    line += "--column failures=Fizzles --ignore-column Hours"
    found = strict(run(line + " --json")[1])
    assert found["results"][0]["mean"] == approx(400 / 401)
    assert [log["added"][0]["profile"] for log in found["data"]] == ["ground", "ground"]
    assert "Read 1 row from b.csv" in run(line)[1]
    assert "with --data" in run("assess a.csv")[2]


def test_a_saved_network_gives_the_same_printout(run):
    out = run("assess model.py", 'br.save(net, "net.json")')[1]
    assert run("assess net.json") == (0, out, "")
    assert run("draw net.json")[0] == 0 and Path("net.svg").exists()


def test_a_model_cannot_move_the_output(run):
    os.mkdir("elsewhere")
    more = 'import os\nos.chdir("elsewhere")\nif __name__ == "__main__": 1 / 0\nnet.require("engine", 0.999)'
    assert run("draw model.py --no-infer -o a.dot", more)[0] == 0 and not os.listdir("elsewhere")
    assert run("draw model.py -o a.dot", more)[0] == 1


def test_version(run):
    assert run("--version")[:2] == (0, f"bnrel {br.__version__}\n")


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_on_a_terminal_only_and_is_wiped(monkeypatch, terminal):
    stream = type("Stream", (io.StringIO,), {"isatty": lambda self: terminal})()
    monkeypatch.setattr(sys, "stderr", stream)
    progress = Progress(delay=0)
    progress("sampling\x1b")
    progress.clear()
    parts = stream.getvalue().split("\r")
    assert (
        (parts[1].endswith("sampling\\x1b") and parts[2:] == [" " * len(parts[1]), ""]) if terminal else parts == [""]
    )


def test_progress_goes_on_through_a_step_that_reports_nothing(monkeypatch):
    lines = queue.Queue()
    stream = type("Stream", (io.StringIO,), {"isatty": lambda self: True, "write": lambda self, text: lines.put(text)})
    monkeypatch.setattr(sys, "stderr", stream())
    progress = Progress(delay=0)
    progress("solving")
    assert all(lines.get(timeout=60).endswith("solving") for _ in range(3))
    progress.clear()


@pytest.mark.parametrize("command", ["assess model.py --csv", "draw model.py -o", "report model.py -o"])
@pytest.mark.parametrize("reading", ['br.observe_file(net, "{}", profile="flight")', 'open("{}").close()'])
def test_no_output_replaces_what_the_model_reads(run, command, reading):
    log, text = Path("log.html" if "report" in command else "log.svg"), "device,n,f\nengine,7,0\n"
    log.write_text(text)
    code, _, err = run(f"{command} {log}", reading.format(log))
    assert (code, log.read_text()) == (2, text) and "would overwrite the input" in err


def test_an_earlier_output_is_replaced(run):
    assert [run("assess model.py --csv out.csv")[0] for _ in "ab"] == [0, 0]


@pytest.mark.parametrize("arguments", [["--csv", "/dev/stdout"], ["--help"]])
def test_a_closed_pipe_anywhere_is_no_fault(tmp_path, arguments):
    read, write = os.pipe()
    os.close(read)
    done = process(tmp_path, "", *arguments, stdout=write)
    os.close(write)
    assert done.returncode == 0 and b"Traceback" not in done.stderr


def test_a_closed_pipe_as_windows_reports_it(run, monkeypatch):
    def write(self, text):
        raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr(sys, "stdout", type("Stream", (io.StringIO,), {"write": write})())
    assert run("assess model.py", 'net.require("engine", 0.999)')[::2] == (1, "")


def test_a_refusal_offers_flags_that_work(run):
    line = "assess model.py --data b.csv --device engine --data-profile ground"
    Path("b.csv").write_text("Result,It's many\npass,11\nfail,1\n")
    code, _, err = run(line)
    assert code == 2 and "columns=" not in err and "--ignore-column" in err
    assert main([*line.split(), *shlex.split(err.partition("pass ")[2].partition(";")[0])]) == 0


@pytest.mark.parametrize(
    ("python", "flags"),
    [
        ("columns={'start': 'In', 'end': 'Out at'}.", "--column start=In --column 'end=Out at'."),
        ("sheet='*', or cumulative=False", "--sheet '*', or --no-cumulative"),
        ("give profile= or decimal=','", "give --data-profile or --decimal ,"),
        ('br.Network(name, time_unit="h")', 'br.Network(name, time_unit="h")'),
    ],
)
def test_options_become_flags(python, flags):
    assert as_flags(python) == flags


def test_a_doubt_about_a_log_stands_beside_the_verdict(run):
    Path("a.csv").write_text("device,trials,failures,Volts\nengine,7,0,24\nengine,5,0,28\n")
    line, more = "assess model.py --data a.csv --data-profile ground", 'net.require("engine", 0.9)'
    found = strict(run(line + " --json", more)[1])
    [doubt] = found["requirements"][0]["doubts"]
    assert doubt["kind"] == "log" and "--ignore-column Volts" in doubt["message"] and found["warnings"] == []
    code, out, err = run(line, more)
    assert (code, err) == (0, "") and "Volts" in out.partition("Doubts")[2]


def test_requirements_on_a_mean_life_an_age_and_conditions(run):
    more = """
net = br.Network("Chip", time_unit="h")
net.profile("use", time=10, conditions={"volts": 10})
net.device("chip", br.Exponential())
net.effect("voltage", ["chip"], br.PowerLaw("volts", exponent=1))
br.observe_file(net, "a.csv")
net.require("chip", mean_life=100)
net.require("chip", 0.99, age=50, conditions={"volts": 20})
"""
    Path("a.csv").write_text("device,total time (d),failures\nchip,100,2\n")
    code, out, _ = run("assess model.py --json", more)
    found, rate = strict(out), stats.gamma(2.5, scale=1 / 2400).ppf(0.9)
    life, used = found["requirements"]
    assert (code, found["time_unit"], found["model_data"][0]["file"]) == (1, "h", "a.csv")
    assert (life["quantity"], life["mean_life"], life["reliability"], life["met"]) == ("mean life", 100, None, True)
    assert (used["profile"], used["age"], used["conditions"], used["met"]) == ("use", 50, {"volts": 20}, False)
    assert [life["lower"], used["lower"]] == approx([1 / rate, math.exp(-20 * rate)], rel=1e-4)


def test_graphs_as_models(run):
    out = run("assess model.py", 'br.save(net, "net.graphml")')[1]
    assert run("assess net.graphml")[1] == run("assess model.py", "net = br.to_networkx(net)")[1] == out


def test_each_view_is_another_picture(run):
    more = 'net.device("b")\nnet.system("s", br.series("engine", "b"))'
    assert {run(f"draw model.py --no-infer --view {view} -o {view}.dot", more)[0] for view in VIEWS} == {0}
    assert len({Path(f"{view}.dot").read_text(encoding="utf-8") for view in VIEWS}) == 3
