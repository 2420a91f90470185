import hashlib
import inspect
import json
import math
from pathlib import Path

import numpy as np
import pytest
from files.saved.networks import everything, everything_new, spelled
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import bnrel as br
from bnrel.files import fingerprint, load, save
from bnrel.files.saved import schema
from bnrel.model.network import layout_of

#: Never edit or regenerate these files: they stand for the files that users already hold.
FROZEN, FROZEN_2 = (Path(__file__).with_name(f"version{version}.json") for version in (1, 2))
each_version = pytest.mark.parametrize(("frozen", "network"), [(FROZEN, everything), (FROZEN_2, everything_new)])


def again(net, folder):
    save(net, folder / "net.json")
    return load(folder / "net.json")


@each_version
def test_the_frozen_file_opens_as_the_network_that_wrote_it(frozen, network):
    assert spelled(load(frozen)) == spelled(network())


@each_version
def test_the_same_network_still_writes_the_same_bytes(tmp_path, frozen, network):
    save(network(), tmp_path / "net.json")
    assert (tmp_path / "net.json").read_bytes() == frozen.read_bytes().replace(b"\r\n", b"\n")
    assert fingerprint(load(frozen)) == hashlib.sha256((tmp_path / "net.json").read_bytes()).hexdigest()


def test_the_frozen_files_use_all_of_the_form():
    text = FROZEN.read_text(encoding="utf-8") + FROZEN_2.read_text(encoding="utf-8")
    types = {name: kind.fields for category in schema.TYPES.values() for name, kind in category.items()}
    for name, fields in (types | schema.DECLARATIONS).items():
        assert f'": "{name}"' in text
        assert all(f'"{field.name}": ' in text for field in fields)


def test_every_public_value_can_be_saved():
    public = {
        kind for kind in vars(br).values() if isinstance(kind, type) and kind.__module__.startswith("bnrel.model")
    }
    saved = {kind.make for category in schema.TYPES.values() for kind in category.values()}
    assert public - {br.Network} == saved


def test_every_argument_has_a_field():
    made = [(kind.make, kind.fields) for category in schema.TYPES.values() for kind in category.values()]
    made += [(getattr(br.Network, verb), fields) for verb, fields in schema.DECLARATIONS.items() if verb != "caution"]
    for make, fields in made:
        # An error factor is kept as the sigma that it stands for.
        assert set(inspect.signature(make).parameters) - {"self", "error_factor"} == {field.name for field in fields}


def test_an_argument_without_a_field_is_not_dropped(tmp_path, monkeypatch):
    monkeypatch.setitem(schema.DECLARATIONS, "observe", schema.DECLARATIONS["observe"][:-1])
    with pytest.raises(br.ModelError, match="no place for cause="):
        save(everything_new(), tmp_path / "net.json")


@pytest.mark.parametrize(
    ("version", "declare"),
    [
        (1, lambda net: net.observe("a", br.Trials(5, failures=(2, 2)))),
        (1, lambda net: net.profile("ground", shift=br.Shift.harsher(2, shared_sd=0.3))),
        (2, lambda net: net.observe("a", br.Trials(5, failures=(0, 2)))),
        (2, lambda net: net.observe("s", br.Trials(5, failures=1), cause="a")),
        (2, lambda net: net.observe("life", br.Lifetimes(survivors=[5], entered=[1]))),
        (2, lambda net: net.device("x", br.NormalLife())),
        (2, lambda net: net.device("x", br.PassFail(unreliability=0))),
        (2, lambda net: net.system("x", br.parallel(*br.units("a", 2, common_cause=br.Beta(1, 9))))),
        (2, lambda net: net.link("s", "b", br.Inherit(0.5))),
        (2, lambda net: net.link("b", "s", br.Discount(0.5))),
        (2, lambda net: net.growth("x", ["a", "b"], step=br.Shift(0, sd=1))),
        (2, lambda net: net.require("life", mean_life=5)),
        (2, lambda net: net.require("life", 0.9, age=5)),
    ],
)
def test_a_file_has_the_lowest_version_that_holds_it(tmp_path, version, declare):
    net = br.Network()
    net.profile("flight", time=1)
    for name, model in {"a": None, "b": None, "life": br.Weibull(shape=2)}.items():
        net.device(name, model)
    net.system("s", br.series("a"))
    declare(net)
    assert spelled(again(net, tmp_path)) == spelled(net)
    assert json.loads((tmp_path / "net.json").read_bytes())["version"] == version


