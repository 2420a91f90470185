"""What the diagram shows, read from its SVG."""

import contextlib
import os
import random
import subprocess
import sys
from xml.etree import ElementTree

import pytest

import bnrel as br
from bnrel.views.diagram import svg_text


def satellite(subsystems=10, parts=12):
    net = br.Network("Satellite")
    net.profile("orbit")
    net.profile("ground", shift=br.Shift(0, sd=0))
    for s in range(subsystems):
        for p in range(parts):
            net.device(f"part {s}.{p}", br.Beta(400, 1))
        net.system(f"unit {s}", br.series(*(f"part {s}.{p}" for p in range(parts))))
    net.system("satellite", br.series(*(f"unit {s}" for s in range(subsystems))))
    return net


def test_cards_and_edges_after_inference(Picture, overruled):
    picture = Picture(br.infer(overruled))
    # The source is overruled, so this is the 10% point of Beta(14.5, 6.5).
    assert "20 trials, 6 failed 0.5587" in picture.card("valve")
    assert "data: 20 trials, 6 failed R ≥ 0.5587" in Picture(br.infer(overruled), view="profiles").card("valve")
    assert "NOT MET: needs 0.9 at 90% confidence" in picture.card("valve")
    assert "prior: Beta(200, 1)" in picture.card("seal") and "CONFLICT" in picture.card("seal")
    assert picture.edges == ["inherit 0.9 weight 0.90 → <0.01 overruled by the data"]
    assert "Legend" in picture.text


def test_before_inference_nothing_is_computed(Picture, overruled):
    overruled.device("no data yet", br.Exponential())
    picture = Picture(overruled)
    assert "REQUIRED: 0.9 at 90% confidence" in picture.card("valve") and "R ≥" not in picture.text


def test_families_missions_margins_and_lives(Picture):
    net = br.Network()
    net.profile("ascent", time=2)
    net.profile("coast", time=50, shift=br.Shift.milder(5, sd=0.5), overrides={})
    net.device("tank", br.Margin(lower=5))
    for name in ("pump", "old pump"):
        net.device(name, br.Weibull())
    net.family("pumps", ["pump", "old pump"], centre=br.Weibull(shape=2, scale=900), spread=0.3)
    net.mission("trip", [br.Phase("coast", "pump"), br.Phase("ascent", "tank"), br.Phase("coast", "pump", time=1)])
    picture = Picture(net, view="profiles")
    assert "1. pump in coast over time 50 2. tank in ascent 3. pump in coast over time 1" in picture.card("trip")
    assert {"phases 1, 3", "phase 2"} <= set(picture.edges)
    assert "shape known to be 2; spread known to be 0.3" in picture.card("pumps")
    assert "must stay above 5" in picture.text and "shift +1.61 (5x better), sd 0.5" in picture.card("ascent → coast")
    assert "5x better" in Picture(net, profile="coast", view="profiles").card("pump")
    assert "from ascent: shift +1.61 (5x better), sd 0.5" in Picture(net).text


def test_a_run_that_did_not_converge_is_marked(Picture, unconverged):
    card = Picture(unconverged).card("valve")
    assert "NOT CONVERGED" in card and "UNDECIDED" in card and "MET" not in card


@pytest.mark.parametrize("name", ["泵:A", "<b>&amp;</b>", 'say "hi"\\', r"\N \G \\ \l", "a]]>b", "n0", "-->x<!--"])
def test_any_name_is_text(Picture, name):
    net = br.Network(name)
    net.profile(name)
    net.device(name)
    net.system("all", br.series(name))
    post = br.infer(net, precision=0.3)
    assert Picture(net, around=name, view="profiles").text.count(name) == 5
    assert Picture(post).card(name) and Picture(post, view="blocks").card(name)


def test_control_characters_and_endless_names(Picture):
    net = br.Network("a\x00b")
    net.device("x\x1b\ud800")
    net.device("长" * 20_000)
    picture = Picture(net)
    assert r"a\x00b" in picture.text and r"x\x1b\ud800" in picture.text and 100 < picture.text.count("长") < 500


def test_a_large_network_is_folded_and_hides_no_verdict(Picture):
    net = satellite()
    net.observe("part 7.3", br.Trials(10, failures=4))
    net.require("part 2.2", 0.9, profile="orbit")
    net.require("part 5.5", 0.9999, profile="ground")
    post = br.infer(net, precision=0.2)
    picture = Picture(post)
    assert len(picture.cards) <= 37 and picture.text.count("MET") == 2 and "CONFLICT" in picture.card("part 7.3")
    picture = Picture(post, view="profiles")
    assert len(picture.cards) <= 36 and "Only orbit is drawn" in picture.text
    assert "24 of 120 devices drawn" in picture.text and "CONFLICT" in picture.card("part 7.3")
    assert "system of 12 devices, folded" in picture.card("unit 0")
    assert "Not drawn: part 5.5 in ground. NOT MET" in picture.text and "Not drawn: part 2.2 in orbit" in picture.text


