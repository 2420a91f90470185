"""Plots, with matplotlib, which is imported when the first of them is used.

Each returns a ``matplotlib.figure.Figure``: a new one that pyplot does not hold, or the one that `ax` belongs to.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bnrel.views.plots.analyses import comparison, influence, plan
    from bnrel.views.plots.curves import over_time
    from bnrel.views.plots.densities import posterior
    from bnrel.views.plots.fits.paper import probability
    from bnrel.views.plots.fits.stages import growth
    from bnrel.views.plots.fits.trends import against
    from bnrel.views.plots.ranking import bounds

__all__ = ["against", "bounds", "comparison", "growth", "influence", "over_time", "plan", "posterior", "probability"]

_MODULES = {"posterior": "densities", "over_time": "curves", "bounds": "ranking"}
_MODULES |= {"probability": "fits.paper", "against": "fits.trends", "growth": "fits.stages"}
_MODULES |= dict.fromkeys(("comparison", "influence", "plan"), "analyses")


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"br.plots has no {name!r}. It has {', '.join(__all__)}.")
    return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