@pytest.mark.skipif(not hasattr(stats, "make_distribution"), reason="needs scipy's new-style distributions")
@pytest.mark.parametrize(
    "make",
    [
        lambda: stats.Normal(mu=3, sigma=2),
        lambda: 2 * stats.Normal() - 1,
        lambda: stats.exp(stats.Normal(mu=-9, sigma=0.7)),
        lambda: stats.truncate(stats.Normal(mu=1, sigma=2), lb=0),
        lambda: stats.make_distribution(stats.gamma)(a=2.5) * 1e-6,
        lambda: stats.make_distribution(stats.beta)(a=9, b=1),
        lambda: stats.make_distribution(stats.weibull_min)(c=2) * 900,
        lambda: stats.Mixture([stats.Normal(), stats.Uniform(a=0, b=1)], weights=[0.3, 0.7]),
    ],
)
def test_a_new_style_distribution_is_saved_by_its_name(tmp_path, make):
    net = br.Network()
    net.device("a", br.Margin(lower=0, mean=make()))
    levels = [1e-4, 0.3, 0.99]
    assert again(net, tmp_path).graph.nodes["a"]["model"].mean.ppf(levels) == pytest.approx(
        make().icdf(levels), rel=1e-9, abs=0
    )


@pytest.mark.skipif(not hasattr(stats, "make_distribution"), reason="needs scipy's new-style distributions")
def test_a_new_style_distribution_without_a_name_is_refused(tmp_path):
    net = br.Network()
    net.device("a", br.Margin(lower=0, mean=-stats.make_distribution(stats.gamma)(a=2)))
    with pytest.raises(br.ModelError, match="Gamma.*named one"):
        save(net, tmp_path / "net.json")


def test_units_stay_the_same_or_separate(tmp_path):
    net = br.Network()
    net.device("pump")
    first = br.units("pump", 1)[0]
    for name, unit in (("a", first), ("b", first), ("c", br.units("pump", 1)[0])):
        net.system(name, br.series(unit))
    systems = layout_of(again(net, tmp_path)).systems
    assert systems["a"] == systems["b"] != systems["c"]


def test_deep_and_heavily_shared_structures_stay_small(tmp_path):
    net = br.Network()
    net.device("a")
    net.device("b")
    part = br.series("a", "b")
    for _ in range(1500):
        part = br.parallel(br.series(part, "a"), br.series(part, "b"))
    net.system("deep", part)
    assert layout_of(again(net, tmp_path)).systems["deep"] == part
    assert (tmp_path / "net.json").stat().st_size < 400_000


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1), st.text(min_size=1).filter(str.strip))
def test_numbers_and_names_come_back_exactly(tmp_path_factory, values, name):
    net = br.Network(name + "\udc80")
    net.device(name, br.Margin(lower=0))
    net.observe(name, br.Measurements([*values, -0.0]))
    loaded = again(net, tmp_path_factory.mktemp("exact"))
    assert loaded.name == net.name
    assert [v.hex() for v in loaded.graph.nodes[name]["evidence"][0].values] == [v.hex() for v in [*values, -0.0]]


def test_numpy_numbers_and_large_counts(tmp_path):
    net = br.Network()
    net.profile("flight", time=np.float32(0.1))
    net.profile("ground", time=np.int64(3), like="flight")
    net.device("a", stats.beta(np.int64(9), b=1))
    net.observe("a", br.Trials(2**60 + 1, failures=np.int64(1)))
    assert spelled(again(net, tmp_path)) == spelled(net)


def custom(counts):
    net = br.Network()
    net.device("a", stats.rv_histogram((counts, [0.8, 0.9, 1]), density=False)())
    return net


def test_a_distribution_defined_by_code_is_refused_but_has_a_fingerprint(tmp_path):
    with pytest.raises(br.ModelError, match=r"net\.device\('a'.*rv_histogram.*named one from scipy"):
        save(custom([1, 2]), tmp_path / "net.json")
    assert not list(tmp_path.iterdir())
    assert fingerprint(custom([1, 2])) == fingerprint(custom([1, 2])) != fingerprint(custom([1, 3]))


