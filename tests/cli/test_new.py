"""`bnrel new`."""

import json
import runpy
import shlex

import pytest

from bnrel.cli import main


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_the_printed_command_assesses_the_starter_without_a_doubt(folder, capsys):
    assert main(["new", "my 阀门"]) == 0
    assess, report = (shlex.split(line) for line in capsys.readouterr().out.splitlines()[-2:])
    assert report == ["bnrel", "report", *assess[2:]]
    assert main([*assess[1:], "--json", "--precision", "0.05"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["network"] == "my 阀门" and found["data"][0]["rows"] == 5 and found["requirements"][0]["met"]
    assert not found["doubts"] and not found["warnings"]
    assert all("invented" in path.read_text(encoding="utf-8").lower() for path in folder.iterdir())


@pytest.mark.parametrize(
    ("given", "stem"),
    [
        ([], "model"),
        (["pump.py"], "pump"),
        (["v1.2"], "v1.2"),
        (["sub/it's {0}"], "sub/it's {0}"),
        (["--", "-x"], "-x"),
    ],
)
def test_names(folder, given, stem):
    (folder / "sub").mkdir()
    assert main(["new", *given]) == 0
    assert runpy.run_path(str(folder / f"{stem}.py"))["net"].name == stem.removeprefix("sub/")
    assert (folder / f"{stem}.csv").exists()


@pytest.mark.parametrize("existing", ["model.py", "model.csv"])
def test_nothing_is_overwritten_or_half_written(folder, capsys, existing):
    (folder / existing).write_text("mine")
    assert main(["new"]) == 2
    assert f"{existing} exists already" in capsys.readouterr().err
    assert {path.name: path.read_text() for path in folder.iterdir()} == {existing: "mine"}


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("", "cannot name"),
        (".", "cannot name"),
        ("a\nb", "cannot name"),
        ("nowhere/x", "does not exist"),
        ("bnrel", "would hide"),
        ("x" * 300, "Nothing was written"),
    ],
)
def test_bad_names(folder, capsys, name, message):
    assert main(["new", name]) == 2
    assert message in capsys.readouterr().err and not list(folder.iterdir())
