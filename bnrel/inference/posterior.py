"""`infer`, and the questions that its result answers."""

import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import nullcontext, suppress
from dataclasses import replace
from functools import wraps
from typing import Any, Literal, TypeVar, cast, overload

import numpy as np

from bnrel.display import Displayed
from bnrel.engines.sampling.convergence import Diagnostics
from bnrel.engines.solution import Solution
from bnrel.errors import ImproperError, ModelError
from bnrel.inference.answers import apart, comparing, export, lives, parameters
from bnrel.inference.answers.estimate import Estimate, OverTime
from bnrel.inference.answers.forecast import Forecast, forecast
from bnrel.inference.answers.queries import Answers
from bnrel.inference.answers.sources import mixture_shares, sources_of
from bnrel.inference.doubts.predictive import LEVEL
from bnrel.inference.doubts.review import Review
from bnrel.inference.planner.solutions import Planner
from bnrel.inference.results import Conflicts, Doubt, Source, Table, Verdict, Worth
from bnrel.inference.rows import Rows
from bnrel.model.checks import Array, confidence_level, count, non_negative, number, probability
from bnrel.model.devices.life import Exponential
from bnrel.model.graph.admission import as_age, check_has_life
from bnrel.model.graph.rules import check_node
from bnrel.model.graph.ties import Graph, one_way_parents
from bnrel.model.lists import tally
from bnrel.model.network import Network, as_network, layout_of
from bnrel.model.records import Key, Level, NameProfile, split
from bnrel.model.relations import Discount

Times = Array | Sequence[float]
Conditions = Mapping[str, float] | None
Used = float | Mapping[str, float] | None
_RATED = ("device", "source", "system", "mission")
_Result = TypeVar("_Result")
_Function = TypeVar("_Function", bound=Callable[..., Any])


def exclusive(function: _Function) -> _Function:
    """Make a function hold the lock of any posterior that it is given, so that threads take turns with its caches."""

    @wraps(function)
    def locked(*arguments: Any, **named: Any) -> Any:
        post = next((own for own in (*arguments, *named.values()) if isinstance(own, Posterior)), None)
        with post._lock if post else nullcontext():
            return function(*arguments, **named)

    return cast(_Function, locked)