def test_a_subclass_is_not_saved_as_its_parent(tmp_path):
    class Skewed(br.Beta):
        pass

    net = br.Network()
    net.device("a", Skewed(9, 1))
    with pytest.raises(br.ModelError, match="Skewed"):
        save(net, tmp_path / "net.json")


@pytest.mark.parametrize("codec", ["utf-8-sig", "utf-16"])
def test_a_file_that_an_editor_saved_again(tmp_path, codec):
    document = json.loads(FROZEN.read_bytes())
    (tmp_path / "net.json").write_text(json.dumps(document, indent=4, sort_keys=True), encoding=codec)
    assert fingerprint(load(tmp_path / "net.json")) == fingerprint(everything())


def test_whole_numbers_written_with_a_point(tmp_path):
    (tmp_path / "net.json").write_text(json.dumps(json.loads(FROZEN.read_bytes(), parse_int=float)))
    assert fingerprint(load(tmp_path / "net.json")) == fingerprint(everything())


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 3, "more": 1', "version 3.*newer.*Upgrade"),
        ('"version": 1', '"version": true', "whole number"),
        ('"version": 1', '"version": 1.5', "whole number"),
        ('"bnrel network"', '"other"', "not a saved network"),
        ('"version": 1,', '"version": 1', "damaged at line 4"),
        ('"n": 40', '"n": NaN', r"\(observe '阀门'\)\.evidence\.n: .*finite"),
        ('"n": 40', '"n": 1e999', "finite"),
        ('"n": 40', '"n": ' + "9" * 5000, "digits"),
        ('"n": 40', '"n": "40"', "expected a number"),
        ('"n": 40', '"n": 0', "1 failures in 0 trials"),
        ('"n": 40', '"n": 40, "n": 400', "'n' is given twice"),
        ('"n": 40, ', "", "'n' is missing"),
        ('"quality": 0.8', '"qualty": 0.8', "'qualty' is unknown. Did you mean 'quality'"),
        ('"declare": "mission"', '"declare": "copy"', "cannot be 'copy'"),
        ('"type": "Exponential"', '"type": "Trials"', r"declarations\[3\].*model: 'type' cannot be 'Trials'"),
        ('"name": "gamma"', '"name": "describe"', "no continuous distribution 'describe'"),
        ('"name": "gamma"', '"name": "poisson"', "no continuous distribution"),
        ('"parameters": {"a": 2', '"parameters": {"a": -2', "not one valid distribution"),
        ('{"block": 0}', '{"block": 1}', "does not come before"),
        ('{"block": 0}, ', "", "no later block uses"),
        ('"group": 1,', '"group": 9,', "no group 9"),
        ('"unit": 2', '"unit": 3', "no unit 3"),
        ('"child": "twin"', '"child": "twn"', "Did you mean 'twin'"),
    ],
    ids=lambda value: value[:30],
)
def test_a_damaged_file_says_where(tmp_path, old, new, message):
    text = FROZEN.read_text(encoding="utf-8")
    assert old in text
    (tmp_path / "net.json").write_text(text.replace(old, new, 1), encoding="utf-8")
    with pytest.raises(br.ModelError, match=rf"net\.json.*{message}"):
        load(tmp_path / "net.json")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"[1]", "not a saved network"),
        (b"import bnrel", "not JSON"),
        (b"", "empty"),
        (b'{"a": "\xff"}', "not UTF-8"),
        (b"[" * 200_000, "nest too deeply"),
        (b'{"format": "bnrel network", "version": 1, "decl', "cut short"),
    ],
    ids=range(6),
)
def test_something_else(tmp_path, content, message):
    (tmp_path / "net.json").write_bytes(content)
    with pytest.raises(br.ModelError, match=message):
        load(tmp_path / "net.json")


def places(value):
    for key in value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ():
        yield value, key
        yield from places(value[key])


@pytest.mark.parametrize("frozen", [FROZEN, FROZEN_2])
def test_a_wrong_value_anywhere_is_an_error_in_words(tmp_path, frozen):
    document = json.loads(frozen.read_bytes())
    path = tmp_path / "net.json"
    for i, (holder, key) in enumerate(list(places(document))):
        right, holder[key] = holder[key], [[[]], {"x": 1}, math.nan, ""][i % 4]
        path.write_text(json.dumps(document))
        if (key, holder[key]) not in (("source", ""), ("target", "")):
            with pytest.raises(br.ModelError, match="net.json"):
                load(path)
        holder[key] = right
