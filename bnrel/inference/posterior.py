"""`infer`, and the questions that its result answers."""

from collections.abc import Callable, Sequence
from typing import Any, Literal, overload

import numpy as np

from bnrel.display import Displayed
from bnrel.engines.sampling.convergence import Diagnostics
from bnrel.errors import ModelError
from bnrel.inference.answers import apart, comparing, export, parameters
from bnrel.inference.answers.estimate import Estimate, OverTime
from bnrel.inference.answers.queries import Answers
from bnrel.inference.answers.sources import mixture_shares, sources_of
from bnrel.inference.doubts.predictive import LEVEL
from bnrel.inference.doubts.review import Review
from bnrel.inference.planner.solutions import Planner
from bnrel.inference.results import Conflicts, Doubt, Source, Table, Verdict, Worth
from bnrel.inference.rows import Rows
from bnrel.model.checks import Array, count, non_negative, number, probability
from bnrel.model.devices.life import Exponential, LifeModel
from bnrel.model.network import Network, as_network, layout_of
from bnrel.model.records import Key, split
from bnrel.model.relations import Discount
from bnrel.model.rules import check_node
from bnrel.model.ties import one_way_parents

Times = Array | Sequence[float]
_RATED = ("device", "source", "system", "mission")


class Posterior(Displayed):
    """What a network and its data imply. Made by `infer`; each answer is computed when it is first asked for.

    In every query `profile` is the base profile if left out, and `time` is that profile's time.

    Attributes
    ----------
    seed, method, precision
        As given to `infer`.
    """

    def __init__(self, net: Network, seed: int, method: str, precision: float, progress: Callable[[str], None] | None):
        self.seed, self.method, self.precision = seed, method, precision
        self._net = net
        self._layout = layout_of(net)
        progress = progress or (Displayed._progress() if Displayed._progress else None)
        self._planner = Planner(self._layout, seed, method == "emcee", progress)
        self._answers = Answers(self._planner, precision)
        self._rows = Rows(self._answers)
        self._review = Review(self._answers)

    @property
    def network(self) -> Network:
        """A copy of the network as it was when it was inferred."""
        return self._net.copy()

    def _where(self, name: str, profile: str | None, time: float | None, call: str) -> comparing.Side:
        self._layout.find(name, *_RATED)
        time = None if time is None else non_negative(time, "time")
        self._layout.check_conditions(name, profile, time, f"post.{call}")
        return name, self._in_profile(name, profile), time

    def _in_profile(self, name: str, profile: str | None) -> str | None:
        where = self._layout.profile(profile)
        if where is not None and name in self._layout.graph and self._layout.kind(name) in ("source", "family"):
            raise ModelError(f"{name!r} is not equipment, so it stands in the base profile only. Leave out profile=.")
        return where

    def _chances(self, name: str, profile: str | None, time: Any, failing: bool) -> Any:
        call = "unreliability" if failing else "reliability"
        if np.ndim(time):
            return self._curve(time, lambda at: self._chances(name, profile, at, failing))
        where = self._where(name, profile, time, call)
        found = self._answers.chances(*where, failing)
        self._review.raise_for(*where[:2])
        return found

    @staticmethod
    def _curve(times: Times, estimate: Callable[[float], Estimate]) -> OverTime:
        if np.ndim(times) > 1 or not len(times):
            raise ModelError(f"time= is a number, or a flat list of at least one number; got {times!r}.")
        found = [estimate(time) for time in times]
        return OverTime(np.array(times, dtype=float), found, found[0].label.rsplit(" at time ", 1)[0])

    @overload
    def reliability(self, name: str, profile: str | None = None, *, time: float | None = None) -> Estimate: ...
    @overload
    def reliability(self, name: str, profile: str | None = None, *, time: Times) -> OverTime: ...
    def reliability(self, name: str, profile: str | None = None, *, time: Any = None) -> Any:
        """The probability that a device, system or mission works. A list of times gives a curve with its band."""
        return self._chances(name, profile, time, False)

    @overload
    def unreliability(self, name: str, profile: str | None = None, *, time: float | None = None) -> Estimate: ...
    @overload
    def unreliability(self, name: str, profile: str | None = None, *, time: Times) -> OverTime: ...
    def unreliability(self, name: str, profile: str | None = None, *, time: Any = None) -> Any:
        """One minus the reliability, with all its digits however small it is."""
        return self._chances(name, profile, time, True)

    def _life_model(self, name: str, what: str) -> LifeModel:
        self._layout.find(name, "device", "source")
        model = self._layout.model(name)
        if not isinstance(model, LifeModel):
            raise ModelError(
                f"{name!r} is {type(model).__name__}, which has no {what}. Ask for its reliability, or declare it "
                "with a life model such as br.Exponential()."
            )
        return model

    def _of_life(
        self, name: str, profile: str | None, measure: Callable[[Any], Any], what: str, at: str = ""
    ) -> Estimate:
        where = self._in_profile(name, profile)
        words = f"{what} of {self._layout.label(name, where)}{at}"
        found = self._answers.of_node(self._layout.key(name, where), measure, words)
        self._review.raise_for(name, where)
        return found

    @overload
    def failure_rate(self, name: str, profile: str | None = None, *, time: float | None = None) -> Estimate: ...
    @overload
    def failure_rate(self, name: str, profile: str | None = None, *, time: Times) -> OverTime: ...
    def failure_rate(self, name: str, profile: str | None = None, *, time: Any = None) -> Any:
        """The hazard rate of a device. Only ``Exponential`` needs no time."""
        model = self._life_model(name, "failure rate")
        if np.ndim(time):
            return self._curve(time, lambda at: self.failure_rate(name, profile, time=at))
        time = None if time is None else non_negative(time, "time")
        if not isinstance(model, Exponential):
            time = self._layout.time(*self._where(name, profile, time, "failure_rate")[1:])
        at = "" if time is None else f" at time {time:g}"
        return self._of_life(name, profile, lambda dispersion: model.failure_rate(dispersion, time), "failure rate", at)

    def mean_life(self, name: str, profile: str | None = None) -> Estimate:
        """A device's mean time to failure. With few failures its bounds exist where its own mean does not."""
        return self._of_life(name, profile, self._life_model(name, "mean life").mean_life, "mean life")

    def life(self, name: str, reliability: float, profile: str | None = None) -> Estimate:
        """The time at which a device's reliability has fallen to `reliability`: 0.9 gives the B10 life."""
        model, level = self._life_model(name, "life"), probability(reliability, "reliability")
        return self._of_life(
            name, profile, lambda dispersion: model.life(dispersion, level), "life", f" at reliability {level:g}"
        )

    def parameter(
        self, name: str, parameter: str, profile: str | None = None, *, parent: Key | None = None
    ) -> Estimate:
        """Any parameter, by the name that it has where it is declared.

        A device also has "shift mean" and "shift sd" if it is shifted, and "factor" for its edge from `parent`.
        A family has "centre" and "spread", or its population's parameters. A profile has "mean" and "sd".
        """
        where = self._in_profile(name, profile)
        found = parameters.parameter(self._answers, name, parameter, where, parent)
        self._review.raise_for(*split(parameters.node_of(self._answers, name, where)))
        return found

    def prob_better(self, a: Key, b: Key, profile: str | None = None, *, time: float | None = None) -> float:
        """The probability that `a` is more reliable than `b`. Each is a name, or ``(name, profile)``.

        Where it is sampled, its standard error is at most a fifth of `precision`.
        """
        pairs = [
            tuple(side) if isinstance(side, tuple | list) and len(side) == 2 else (side, profile) for side in (a, b)
        ]
        constant = all(
            self._layout.find(n, *_RATED) and isinstance(self._layout.graph.nodes[n]["model"], Exponential)
            for n, _ in pairs
        )
        if constant and time is None and any(self._layout.time(self._layout.profile(at)) is None for _, at in pairs):
            # Constant rates rank alike at every time.
            time = float(np.clip(1e-6 * self.mean_life(*pairs[0]).median(), 1e-200, 1e200))
        sides = [self._where(name, at, time, "prob_better") for name, at in pairs]
        found = comparing.prob_better(self._answers, sides[0], sides[1])
        for name, at, _ in sides:
            self._review.raise_for(name, at)
        return found

    def weights(self, name: str) -> dict[Key, float]:
        """Each parent's posterior share of the mixture that ``Inherit`` or ``Weighted`` edges make."""
        self._layout.find(name, "device", "source")
        edges = one_way_parents(self._layout.graph, name)
        if not edges or isinstance(next(iter(edges.values())), Discount):
            raise ModelError(
                f"{name!r} has no Inherit or Weighted edge, so its parents have no shares. "
                "For the factors of Discount edges, use post.sources."
            )
        shares = mixture_shares(self._planner, name)
        self._review.raise_for(name, None)
        return {parent: shares[parent] for parent in edges}

    def sources(self, name: str) -> list[Source]:
        """Each one-way parent of a node, with its weight before and after the data."""
        self._layout.find(name, "device", "source")
        return sources_of(self._planner, name)

    def prior(self, name: str, profile: str | None = None, *, time: float | None = None) -> Estimate:
        """The reliability without this name's own data in this profile: what all else says of it."""
        where = self._where(name, profile, time, "prior")
        own = apart.without_own_data(self._answers, *where[:2])
        found = own.chances(*where)
        if own is not self._answers:
            found.label += ", without its own data"
        return found

    def data_alone(self, name: str, profile: str | None = None, *, time: float | None = None) -> Estimate:
        """The reliability from this name's own data in this profile, under the default prior."""
        return apart.data_alone(self._answers, *self._where(name, profile, time, "data_alone"))

    def prior_worth(self, name: str, profile: str | None = None, *, time: float | None = None) -> Worth:
        """How many trials, or for ``Exponential`` how much running time, all else adds to this name's own data.

        It is the size of the Beta or Gamma with the posterior's mean and variance, less that of the data alone. For a
        conjugate prior that is its own size; a source that the data have overruled adds nothing.
        """
        self._layout.find(name, *_RATED)
        time = None if time is None else non_negative(time, "time")
        return apart.worth(self._answers, name, self._in_profile(name, profile), time)

    def _profiles(self, profile: str | None) -> list[str | None]:
        return self._layout.all_profiles() if profile is None else [self._layout.profile(profile)]

    def verdicts(self) -> list[Verdict]:
        """Whether each requirement is met."""
        found = [self._rows.verdict(wanted) for wanted in self._layout.requirements]
        for wanted in self._layout.requirements:
            self._review.raise_for(wanted.name, self._layout.profile(wanted.profile))
        return found

    def table(self, confidence: float = 0.9, profile: str | None = None) -> Table:
        """Every device, system and mission in every profile, or in one; with all verdicts, and the doubts."""
        review, confidence = self._review, probability(confidence)
        subjects = self._rows.subjects(self._profiles(profile))
        rows = [self._rows.row(*subject, None, confidence, False) for subject in subjects]
        verdicts = [self._rows.verdict(wanted) for wanted in self._layout.requirements]
        required = [(wanted.name, self._layout.profile(wanted.profile)) for wanted in self._layout.requirements]
        doubts = review.doubts([*subjects, *required])
        review.raise_all(doubts)
        return Table(self._net.name, confidence, rows, verdicts, doubts)

    def doubts(self, name: str | None = None, profile: str | None = None) -> list[Doubt]:
        """The doubts about one answer, or about all of them, the gravest first. Conflicts are among them."""
        if name is None:
            return self._review.doubts(self._rows.subjects(self._profiles(profile)))
        self._layout.find(name, *_RATED)
        return self._review.doubts([(name, self._in_profile(name, profile))])

    def conflicts(self) -> Conflicts:
        """The data sets that disagree with all else that is known of their node, at a p-value under 0.05."""
        checks = self._review.checks(self._rows.subjects(self._profiles(None)))
        found = sorted((check for check in checks if check.p_value < LEVEL), key=lambda check: check.p_value)
        return Conflicts(found, len(checks), LEVEL)

    @property
    def diagnostics(self) -> list[Diagnostics]:
        """A report on each emcee run that the network needs; empty if it needs none."""
        keys = (key for key, node in self._layout.graph.nodes.items() if node["kind"] == "device")
        return [chain.diagnostics for chain in self._planner.chains(keys)]

    def to_arviz(self, blocks: int = 4) -> Any:
        """Joint draws of every reliability for ArviZ, 8,192 to a block, named "name" or "name | profile"."""
        if not 1 <= count(blocks, "blocks") <= 256:
            raise ModelError(f"blocks= must be from 1 to 256, not {blocks}.")
        rows = [self._rows.row(*subject, None, 0.9, False) for subject in self._rows.subjects(self._profiles(None))]
        return export.to_arviz(self._answers, rows, int(blocks))

    def __reduce__(self) -> tuple[Any, ...]:
        # These decide every answer, so a copy can work them out again.
        return Posterior, (self._net, self.seed, self.method, self.precision, None)

    def __repr__(self) -> str:
        return f"<Posterior of {self._net.name!r}: seed {self.seed}>"

    def __str__(self) -> str:
        return self._text(repr(self))


