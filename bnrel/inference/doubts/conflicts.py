"""Predictive checks put into words."""

import math
from collections.abc import Iterable

from bnrel.inference.doubts import predictive
from bnrel.inference.doubts.defaults import shared_out, surplus
from bnrel.inference.doubts.predictive import LEVEL, Check
from bnrel.inference.doubts.priors import firmed
from bnrel.inference.doubts.reach import ancestry
from bnrel.inference.planner.solutions import Planner
from bnrel.inference.results import Conflict
from bnrel.model.records import Key, NameProfile, split
from bnrel.model.ties import one_way_parents, tree

_HOW = {
    "failures": ("worse", "better"),
    "mean": ("lower", "higher"),
    "scatter": ("more scattered", "less scattered"),
}


def _p_text(check: Check) -> str:
    """A p-value with the digits that its error allows, rounded down so that no conflict looks milder than it is."""
    p = check.p_value
    if check.error > 0.5 * p or p < 1e-9:
        return f"p is below {next((top for top in (1e-4, 1e-3, 1e-2) if 10 * p < top), LEVEL):g}"
    rough = check.error > 0.1 * p
    unit = 10 ** (math.floor(math.log10(p)) - (not rough))
    return f"p {'is about' if rough else '='} {math.floor(p / unit) * unit:.2g}"


def _device_message(planner: Planner, key: Key, check: Check) -> str:
    layout, name = planner.layout, split(key)[0]
    others = [split(own)[0] for own in tree(layout.graph, key) if own != key and planner.likelihood(own)]
    against = ["its sources" if one_way_parents(layout.graph, name) else "its prior"]
    against += ["its other profiles"] * (name in others) + ["similar devices"] * any(own != name for own in others)
    cure = "widen the sd of the shift or the spread that ties them" if others else "widen the prior or lower its factor"
    return (
        f"The data on {layout.label(*split(key))} are {_HOW[check.statistic][not check.worse]} "
        f"than {' and '.join(against)} would predict ({_p_text(check)}), and the answer is a compromise between the "
        f"two. Check the data and their conditions; if they stand, {cure}."
    )


def _system_message(planner: Planner, subject: NameProfile, check: Check) -> str:
    layout, (name, profile) = planner.layout, subject
    if check.worse:
        cure = "Look for a failure cause that no part stands for, such as an interface or a common cause, and add it."
    else:
        cure = (
            "If the parts were tested under harsher conditions or before a fix, put those data in a profile of "
            "their own with a Shift, or lower their quality=."
        )
        if found := surplus(planner, name, profile):
            parts, observed, advice = found
            cure = (
                f"The default priors of {parts} parts are the likely cause: they add {parts / 2:g} failures to the "
                f"{observed} observed. {advice}."
            )
    return (
        f"The tests of {layout.label(name, profile)} went {_HOW['failures'][not check.worse]} than "
        f"its parts would predict ({_p_text(check)}), and the answer is a compromise between the two. {cure}"
    )


class Checker:
    """The checks of one network, each made once. A quick one only settles which side of the level it is on."""

    def __init__(self, planner: Planner) -> None:
        self.planner = planner
        self._made: dict[tuple[NameProfile, bool], Conflict | None] = {}

    def _record(self, subject: NameProfile, check: Check, message: str) -> Conflict:
        shown = self.planner.layout.shown_for(*subject)
        return Conflict(subject[0], shown, check.p_value, check.error, check.worse, message)

    def _only_vague(self, subject: NameProfile, check: Check, quick: bool) -> bool:
        """Whether a conflict is gone once the vague priors behind it count half a failure, as the default does.

        Such a prior predicts no failure at all, though its owner meant it to say nothing.
        """
        planner, layout = self.planner, self.planner.layout
        if check.p_value >= LEVEL:
            return False
        device = layout.kind(subject[0]) == "device"
        shared = set() if device else shared_out(layout, subject[0])
        keys = ancestry(planner, [key for key in layout.keys_under(*subject) if split(key)[0] not in shared])[0]
        if not (replaced := firmed(planner, keys, only_vague=True)):
            return False
        firm = planner.variant(replaced=replaced)
        if device:
            again = next((own for _, own in predictive.device_checks(firm, [layout.key(*subject)], quick)), None)
        else:
            again = predictive.system_check(firm, subject, quick)
        return again is None or again.p_value >= LEVEL or again.worse != check.worse

    def checks(self, keys: Iterable[Key], tested: Iterable[NameProfile], quick: bool = False) -> list[Conflict]:
        """All the checks that can be made on these nodes and system tests, whatever their p-values."""
        planner, keys, tested = self.planner, list(keys), list(tested)
        todo = [key for key in keys if (split(key), quick) not in self._made]
        found = {
            split(key): self._record(
                split(key), check, _device_message(planner, key, check) if check.p_value < LEVEL else ""
            )
            for key, check in predictive.device_checks(planner, todo, quick)
            if not self._only_vague(split(key), check, quick)
        }
        self._made.update({(split(key), quick): found.get(split(key)) for key in todo})
        for subject in (subject for subject in tested if (subject, quick) not in self._made):
            own = predictive.system_check(planner, subject, quick)
            own = None if own and self._only_vague(subject, own, quick) else own
            self._made[subject, quick] = own and self._record(subject, own, _system_message(planner, subject, own))
        return [made for subject in (*map(split, keys), *tested) if (made := self._made[subject, quick])]