def test_a_long_series_shows_its_weakest_parts(Picture):
    net = br.Network()
    for i in range(60):
        net.device(f"d{i}", br.Beta(500 - i, 1))
    net.system("all", br.series(*(f"d{i}" for i in range(60))))
    picture = Picture(br.infer(net, precision=0.2))
    assert picture.card("d59") and "48 more parts lowest bound: d47" in picture.text


def test_a_large_family_keeps_its_centre(Picture):
    net = br.Network()
    for i in range(60):
        net.device(f"d{i}")
    net.family("kin", [f"d{i}" for i in range(60)], spread=0.5)
    assert Picture(net).card("kin")


def test_around_fold_and_limit(Picture):
    net = satellite(3, 3)
    around = Picture(net, around="unit 1", profile="orbit")
    assert len(around.cards) == 6 and around.card("part 1.2") and around.card("2 more")
    folded = Picture(net, fold=["unit 0", "unit 1"], profile="ground")
    assert len(folded.cards) == 7 and "folded" in folded.card("unit 0")
    assert len(Picture(satellite(), limit=None).cards) == 131
    assert len(Picture(satellite(), limit=None, view="profiles").cards) == 2 * 131


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"around": "unti 1"}, "Did you mean 'unit 1'"),
        ({"fold": ["part 0.0"]}, "is a device"),
        ({"fold": True}, "names of systems"),
        ({"profile": "orbt"}, "Did you mean 'orbit'"),
        ({"view": "block"}, '"blocks"'),
        ({"limit": 0}, "at least 1"),
        ({"confidence": 90}, "0.9"),
        ({"path": "net.jpg"}, "End the name in"),
    ],
)
def test_bad_options(options, words):
    with pytest.raises(br.ModelError, match=words):
        br.draw(satellite(2, 2), **options)


def test_formats_need_no_dot_program(overruled, tmp_path, monkeypatch, capfd):
    monkeypatch.setenv("PATH", str(tmp_path))
    for name, start in {"a.svg": b"<?xml", "a.PNG": b"\x89PNG", "a.pdf": b"%PDF", "a.dot": b"digraph"}.items():
        br.draw(overruled, tmp_path / name)
        assert (tmp_path / name).read_bytes().startswith(start)
    assert capfd.readouterr() == ("", "")


def test_a_missing_font_is_a_warning(tmp_path):
    net = br.Network()
    net.device("valve \U00013080\U00012000\U00017000")  # A hieroglyph, a cuneiform sign and a Tangut one.
    with pytest.warns(br.BnrelWarning, match="No installed font has"):
        br.draw(net, tmp_path / "net.png")


def test_the_same_input_gives_the_same_bytes(tmp_path):
    net = satellite(8, 8)
    net.system("spare", br.k_of_n(2, *br.units("unit 1", 3)))
    br.save(net, tmp_path / "net.json")
    command = [sys.executable, "-m", "bnrel", "draw", "net.json", "--no-infer"]
    subprocess.run(command, cwd=tmp_path, env=os.environ | {"PYTHONHASHSEED": "7"}, check=True, capture_output=True)
    assert (tmp_path / "net.svg").read_bytes() == br.draw(net).render("svg")


def test_two_diagrams_on_a_page_share_no_id(overruled):
    first, second = ({g.get("id") for g in ElementTree.fromstring(svg_text(overruled, prefix=p))} for p in "ab")
    assert first and not first & second


def random_network(rng):
    net, profiles = br.Network(), [f"p{i}" for i in range(rng.randint(1, 4))]
    net.profile("p0")
    for i, name in enumerate(profiles[1:], 1):
        net.profile(name, shift=br.Shift(1, sd=1), like=rng.choice(profiles[:i]))
    devices = [f"d{i}" for i in range(rng.choice([1, 2, 5, 9, 30]))]
    for name in devices:
        net.device(name)
    net.source("book", br.Beta(9, 1))
    parts = list(devices)
    for i in range(rng.randint(0, 14)):
        some, relation = rng.sample(parts, rng.randint(1, len(parts))), rng.choice([br.Inherit(0.2), br.Shift(0, sd=1)])
        with contextlib.suppress(br.ModelError):
            match rng.randrange(6):
                case 0 | 1:
                    net.link(rng.choice(["book", (some[0], rng.choice(profiles))]), rng.choice(devices), relation)
                case 2:
                    net.family(f"f{i}", some, spread=1)
                case 3:
                    net.mission(f"m{i}", [br.Phase(rng.choice(profiles), name) for name in some[:4]])
                case _:
                    net.system(f"s{i}", br.series(*some))
                    parts.append(f"s{i}")
    net.require(rng.choice(parts), 0.9, profile=rng.choice(profiles))
    return net, {"limit": rng.choice([1, 8, 36, 36]), "around": rng.choice([None, None, rng.choice(parts)])}


@pytest.mark.parametrize("seed", range(25))
def test_any_network_is_drawn_with_its_requirement(Picture, seed, capfd):
    net, options = random_network(random.Random(seed))
    views = [options | {"view": "network"}, options | {"view": "profiles"}]
    views += [{"limit": options["limit"], "view": "blocks"}] * ("system" in repr(net) or "mission" in repr(net))
    for picture in (Picture(net, **own) for own in views):
        assert picture.cards and picture.text.count("REQUIRED") == 1
    assert capfd.readouterr().err == ""
