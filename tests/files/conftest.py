import warnings

import pytest

import bnrel as br
from bnrel.files import observe_file


@pytest.fixture
def time_unit():
    """The unit of `net`. A test that needs one sets it with ``parametrize``."""


@pytest.fixture
def net(time_unit):
    """One device of each model, a system and a mission, with a single profile."""
    net = br.Network("Stage", time_unit=time_unit)
    net.profile("flight", time=10)
    for name in ("valve", "阀门", "Zünder"):
        net.device(name)
    net.device("fan", br.Exponential())
    net.device("bearing", br.Weibull(shape=2))
    net.device("thrust", br.Margin(lower=9))
    net.system("stage", br.series("valve", "fan"))
    net.mission("launch", [br.Phase("flight", "stage")])
    return net


@pytest.fixture
def read(net, tmp_path):
    """Read text, bytes or an existing file into `net`. A warning is an error unless `doubt` is part of it."""

    def read(content, doubt=None, **options):
        path = content
        if isinstance(content, str | bytes):
            path = tmp_path / "log.csv"
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        if doubt:
            with pytest.warns(br.BnrelWarning, match=doubt):
                return observe_file(net, path, **options)
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            return observe_file(net, path, **options)

    return read


@pytest.fixture
def data(net):
    """The evidence in `net`, by node."""
    return lambda: {key: list(found) for key, found in net.graph.nodes(data="evidence") if found}


@pytest.fixture
def refused(read, data):
    """Check that a log is refused with a message that matches, and that nothing is taken."""

    def refused(content, message, **options):
        before = data()
        with pytest.raises(br.ModelError, match=message):
            read(content, **options)
        assert data() == before

    return refused
