"""Weibayes: a bound on the Weibull scale when the shape is known.

Ages to the power of the shape are exponential, so the chi-square bound applies to their total (Nelson, 1985).
"""

import math
from typing import Literal

from bnrel.classical.ages import LifeData, require_ages, time_on_test, total_lifetimes
from bnrel.classical.exact import rate_bound
from bnrel.errors import ModelError
from bnrel.model.checks import positive


def weibayes(
    evidence: LifeData, *, shape: float, confidence: float, stopped: Literal["time", "failure"] = "time"
) -> float:
    """The lower confidence bound on the scale of a Weibull life of known `shape`. It needs no failure.

    The bound on the reliability at time t is ``exp(-(t / scale) ** shape)``.

    Parameters
    ----------
    evidence : Lifetimes, or a list of them
        Ages at failure, and survivors. Trials without a failure count as survivors, if they state ``time=``.
    shape, confidence : float
    stopped : {"time", "failure"}
        What ended the test. The default is the usual Weibayes rule, and is the safe one in either case.

    Examples
    --------
    >>> import bnrel as br
    >>> round(br.classical.weibayes(br.Lifetimes(survivors={1500: 8}), shape=2, confidence=0.9))
    2796
    """
    shape, data = positive(shape, "The Weibull shape"), total_lifetimes(evidence, "Weibayes")
    require_ages(data, "Weibayes")
    oldest = max(age for age, _ in data.failures + data.survivors)
    if not oldest:
        raise ModelError("No unit has run for any time, so the data bound nothing.")
    rate = rate_bound(time_on_test(data, "Weibayes", shape, oldest, stopped), confidence)
    try:
        return oldest * math.pow(rate, -1 / shape)
    except OverflowError:
        raise ModelError(f"With a shape of {shape:g} the bound on the scale overflows. Check the shape.") from None
