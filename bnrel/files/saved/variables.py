"""Finding the named distribution that equals one of scipy's new-style random variables, so that it can be saved.

A variable tells what it is only through its text. That suggests a family, two quantiles give the location and the
scale, and the result is kept only if its quantiles agree far into both tails.
"""

import math
import re
from typing import Any

import numpy as np

from bnrel.model.distributions.base import Distribution, Scipy, as_distribution
from bnrel.model.distributions.mixture import Mixture

_LEVELS = np.array([1e-6, 1e-3, 0.1, 0.25, 0.5, 0.75, 0.9, 1 - 1e-3, 1 - 1e-6])


def named(variable: Any) -> Distribution | None:
    """The same distribution in a form that has a name, if one is found."""
    from scipy import stats

    if isinstance(variable, stats.Mixture):
        return Mixture(
            [(w, as_distribution(own)) for w, own in zip(variable.weights, variable.components, strict=True)]
        )
    quantiles = variable.icdf(_LEVELS)
    if (guess := _family(variable, quantiles)) is None:
        return None
    family, shapes = guess
    standard = family(*shapes).ppf(_LEVELS)
    scale = float(f"{(quantiles[5] - quantiles[3]) / (standard[5] - standard[3]):.13g}")
    loc = float(f"{quantiles[4] - scale * standard[4]:.13g}")
    loc *= abs(loc) > 1e-11 * abs(quantiles[4] - quantiles[3])
    same = np.allclose(loc + scale * standard, quantiles, rtol=1e-9, atol=1e-12 * scale)
    return Scipy(family(*shapes, loc=loc + 0.0, scale=scale)) if same else None


def _family(variable: Any, quantiles: Any) -> tuple[Any, list[float]] | None:
    from scipy import special, stats

    text = re.sub(r"np\.float\d+\(([^()]*)\)", r"\1", repr(variable))
    if not (call := re.search(r"\b(?:Standard)?([A-Z]\w*)\(([^()]*)\)", text)):
        return None
    given = {name: float(value) for name, value in re.findall(r"(\w+)=([-+.\de]+)(?:,|$)", call[2])}
    if call[1] == "Normal" and text.startswith("exp("):
        return stats.lognorm, [float(f"{math.log(quantiles[5] / quantiles[4]) / special.ndtri(0.75):.13g}")]
    if call[1] == "Normal" and text.startswith("truncate("):
        return stats.truncnorm, [(end - given.get("mu", 0)) / given.get("sigma", 1) for end in variable.support()]
    word = {"normal": "norm", "exponential": "expon", "lognormal": "lognorm", "weibull": "weibull_min"}
    family = getattr(stats, word.get(call[1].lower(), call[1].lower()), None)
    if not isinstance(family, stats.rv_continuous):
        return None
    shapes = (family.shapes or "").replace(",", " ").split()
    return (family, [given[name] for name in shapes]) if given.keys() >= set(shapes) else None
