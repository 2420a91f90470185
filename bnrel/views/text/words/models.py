"""Device models and their priors: in a few words for tables, and in sentences for the report."""

from bnrel.model.devices.base import Model
from bnrel.model.devices.demands import Margin, PassFail
from bnrel.model.devices.life import Exponential, LognormalLife, NormalLife, Weibull
from bnrel.model.distributions.base import Distribution, Parameter
from bnrel.model.distributions.named import Beta, Gamma, Normal
from bnrel.model.graph.layout import Layout
from bnrel.model.graph.ties import one_way_parents
from bnrel.model.records import Key, split
from bnrel.views.text.figures import given
from bnrel.views.text.words.quantities import about, lasting_words, many, parameter_words, place_words, quantity, stated
from bnrel.views.text.words.relations import origin_words

_MODELS = {
    PassFail: "pass/fail",
    Exponential: "constant failure rate",
    LognormalLife: "lognormal life",
    NormalLife: "normal life",
}


def model_words(model: Model) -> str:
    """How a device fails; for a margin, with its limits."""
    if not isinstance(model, Margin):
        return _MODELS.get(type(model), f"{type(model).__name__} life")
    limits = ((side, limit) for side, limit in (("above", model.lower), ("below", model.upper)) if limit is not None)
    parts = (f"{side} {'a stress of ' * isinstance(limit, Normal)}{parameter_words(limit)}" for side, limit in limits)
    return "margin: must stay " + " and ".join(parts)


def _stated(name: str, value: Parameter) -> str:
    if not isinstance(value, Distribution):
        return f"{name} known to be {given(value)}"
    return parameter_words(value) if name == "reliability" else f"{name} {parameter_words(value)}"


def _own_prior(model: Model) -> str:
    if model.location is not None:
        return _stated(model.location_name, getattr(model, model.location_name))
    return "default, Beta(0.5, 0.5)" if isinstance(model, PassFail) else "default, noninformative"


def prior_words(layout: Layout, key: Key) -> str:
    """Where the prior of a device, source, family, system or mission comes from."""
    node, model = layout.graph.nodes[key], layout.model(key)
    if node.get("population") is not None:
        return f"members drawn from {parameter_words(node['population'])}"
    if model is None:
        lenders = [place_words(*split(parent)) for parent in one_way_parents(layout.graph, key)]
        return "from its parts" + f"; plus discounted {', '.join(lenders)}" * bool(lenders)
    edges = {parent: edge["relation"] for parent, edge in layout.graph.pred[key].items()}
    parents = [
        place_words(*split(parent)) if isinstance(key, str) else layout.profiles[key[1]].like for parent in edges
    ]
    named = ", ".join(map(str, parents)) if len(parents) <= 3 else f"{len(parents)} sources"
    words = origin_words(next(iter(edges.values())), named, _own_prior(model)) if edges else _own_prior(model)
    if isinstance(key, tuple) and edges and layout.effects(key[0]):
        words += f", with {', '.join(layout.effects(key[0]))}"
    if model.dispersion_name and model.dispersion is not None:
        words += f"; {_stated(model.dispersion_name, model.dispersion)}"
    return f"centre {words}; {_stated('spread', node['spread'])}" if node["kind"] == "family" else words


def _limit(limit: float | Normal) -> str:
    if isinstance(limit, Normal):
        return f"a stress that varies at random around {stated(limit.mu)} (standard deviation {stated(limit.sd)})"
    return stated(limit)


def behaviour(model: Model) -> str:
    """How a kind of device is taken to fail."""
    if isinstance(model, Margin):
        sides = (("above", model.lower), ("below", model.upper))
        limits = " and ".join(f"{side} {_limit(limit)}" for side, limit in sides if limit is not None)
        return (
            f"Works when a measured figure stays {limits}. The figure is taken to follow a normal (bell-shaped) curve "
            "from unit to unit, also far beyond the values that were measured."
        )
    return {
        PassFail: "Works or fails on each demand, with the same chance every time. It does not age.",
        Exponential: "Fails at a constant rate while it runs (exponential model): a used unit is as good as a new one.",
        Weibull: (
            "Has a Weibull life, and starts new. A shape above 1 means that it wears out, and below 1 that it tends to "
            "fail early. The same curve is taken to hold at ages that the tests did not reach."
        ),
        LognormalLife: (
            "Has a lognormal life, and starts new. The same curve is taken to hold at ages that the tests did "
            "not reach."
        ),
        NormalLife: (
            "Has a normal (bell-shaped) life, and starts new. The same curve is taken to hold at ages that the tests "
            "did not reach; any part of it below 0 counts as failing at once."
        ),
    }[type(model)]


def location(model: Model, unit: str | None = None) -> str:
    """The stated prior of a model's main parameter."""
    value, name = model.location, model.location_name
    assert value is not None
    what = {
        "reliability": "The reliability",
        "unreliability": "The chance of failing",
        "rate": "The failure rate"
        if isinstance(model, Exponential)
        else "The Weibull rate (scale to the power −shape)",
        "scale": "The characteristic life (by which 63% have failed)",
        "median": "The median life",
        "mean": "The mean life" if model.timed else "The mean of the figure",
    }[name]
    if unit and model.timed:
        what += f", {'per' if isinstance(model, Exponential) else 'with times in' if name == 'rate' else 'in'} {unit},"
    text = quantity(what, value, model.curve.low, model.curve.high)
    if isinstance(model, PassFail) and isinstance(value, Beta):
        failures = value.b if name == "reliability" else value.a
        text += f" It weighs as much as {many(value.a + value.b, 'trial')} with {many(failures, 'failure')}."
    if isinstance(model, PassFail) and model.cut_off > 1e-4:
        text += f" The {100 * model.cut_off:.2g}% of it that lay above 1 is cut off."
    if isinstance(value, Gamma) and isinstance(model, Exponential):
        running = lasting_words(about(value.rate), unit, "")
        text += f" It weighs as much as {many(value.shape, 'failure')} in a running time of {running}."
    return text


def default(model: Model, known_dispersion: bool) -> str:
    """What the default prior of a model's main parameter amounts to."""
    if isinstance(model, PassFail):
        meaning = "It counts as one trial, half passed and half failed"
    elif isinstance(model, Margin | NormalLife):
        meaning = "It takes every value of the mean as equally plausible"
    elif isinstance(model, Exponential | Weibull) and known_dispersion:
        meaning = "It counts as half a failure, in no running time"
    else:
        meaning = "It takes every order of magnitude of the life as equally plausible"
    return f"No prior was stated, so the default is used ({model.describe_default(known_dispersion)}). {meaning}."


def dispersion(model: Model, value: Parameter | None) -> str:
    """The shape, sigma or sd of a model."""
    what = {
        "shape": "The Weibull shape",
        "sigma": "The scatter of the lives (sigma, the standard deviation of their logarithm)",
        "sd": f"The scatter of the {'life' if model.timed else 'figure'} (its standard deviation)",
    }[str(model.dispersion_name)]
    if value is None:
        return f"{what} has no stated prior, so by default every order of magnitude of it is equally plausible."
    return quantity(what, value)