class Posterior(Displayed):
    """What a network and its data imply. Made by `infer`; each answer is computed when it is first asked for.

    In every query `name` is a declared name, `profile` is the base profile if left out, `time` is that profile's
    time, and `conditions` changes some of its conditions. `age` is that of used units, and `confidence` that of the
    bounds. Threads may share a posterior: they take turns, and get the answers that one would.

    Attributes
    ----------
    seed, method, precision
        As given to `infer`.

    Examples
    --------
    >>> import bnrel as br
    >>> net = br.Network(time_unit="h")
    >>> net.profile("use", time=10)
    >>> net.source("handbook", br.Exponential(rate=br.Gamma(shape=2, rate=200)))
    >>> net.device("pump", br.Exponential())
    >>> net.link("handbook", "pump", br.Inherit(1))
    >>> net.observe("pump", br.Exposure(100, failures=1))
    >>> net.require("pump", 0.8)
    >>> post = br.infer(net)
    >>> round(post.reliability("pump").lower(0.9), 4), round(post.unreliability("pump").upper(0.9), 4)
    (0.8374, 0.1626)
    >>> round(post.failure_rate("pump").mean(), 6), round(post.parameter("pump", "rate").mean(), 6)
    (0.01, 0.01)
    >>> round(post.mean_life("pump").lower(0.9)), round(post.life("pump", 0.9).lower(0.9))
    (56, 6)
    >>> post.forecast("pump", ages={500: 20}).upper(0.9)
    4
    >>> round(post.prior("pump").lower(0.9), 2), round(post.data_alone("pump").lower(0.9), 2)
    (0.82, 0.73)
    >>> round(post.prior_worth("pump").amount), post.weights("pump"), post.sources("pump")[0].parent
    (200, {'handbook': 1.0}, 'handbook')
    >>> post.prob_better("pump", "pump")
    0.5
    >>> post.verdicts()[0].met, len(post.table()), post.doubts(), len(post.conflicts())
    (True, 1, [], 0)

    """

    def __init__(self, net: Network, seed: int, method: str, precision: float, progress: Callable[[str], None] | None):
        self.seed, self.method, self.precision = seed, method, precision
        self._net, self._layout, self._lock = net, layout_of(net), threading.RLock()
        progress = progress or (Displayed._progress() if Displayed._progress else None)
        self._planner = Planner(self._layout, seed, method == "emcee", progress)
        self._answers = Answers(self._planner, precision)
        self._rows = Rows(self._answers)
        self._review = Review(self._answers)

    @property
    def network(self) -> Network:
        """A copy of the network as it was when it was inferred."""
        return self._net.copy()

    def _where(
        self, name: str, profile: str | None, time: float | None, call: str, conditions: Conditions = None
    ) -> comparing.Side:
        self._layout.find(name, *_RATED)
        time = None if time is None else non_negative(time, "time")
        self._layout.check_conditions(name, profile, time, f"post.{call}")
        return name, self._in_profile(name, profile, conditions), time

    def _in_profile(self, name: str, profile: str | None, conditions: Conditions = None) -> str | None:
        layout = self._layout
        kind = layout.kind(name) if isinstance(name, str) and name in layout.graph else None
        if layout.profile(profile) is not None and kind in ("source", "family", "effect", "growth"):
            raise ModelError(f"{name!r} is not equipment, so it stands in the base profile only. Leave out profile=.")
        if conditions is not None:
            layout.find(name, "device", "system", "mission")
        return layout.at(name, profile, conditions)

    def _given(self, found: _Result, name: str, profile: str | None) -> _Result:
        """An answer, once the doubts about it have been raised."""
        self._review.raise_for(name, profile)
        return found

    def _chances(
        self, name: str, profile: str | None, time: Any, age: Used, conditions: Conditions, failing: bool
    ) -> Any:
        if np.ndim(time):
            return self._curve(time, lambda at: self._chances(name, profile, at, age, conditions, failing))
        where = self._where(name, profile, time, "unreliability" if failing else "reliability", conditions)
        return self._given(self._answers.chances(*where, failing, as_age(self._layout, name, age)), *where[:2])

    def _curve(self, times: Times, estimate: Callable[[float], Estimate]) -> OverTime:
        if np.ndim(times) > 1 or not len(times):
            raise ModelError(f"time= is a number, or a flat list of at least one number; got {times!r}.")
        found = [estimate(time) for time in times]
        label = found[0].label.rsplit(" at time ", 1)[0]
        return OverTime(np.array(times, dtype=float), found, label, self._layout.time_unit)

    @overload
    def reliability(
        self,
        name: str,
        profile: str | None = None,
        *,
        time: float | None = None,
        age: Used = None,
        conditions: Conditions = None,
    ) -> Estimate: ...
    @overload
    def reliability(
        self, name: str, profile: str | None = None, *, time: Times, age: Used = None, conditions: Conditions = None
    ) -> OverTime: ...
    @exclusive
    def reliability(
        self,
        name: str,
        profile: str | None = None,
        *,
        time: Any = None,
        age: Used = None,
        conditions: Conditions = None,
    ) -> Any:
        """The probability that a device, system or mission works.

        Parameters
        ----------
        name : str
        profile : str, optional
        time : float or list of float, optional
            A list gives a curve with its band.
        age : float or mapping, optional
            For units that are used and still work: R(age + time) ÷ R(age). For a system it may map devices to ages,
            and those left out are new. The age is taken to have been reached under the conditions asked about.
        conditions : mapping, optional
        """
        return self._chances(name, profile, time, age, conditions, False)

    @overload
    def unreliability(
        self,
        name: str,
        profile: str | None = None,
        *,
        time: float | None = None,
        age: Used = None,
        conditions: Conditions = None,
    ) -> Estimate: ...
    @overload
    def unreliability(
        self, name: str, profile: str | None = None, *, time: Times, age: Used = None, conditions: Conditions = None
    ) -> OverTime: ...
    @exclusive
    def unreliability(
        self,
        name: str,
        profile: str | None = None,
        *,
        time: Any = None,
        age: Used = None,
        conditions: Conditions = None,
    ) -> Any:
        """One minus the reliability, with all its digits however small it is."""
        return self._chances(name, profile, time, age, conditions, True)

    def _living(self, name: str, profile: str | None, conditions: Conditions, what: str) -> str | None:
        self._layout.find(name, *_RATED)
        check_has_life(self._layout, name, what)
        return self._in_profile(name, profile, conditions)

    def _rate_time(self, name: str, profile: str | None, time: float | None) -> float | None:
        if self._layout.constant_rate(name):
            return None if time is None else non_negative(time, "time")
        return self._layout.time(*self._where(name, profile, time, "failure_rate")[1:])

    @overload
    def failure_rate(
        self, name: str, profile: str | None = None, *, time: float | None = None, conditions: Conditions = None
    ) -> Estimate: ...
    @overload
    def failure_rate(
        self, name: str, profile: str | None = None, *, time: Times, conditions: Conditions = None
    ) -> OverTime: ...
    @exclusive
    def failure_rate(
        self, name: str, profile: str | None = None, *, time: Any = None, conditions: Conditions = None
    ) -> Any:
        """The hazard rate of a device or system. Only ``Exponential``, and a series of such parts, needs no time."""
        where = self._living(name, profile, conditions, "failure rate")
        if np.ndim(time):
            return self._curve(time, lambda at: self.failure_rate(name, profile, time=at, conditions=conditions))
        found = lives.failure_rate(self._answers, name, where, self._rate_time(name, profile, time))
        return self._given(found, name, where)

    @exclusive
    def mean_life(self, name: str, profile: str | None = None, *, conditions: Conditions = None) -> Estimate:
        """The mean time to failure of a device or system. Its bounds may exist where its own mean does not."""
        where = self._living(name, profile, conditions, "mean life")
        return self._given(lives.mean_life(self._answers, name, where), name, where)

    @exclusive
    def life(
        self, name: str, reliability: float, profile: str | None = None, *, conditions: Conditions = None
    ) -> Estimate:
        """When the reliability of a device or system has fallen to `reliability`: 0.9 gives the B10 life."""
        where, level = self._living(name, profile, conditions, "life"), probability(reliability, "reliability")
        return self._given(lives.life(self._answers, name, where, level), name, where)

    @exclusive
    def forecast(
        self,
        name: str,
        profile: str | None = None,
        *,
        ages: Iterable[float] | Mapping[float, int],
        time: float | None = None,
        conditions: Conditions = None,
    ) -> Forecast:
        """The number of failures in a fleet of working units that each run a further `time`.

        Parameters
        ----------
        name : str
            A device or system with a life.
        ages : list or mapping
            The age of each unit, or ``{age: count}``.
        profile, time, conditions : optional
        """
        self._living(name, profile, conditions, "ages")
        _, where, time = self._where(name, profile, time, "forecast", conditions)
        if not (fleet := tally(ages, "ages=", lambda age: non_negative(age, "An age"))):
            raise ModelError("ages= holds no unit. Give it the fleet, as in {3000: 6, 1000: 10}.")
        return self._given(
            forecast(self._answers, name, where, fleet, self._layout.time(where, time) or 0.0), name, where
        )

    @exclusive
    def parameter(
        self,
        name: str,
        parameter: str,
        profile: str | None = None,
        *,
        parent: Key | None = None,
        conditions: Conditions = None,
    ) -> Estimate:
        """Any `parameter`, by the name that it has where it is declared.

        A device also has "shift mean" and "shift sd" if it is shifted, and "factor" for its edge from `parent`.
        A family has "centre" and "spread", or its population's parameters. A profile and a growth have "mean" and
        "sd", and an effect its coefficient. A system has "common cause", or "alpha 1" and so on, for its units of
        the design `parent`.
        """
        where = self._in_profile(name, profile, conditions)
        found = parameters.parameter(self._answers, name, parameter, where, parent)
        return self._given(found, *split(parameters.node_of(self._answers, name, where)))

    @exclusive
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

    @exclusive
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

    @exclusive
    def sources(self, name: str) -> list[Source]:
        """Each one-way parent of a node, with its weight before and after the data."""
        self._layout.find(name, "device", "source", "system")
        found = sources_of(self._planner, name)
        self._review.raise_runs()
        return found

    def _apart(
        self,
        name: str,
        profile: str | None,
        time: float | None,
        parameter: str | None,
        conditions: Conditions,
        alone: bool,
    ) -> Estimate:
        if parameter is None:
            _, where, time = self._where(name, profile, time, "data_alone" if alone else "prior", conditions)
        elif parameter in ("failure rate", "mean life"):
            where = self._living(name, profile, conditions, parameter)
            time = self._rate_time(name, profile, time) if parameter == "failure rate" else None
        else:
            self._layout.find(name, "device", "source")
            where = self._in_profile(name, profile, conditions)
        own = (
            apart.alone(self._answers, name, where, time)
            if alone
            else apart.without_own_data(self._answers, name, where)
        )
        at = None if alone else where
        if parameter is None:
            found = own.chances(name, at, self._layout.time(where, time) if alone else time)
        elif parameter in ("failure rate", "mean life"):
            check_has_life(own.layout, name, f"{parameter} from its own data alone")
            found = (
                lives.mean_life(own, name, at) if parameter == "mean life" else lives.failure_rate(own, name, at, time)
            )
        else:
            found = parameters.parameter(own, name, parameter, at, None)
        if own is not self._answers:
            about = self._layout.label(name, where) if parameter else self._answers.describe(name, where, time)
            how = "from its own data alone" if alone else "without its own data"
            found.label = f"{parameter or 'reliability'} of {about}, {how}"
        self._review.raise_runs()
        return found

    @exclusive
    def prior(
        self,
        name: str,
        profile: str | None = None,
        *,
        time: float | None = None,
        parameter: str | None = None,
        conditions: Conditions = None,
    ) -> Estimate:
        """The reliability without this name's own data in this profile: what all else says of it.

        With `parameter`, that parameter instead; it may also be "failure rate" or "mean life".
        """
        return self._apart(name, profile, time, parameter, conditions, False)

    @exclusive
    def data_alone(
        self,
        name: str,
        profile: str | None = None,
        *,
        time: float | None = None,
        parameter: str | None = None,
        conditions: Conditions = None,
    ) -> Estimate:
        """The reliability, or a `parameter`, from this name's own data in this profile under the default prior."""
        return self._apart(name, profile, time, parameter, conditions, True)

    @exclusive
    def prior_worth(
        self, name: str, profile: str | None = None, *, time: float | None = None, confidence: float = 0.9
    ) -> Worth:
        """How many trials, or for ``Exponential`` how much running time, all else adds to this name's own data.

        Its `matching` is the testing without failure that the own data would need to reach the same bound at
        `confidence`. Its `amount` is the size of the Beta or Gamma with the posterior's mean and variance, less that
        of the data alone: for a conjugate prior, its own size.
        """
        self._layout.find(name, *_RATED)
        time = None if time is None else non_negative(time, "time")
        found = apart.worth(self._answers, name, self._in_profile(name, profile), time, confidence_level(confidence))
        self._review.raise_runs()
        return found

    def _profiles(self, profile: str | None) -> list[str | None]:
        return self._layout.all_profiles() if profile is None else [self._layout.profile(profile)]

    def _verdicts(self) -> list[Verdict]:
        found = [self._rows.verdict(wanted) for wanted in self._layout.requirements]
        return [replace(own, doubts=self._review.beside(own.requirement)) for own in found]

    @exclusive
    def verdicts(self) -> list[Verdict]:
        """Whether each requirement is met, with the doubts that bear on it."""
        found = self._verdicts()
        self._review.raise_all(doubt for verdict in found for doubt in verdict.doubts)
        return found

    @exclusive
    def table(self, confidence: float = 0.9, profile: str | None = None) -> Table:
        """Every device, system and mission in every profile, or in one; with all verdicts, and the doubts."""
        layout, confidence = self._layout, probability(confidence)
        subjects = self._rows.subjects(self._profiles(profile))
        rows, verdicts = [self._rows.row(*subject, None, confidence, False) for subject in subjects], self._verdicts()
        doubts = self._review.doubts([*subjects, *self._required()])
        self._review.raise_all(doubts)
        return Table(self._net.name, confidence, rows, verdicts, doubts, layout.time_unit)

    def _required(self) -> list[NameProfile]:
        return [(wanted.name, self._layout.where(wanted)) for wanted in self._layout.requirements]

    @exclusive
    def doubts(
        self, name: str | None = None, profile: str | None = None, *, conditions: Conditions = None
    ) -> list[Doubt]:
        """The doubts about one answer, or about all of them, the gravest first. Conflicts are among them."""
        if name is None and conditions is None:
            profiles = self._profiles(profile)
            levels = [own for own in self._required() if isinstance(own[1], Level) and own[1].profile in profiles]
            return self._review.doubts([*self._rows.subjects(profiles), *levels])
        self._layout.find(name, *_RATED)
        return self._review.doubts([(str(name), self._in_profile(str(name), profile, conditions))])

    @exclusive
    def conflicts(self) -> Conflicts:
        """The data sets that disagree with all else that is known of their node, at a p-value under 0.05."""
        checks = self._review.checks(self._rows.subjects(self._profiles(None)))
        found = sorted((check for check in checks if check.p_value < LEVEL), key=lambda check: check.p_value)
        return Conflicts(found, len(checks), LEVEL)

    @property
    @exclusive
    def diagnostics(self) -> list[Diagnostics]:
        """A report on each emcee run, and on whatever other `method` took in the tests of a system."""
        keys = [key for key, node in self._layout.graph.nodes.items() if node["kind"] == "device"]
        solutions = dict[Solution, None]()
        for key in keys:
            with suppress(ImproperError):
                solutions[self._planner.solution(key)] = None
        own = [report for solution in solutions for report in solution.reports()]
        return own + [run.diagnostics for run in self._planner.chains(keys) if run.diagnostics not in own]

    @exclusive
    def to_arviz(self, blocks: int = 4) -> Any:
        """Joint draws of every reliability for ArviZ, in `blocks` of 8,192, named "name" or "name | profile".

        Examples
        --------
        >>> draws = post.to_arviz()  # doctest: +SKIP
        """
        if not 1 <= count(blocks, "blocks") <= 256:
            raise ModelError(f"blocks= must be from 1 to 256, not {blocks}.")
        rows = [self._rows.row(*subject, None, 0.9, False) for subject in self._rows.subjects(self._profiles(None))]
        return export.to_arviz(self._answers, rows, int(blocks))

    def __reduce__(self) -> tuple[Any, ...]:
        # These decide every answer, so a copy can work them out again.
        return Posterior, (self._net, self.seed, self.method, self.precision, None)

    def __repr__(self) -> str:
        return f"<Posterior of {self._net.name!r}: seed {self.seed}>"

    @exclusive
    def __str__(self) -> str:
        return self._text(repr(self))


def infer(
    net: "Network | Graph",
    seed: int = 0,
    method: Literal["auto", "emcee"] = "auto",
    precision: float = 0.01,
    *,
    progress: Callable[[str], None] | None = None,
) -> Posterior:
    """The posterior of a network: a snapshot that later changes to the network do not touch.

    Parameters
    ----------
    net : Network or networkx graph
    seed : int
        The same seed gives the same numbers, whatever the order of the queries.
    method : {"auto", "emcee"}
        "auto" sends each piece to the cheapest engine that is right for it; "emcee" samples them all.
    precision : float
        A sampled estimate draws until the standard errors of its mean and of its 10% and 90% quantiles are within
        this share of its posterior sd, or until it has about two million draws.
    progress : callable, optional
        Called with a few words at each step of the work.

    Examples
    --------
    >>> import bnrel as br
    >>> net = br.Network()
    >>> net.device("igniter")
    >>> net.observe("igniter", br.Trials(22, failures=0))
    >>> round(br.infer(net).reliability("igniter").lower(0.9), 3)
    0.941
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
