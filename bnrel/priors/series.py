"""Priors for the parts of a series that together amount to one prior on the system."""

from typing import Any

from bnrel.errors import ModelError
from bnrel.model.checks import number
from bnrel.model.distributions.base import as_distribution
from bnrel.model.distributions.named import Beta, Gamma, native

_JEFFREYS = Beta(0.5, 0.5)


def series_parts(n: int, system: Beta | Gamma = _JEFFREYS) -> list[Any]:
    """Priors for `n` different parts in series, whose product has exactly the prior `system`.

    The default prior on every part invents half a failure each. These share one half between them.

    They are for the system's bound only. A part that never failed looks almost perfect under its share, so do not
    quote its own bound, and do not use them for redundant parts.

    Parameters
    ----------
    n : int
    system : Beta or Gamma
        Beta(a, b) on the system's reliability gives Beta(a + i·b/n, b/n), for i from 0 to n − 1. These differ by
        less than b successes, so their order matters little. Gamma(shape, rate) on the system's failure rate
        gives n times Gamma(shape/n, rate), whose sum it is.

    Examples
    --------
    >>> import bnrel as br
    >>> br.priors.series_parts(2)
    [Beta(0.5, 0.25), Beta(0.75, 0.25)]
    """
    many = number(n, "The number of parts")
    if many < 1 or many % 1:
        raise ModelError(f"The number of parts must be a whole number from 1 up, not {many:g}.")
    whole = native(as_distribution(system, "The system's prior"))
    whole._require_numbers()
    if isinstance(whole, Gamma):
        return [Gamma(shape=whole.shape / many, rate=whole.rate)] * int(many)
    if not isinstance(whole, Beta):
        raise ModelError(
            f"Only a Beta on a reliability or a Gamma on a rate splits exactly, not {whole!r}. "
            "Match one to it with from_moments."
        )
    return [Beta(whole.a + i * whole.b / many, whole.b / many) for i in range(int(many))]