def infer(
    net: Network,
    seed: int = 0,
    method: Literal["auto", "emcee"] = "auto",
    precision: float = 0.01,
    *,
    progress: Callable[[str], None] | None = None,
) -> Posterior:
    """The posterior of a network: a snapshot that later changes to the network do not touch.

    Parameters
    ----------
    net : Network
    seed : int
        The same seed gives the same numbers, whatever the order of the queries.
    method : {"auto", "emcee"}
        "auto" sends each piece to the cheapest engine that is right for it; "emcee" samples them all.
    precision : float
        A sampled estimate draws until the standard errors of its mean and of its 10% and 90% quantiles are within
        this share of its posterior sd, or until it has about two million draws.
    progress : callable, optional
        Called with a few words at each step of the work.
    """
    net = as_network(net)
    layout = layout_of(net)
    if method not in ("auto", "emcee"):
        raise ModelError(f'method= must be "auto" or "emcee", not {method!r}.')
    if not 0 < number(precision, "precision") <= 0.5:
        raise ModelError(f"precision= is a share of the posterior sd, above 0 and at most 0.5; got {precision:g}.")
    for key, node in layout.graph.nodes.items():
        if node["model"] is not None:
            check_node(layout.graph, key)
    return Posterior(net.copy(), count(seed, "seed"), method, float(precision), progress)
