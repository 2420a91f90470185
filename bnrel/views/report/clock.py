"""The time limit on the analyses that solve the network again."""

import math
import re
from collections.abc import Callable
from numbers import Real
from time import monotonic
from typing import TypeVar

from bnrel.errors import ModelError, collecting
from bnrel.inference.posterior import Posterior

Result = TypeVar("Result")

#: How an analysis that knows its length reports a step.
_STEP = re.compile(r": (\d+) of (\d+)$")
#: After this many steps, work that is on course to take twice the time that it has is given up.
_SAMPLE = 4


class _OutOfTime(Exception):
    pass


class Clock:
    """The seconds that are `left` of a `limit`."""

    def __init__(self, limit: object) -> None:
        if isinstance(limit, bool) or not isinstance(limit, Real) or not float(limit) >= 0:
            raise ModelError(f"The time limit is a number of seconds, 0 or more, or inf for none; got {limit!r}.")
        self.limit = self.left = float(limit)

    def run(self, post: Posterior, work: Callable[[Posterior], Result], share: float = 1.0) -> Result | str:
        """The result of `work`, or why there is none. It is stopped at its first step past a `share` of the time."""
        start, report, allowed = monotonic(), post._planner.progress, share * self.left

        def progress(words: str) -> None:
            report(words)
            spent, step = monotonic() - start, _STEP.search(words) if words.startswith("leaving out") else None
            done, steps = (int(step[1]) - 1, int(step[2])) if step else (0, 0)
            if spent >= allowed or (done >= _SAMPLE and spent * steps / done > 2 * allowed):
                raise _OutOfTime

        # A posterior keeps only what is complete, so it can be stopped here as it can by Ctrl-C.
        post._planner.progress = progress
        try:
            if self.left <= 0:
                raise _OutOfTime
            with collecting():
                return work(post)
        except _OutOfTime:
            return f"It did not fit in the time limit of {self.limit:g} s, which can be raised."
        except ModelError as problem:
            return str(problem)
        finally:
            post._planner.progress, allowed = report, math.inf
            self.left -= monotonic() - start
