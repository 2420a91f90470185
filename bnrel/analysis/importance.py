"""Which devices matter most to a system."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy import special

from bnrel.analysis.bounds import Printed, Subject
from bnrel.analysis.question import Conditions, GivenAge, Question, posterior_of
from bnrel.analysis.reweighting import weighted_mean
from bnrel.engines.solution import BLOCK, WALKERS, State
from bnrel.engines.targets import Target
from bnrel.errors import ModelError
from bnrel.inference.posterior import Posterior, exclusive
from bnrel.inference.results import Doubt, data_frame
from bnrel.model.checks import Array
from bnrel.model.common_cause import AlphaFactors
from bnrel.model.graph import expansion
from bnrel.model.network import Network
from bnrel.model.structures import Group, groups

_BINS = 32
#: The most draws that are kept, summed over all devices.
_CELLS = 2**24
_STEP = 1e-5


@dataclass(frozen=True)
class Importance:
    """How much one device, with all its `units` together, matters to a system.

    Q is the system's unreliability, q the device's, and E the posterior mean. For an uncertain common cause, whose
    `kind` is "common cause", q is beta, or the share of events that fail more than one unit.

    Attributes
    ----------
    birnbaum : float or None
        E[dQ/dq]. None in a mission of several phases, where a device has no single q.
    criticality : float
        E[q dQ/dq] / E[Q].
    achievement_worth, reduction_worth : float
        E[Q at q = 1] / E[Q], and E[Q] / E[Q at q = 0], which may be infinite.
    variance_share : float
        Var(E[Q | q]) / Var(Q): the share of the variance that knowing q would remove.
    errors : mapping
        The numerical standard error of each of these, by its name.
    """

    name: str
    units: int
    birnbaum: float | None
    criticality: float
    achievement_worth: float
    reduction_worth: float
    variance_share: float
    errors: Mapping[str, float]
    kind: str = "device"


class Importances(Printed, Mapping[str, Importance]):
    """The `Importance` of each device of `subject` by name, the most critical first, from so many `draws`."""

    def __init__(self, subject: Subject, rows: Sequence[Importance], draws: int, doubts: Sequence[Doubt]) -> None:
        self._rows = {row.name: row for row in rows}
        self.subject, self.draws, self.doubts = subject, draws, tuple(doubts)

    def __getitem__(self, name: str) -> Importance:
        return self._rows[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._rows)

    def __len__(self) -> int:
        return len(self._rows)

    def to_pandas(self) -> Any:
        """A ``pandas.DataFrame`` with a row for each device, and each measure's error in a column of its own."""
        plain = ({name: value for name, value in vars(row).items() if name != "errors"} for row in self.values())
        errors = ({f"{name}_error": error for name, error in row.errors.items()} for row in self.values())
        return data_frame([row | own for row, own in zip(plain, errors, strict=True)])


def _by_walker(values: Any) -> Array:
    return np.asarray(np.broadcast_to(values, BLOCK).reshape(-1, WALKERS).mean(axis=0))


def _linear(target: Target) -> set[str]:
    """The devices in whose unreliability the system's is linear: those of one unit, with no common cause."""
    systems = target.layout.systems
    names = expansion.names_under([name for name, _, _ in target.stages], systems)
    common = (g.design for name in names if name in systems for g in groups(systems[name]) if g.common_cause)
    single = {device for device, units in target.logic.units.items() if units == 1}
    return single - set(expansion.names_under(common, systems))


def _uncertain(target: Target) -> dict[Group, str]:
    """The groups with an uncertain common cause, each with the node that says how much of it there is."""
    under = expansion.groups_under([name for name, _, _ in target.stages], target.layout.systems)
    return {group: keys[0] for group in under if (keys := target.layout.cause_keys(group))}


def _of_common_cause(target: Target, state: State, key: str, sign: float) -> tuple[Array, Array]:
    """As for a device, with the share of common-cause events for q. Its log-odds are `sign` times the node's x."""
    state = cache(state)
    share = special.expit(sign * state(key)[0])

    def risk(value: Any) -> Any:
        return target(lambda own: (sign * special.logit(value), 1.0) if own == key else state(own))[1]

    low = np.maximum(share - _STEP, 0.0)
    slope = (risk(np.minimum(low + 2 * _STEP, 1.0)) - risk(low)) / (np.minimum(low + 2 * _STEP, 1.0) - low)
    terms = slope, share * slope, risk(np.ones(BLOCK)), risk(np.zeros(BLOCK))
    return np.broadcast_to(share, BLOCK), np.array([_by_walker(term) for term in terms])


