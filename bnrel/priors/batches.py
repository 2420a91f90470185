"""A prior from batches of simulated or earlier trials."""

import math
from collections.abc import Iterable

import numpy as np

from bnrel.errors import ModelError
from bnrel.model.distributions.named import Beta
from bnrel.model.evidence import Trials
from bnrel.priors.inputs import listed, shares
from bnrel.priors.moments import from_moments

_INSTEAD = "Observe the batches on a device of their own, and link it with Discount or Inherit."


def _size(batch: object) -> float:
    if not isinstance(batch, Trials):
        raise ModelError(f"Each batch must be Trials, such as br.Trials(50, failures=2); got {batch!r}.")
    if not isinstance(batch.quality, float):
        raise ModelError(f"The quality of a batch must be a number, not {batch.quality!r}.")
    if batch.ranged:
        raise ModelError(f"{batch!r} has no one success rate. Give it one count, such as the worst end of its range.")
    if not batch.n * batch.quality:
        raise ModelError(f"{batch!r} holds no trial that counts. Leave it out.")
    return batch.n * batch.quality


def from_batches(batches: Iterable[Trials], weights: Iterable[float] | None = None) -> Beta:
    """The Beta with the weighted mean of the batches' success rates, and their scatter about it.

    Its variance is never below the sampling variance of that mean, so it is worth fewer trials than were run.

    Parameters
    ----------
    batches : list of Trials
        A ``quality`` scales the size of a batch.
    weights : list of float, optional
        By default the batch sizes. They are normalised, and may come from `dempster` or `ahp`.

    Examples
    --------
    >>> import bnrel as br
    >>> prior = br.priors.from_batches([br.Trials(50, failures=2), br.Trials(60, failures=5)])
    >>> round(prior.a, 2), round(prior.b, 2)
    (58.0, 3.94)
    """
    items = listed(batches, "The batches", "[br.Trials(50, failures=2), br.Trials(55, failures=4)]")
    sizes = np.array([_size(batch) for batch in items])
    if len({batch.time for batch in items} - {None}) > 1:
        raise ModelError("The batches lasted different times, so their success rates differ in kind. Use a life model.")
    given = shares(sizes if weights is None else weights, len(items), "batches")
    rates = np.array([batch.successes / batch.n for batch in items])
    if set(rates[given > 0]) in ({0}, {1}):
        outcome = "passed" if rates[given > 0][0] else "failed"
        raise ModelError(f"Every trial that has weight {outcome}, and no Beta has a mean of 0 or 1. {_INSTEAD}")
    mean = float(given @ rates)
    scatter = ((rates - mean) ** 2).sum() / max(len(items) - 1, 1)
    variance = max(scatter, mean * (1 - mean) * (given**2 / sizes).sum())
    if variance >= mean * (1 - mean):
        raise ModelError(f"The batches scatter more than any Beta with their mean, {mean:.6g}, can. {_INSTEAD}")
    return from_moments(Beta, mean=mean, sd=math.sqrt(variance))
