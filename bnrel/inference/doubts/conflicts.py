"""Predictive checks put into words."""

import math
from collections.abc import Iterable

from bnrel.errors import listing
from bnrel.inference.doubts import conditions, predictive
from bnrel.inference.doubts.defaults import shared_out, surplus
from bnrel.inference.doubts.predictive import LEVEL, Check
from bnrel.inference.doubts.priors import firmed
from bnrel.inference.doubts.reach import ancestry
from bnrel.inference.planner.solutions import Planner
from bnrel.inference.results import Conflict
from bnrel.model.graph.ties import one_way_parents, tree
from bnrel.model.records import Key, NameProfile, declared, label, split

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


def _device_message(planner: Planner, key: Key, check: Check, what: str) -> str:
    layout, name = planner.layout, split(key)[0]
    how = _HOW[check.statistic][not check.worse]
    others = [own for own in tree(layout.graph, key) if own != key and planner.likelihood(own)]
    here = layout.conditions(split(key)[1])
    effects = layout.effects(name)
    if any(layout.conditions(split(own)[1]) != here for own in others) and effects:
        start = (
            f"The data on {what} are {how} than its other conditions and the effect {listing(effects)} would predict"
        )
        if check.statistic == "scatter":
            start = f"The lives of {what} are {how} than at its other conditions, though they are given one "
            start += str(layout.model(key).dispersion_name)
        return (
            f"{start} ({_p_text(check)}). The law may not hold over the whole range, as when more stress brings "
            "another way of failing. Leave out the levels that fail in a way not seen in use, or try another law."
            + " If the law stands, the prior of its coefficient is far off."
            * any(own.coefficient for own in effects.values())
        )
    names = {split(own)[0] for own in others}
    against = ["its sources" if one_way_parents(layout.graph, name) else "its prior"]
    against += ["its other profiles"] * (name in names) + ["similar devices"] * bool(names - {name})
    cure = "widen the sd of the shift or the spread that ties them" if others else "widen the prior or lower its factor"
    return (
        f"The data on {what} are {how} than {' and '.join(against)} would predict ({_p_text(check)}), and the answer "
        f"is a compromise between the two. Check the data and their conditions; if they stand, {cure}."
    )


def _system_message(planner: Planner, subject: NameProfile, check: Check) -> str:
    layout, (name, profile) = planner.layout, subject
    if check.statistic != "failures":
        return (
            f"The tests of {layout.label(name, profile)} had more {check.statistic} than all else that is known of "
            f"that part would predict ({_p_text(check)}), and the answer is a compromise between the two. Check how "
            "they were traced, and whether the part works harder in the system than in its own tests."
        )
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
        self._made: dict[tuple[NameProfile, bool], list[Conflict]] = {}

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

    def _device_record(self, key: Key, check: Check, band: str = "") -> Conflict:
        layout, (name, profile) = self.planner.layout, split(key)
        shown = f"{layout.shown(declared(profile))} at {band}" if band else layout.shown(profile)
        what = label(name if shown is None else (name, shown))
        message = _device_message(self.planner, key, check, what) if check.p_value < LEVEL else ""
        return Conflict(name, layout.shown(declared(profile)), check.p_value, check.error, check.worse, message)

    def _of_devices(self, keys: list[Key], quick: bool) -> dict[Key, list[Conflict]]:
        planner, found = self.planner, {key: list[Conflict]() for key in keys}
        levels: dict[str, list[Key]] = {}
        for key in keys:
            if planner.likelihood(key) and planner.layout.effects(split(key)[0]):
                levels.setdefault(split(key)[0], []).append(key)
        banded = {name for name, own in levels.items() if len(own) > conditions.SINGLY}
        singly = predictive.device_checks(planner, [key for key in keys if split(key)[0] not in banded], quick)
        checks = [(key, check) for key, check in singly if not self._only_vague(split(key), check, quick)]
        checks += (pair for own in levels.values() for pair in conditions.shape_checks(planner, own))
        for key, check in checks:
            found[key].append(self._device_record(key, check))
        for name in banded:
            for band, words, check in conditions.band_checks(planner, levels[name]):
                found[band[0]].append(self._device_record(band[0], check, words))
        return found

    def _of_system(self, subject: NameProfile, quick: bool) -> list[Conflict]:
        check = predictive.system_check(self.planner, subject, quick)
        if check is None or self._only_vague(subject, check, quick):
            return []
        shown = self.planner.layout.shown_for(subject[0], declared(subject[1]))
        message = _system_message(self.planner, subject, check)
        return [Conflict(subject[0], shown, check.p_value, check.error, check.worse, message)]

    def checks(self, keys: Iterable[Key], tested: Iterable[NameProfile], quick: bool = False) -> list[Conflict]:
        """All the checks that can be made on these nodes and system tests, whatever their p-values."""
        keys, tested = list(keys), list(tested)
        found = self._of_devices([key for key in keys if (split(key), quick) not in self._made], quick)
        self._made.update({(split(key), quick): own for key, own in found.items()})
        for subject in (subject for subject in tested if (subject, quick) not in self._made):
            self._made[subject, quick] = self._of_system(subject, quick)
        return [made for subject in (*map(split, keys), *tested) for made in self._made[subject, quick]]