def _measures(target: Target, linear: set[str], state: State) -> tuple[Array, dict[str, tuple[Array, Array]]]:
    """In one block: the draws of Q; and for each device those of q, with each walker's means of four terms."""
    leaf: Callable[..., Any] = cache(target.leaf(state))
    logic = target.logic
    whole = logic.evaluate(leaf)[1]
    slopes = logic.birnbaum(leaf) if len(target.stages) == 1 else None
    phases = dict(sorted(logic.leaves, key=lambda item: len(item[1])))

    def changed(device: str, change: Callable[[Any, Any], Any]) -> Any:
        return logic.evaluate(lambda name, own: change(*leaf(name, own)) if name == device else leaf(name, own))[1]

    found = {}
    for device in logic.units:
        r, q = leaf(device, phases[device]) if device in phases else (np.array(1.0), np.array(0.0))
        if slopes is None:
            slope, critical = math.nan, (whole - changed(device, lambda r, q: (r + _STEP * q, q - _STEP * q))) / _STEP
        else:
            slope, critical = slopes[device], slopes[device] * q  # type: ignore[assignment]
        # The short cut subtracts, so it is taken only where most of the digits survive.
        if slopes is not None and device in linear and np.mean(whole - critical) > 1e-6 * np.mean(whole):
            failed, perfect = whole + r * slope, whole - critical
        else:
            failed, perfect = (changed(device, lambda r, q, v=v: (0 * r + 1 - v, 0 * q + v)) for v in (1.0, 0.0))  # type: ignore[misc]
        terms = np.array([_by_walker(term) for term in (slope, critical, failed, perfect)])
        found[device] = np.broadcast_to(q, BLOCK), terms
    for group, key in _uncertain(target).items():
        found[key] = _of_common_cause(target, state, key, -1.0 if isinstance(group.common_cause, AlphaFactors) else 1.0)
    return np.broadcast_to(whole, BLOCK), found


def _ratio(above: Array, below: Array) -> tuple[float, float]:
    if not below.any():
        return math.inf, 0.0
    value = float(above.mean() / below.mean())
    return value, float(np.std((above - value * below) / below.mean(), ddof=1)) / math.sqrt(WALKERS)


def _variance_share(q: Array, whole: Array) -> tuple[float, float]:
    """Var(E[Q | q]) / Var(Q), with E[Q | q] fitted by a straight line in each of some equally filled bins of q."""
    if not (np.ptp(q) and np.ptp(whole)):
        return 0.0, 0.0
    order = np.argsort(q)
    x, y = ((values[order] / values.max()).reshape(_BINS, -1) for values in (q, whole))
    spread = np.square(y - y.mean())
    x, y = x - x.mean(axis=1, keepdims=True), y - y.mean(axis=1, keepdims=True)
    slopes = (x * y).sum(axis=1, keepdims=True) / np.maximum(np.square(x).sum(axis=1, keepdims=True), 1e-300)
    left = np.square(y - slopes * x) * len(q) / (len(q) - 2 * _BINS)
    both = np.empty((2, len(q)))
    both[:, order] = left.ravel(), spread.ravel()
    rest, error = _ratio(*(own.reshape(-1, WALKERS).mean(axis=0) for own in both))
    return max(1 - rest, 0.0), error


@exclusive
def importance(
    post: Posterior | Network,
    system: str,
    *,
    profile: str | None = None,
    time: float | None = None,
    conditions: Conditions = None,
    age: GivenAge = None,
) -> Importances:
    """Birnbaum importance, criticality, risk achievement and reduction worth and share of the variance of each device.

    All units of one device move together, and each measure is taken over the posterior: ``Importance`` has the
    definitions.

    Parameters
    ----------
    post : Posterior or Network
    system : str
        A system or a mission.
    profile, time, conditions, age : optional
        By default those of the requirement on the system's reliability, if it has one.

    Returns
    -------
    Importances
        A mapping from each device's name to its ``Importance``, the most critical first. An uncertain common cause
        has an entry too.

    Examples
    --------
    >>> import bnrel as br
    >>> net = br.Network()
    >>> net.device("valve", br.Beta(99, 1))
    >>> net.device("pump", br.Beta(19, 1))
    >>> net.system("feed", br.series("valve", "pump"))
    >>> ranks = br.importance(net, "feed")
    >>> list(ranks), round(ranks["pump"].birnbaum, 2)
    (['pump', 'valve'], 0.99)
    """
    post = posterior_of(post)
    if post._layout.find(system) == "device":
        raise ModelError(f"{system!r} is a device, and importance ranks the parts of a system or mission. Name one.")
    question = Question(post, system, profile, time, conditions, age, call="importance", lives=False)
    target = question.answers.target(system, question.profile, question.time, question.age)
    linear, causes = _linear(target), {key: group.n for group, key in _uncertain(target).items()}
    devices = {**target.logic.units, **causes}
    block, solutions = question.answers.blocks(target.keys, lambda s: _measures(target, linear, s), "importances")
    wanted = min(12 * (0.01 / post.precision) ** 2, _CELLS / BLOCK / len(devices), *(s.most_blocks for s in solutions))
    blocks = [block(index) for index in range(max(int(wanted), 1))]
    whole = np.concatenate([own for own, _ in blocks])
    if not whole.any():
        raise ModelError(f"{system!r} cannot fail under these conditions, so no part matters. Give it a time above 0.")
    risk, rows = whole.reshape(-1, WALKERS).mean(axis=0), []
    for device, units in devices.items():
        slope, critical, failed, perfect = np.mean([found[device][1] for _, found in blocks], axis=0)
        figures: dict[str, Any] = {
            "birnbaum": weighted_mean(slope, 1.0) if len(target.stages) == 1 or device in causes else (None, 0.0),
            "criticality": _ratio(critical, risk),
            "achievement_worth": _ratio(failed, risk),
            "reduction_worth": _ratio(risk, perfect),
            "variance_share": _variance_share(np.concatenate([found[device][0] for _, found in blocks]), whole),
        }
        values, errors = ({name: pair[side] for name, pair in figures.items()} for side in (0, 1))
        rows.append(
            Importance(device, units, **values, errors=errors, kind="common cause" if device in causes else "device")
        )
    rows.sort(key=lambda row: -row.criticality)
    return Importances(question.subject(), rows, len(whole), question.doubts())
