"""Running Graphviz: from threads, and where pygraphviz is not installed."""

import os
import shutil
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest

import bnrel as br


@pytest.fixture
def without_pygraphviz(monkeypatch):
    monkeypatch.setitem(sys.modules, "pygraphviz", None)


def test_threads_draw_the_same_bytes_and_leave_warnings_and_standard_error_alone(overruled, monkeypatch):
    post = br.infer(overruled)
    alone, touched = br.draw(post).render(), []
    with monkeypatch.context() as patch, ThreadPoolExecutor(4) as pool:
        patch.setattr(warnings.catch_warnings, "__enter__", lambda *args: touched.append(args))
        patch.setattr(os, "dup2", lambda *args: touched.append(args))
        assert set(pool.map(lambda _: br.draw(post).render(), range(8))) == {alone}
    assert not touched


@pytest.mark.skipif(not shutil.which("dot"), reason="needs Graphviz's dot program")
def test_a_dot_program_stands_in(overruled, without_pygraphviz):
    diagram = br.draw(br.infer(overruled))
    assert b"NOT MET" in diagram.render() and diagram.render("png").startswith(b"\x89PNG")


@pytest.mark.skipif(os.name != "posix", reason="the stand-in for dot is a shell script")
def test_what_a_failing_dot_program_says_is_passed_on(overruled, without_pygraphviz, tmp_path, monkeypatch):
    (tmp_path / "dot").write_text('#!/bin/sh\necho "no renderer for $1." >&2\nexit 1\n')
    (tmp_path / "dot").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(br.BnrelError, match="no renderer for -Tsvg"):
        br.draw(overruled).render()


def test_without_any_graphviz_the_error_says_what_to_install(overruled, without_pygraphviz, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(br.BnrelError, match="pip install pygraphviz.*install Graphviz"):
        br.draw(overruled, tmp_path / "net.svg")
    br.draw(overruled, tmp_path / "net.dot")
    assert [path.name for path in tmp_path.iterdir()] == ["net.dot"]


def test_a_png_that_is_shrunk_past_reading_is_a_warning(capfd):
    def strip(inches):
        return br.views.diagram.Diagram("strip", f"digraph{{a[shape=box width={inches}]}}")

    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert int.from_bytes(strip(300).render("png")[16:20]) == pytest.approx(32_000, abs=50)
    with pytest.warns(br.BnrelWarning, match="shrunk to 32 dpi.*Write an SVG"):
        strip(1000).render("png")
    assert capfd.readouterr().err == ""
