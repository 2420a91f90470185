"""What all analyses share: the bound that is asked about, with what the declared requirement adds to the question."""

from collections.abc import Iterable, Mapping
from functools import cached_property

from bnrel.analysis.bounds import Bound, Subject
from bnrel.analysis.query import Query
from bnrel.analysis.reach import Reach
from bnrel.analysis.sharing import share
from bnrel.errors import ImproperError, ModelError
from bnrel.inference.answers.queries import Answers
from bnrel.inference.posterior import Posterior, infer
from bnrel.inference.results import Doubt
from bnrel.model.checks import non_negative, positive, probability
from bnrel.model.graph.admission import as_age, check_has_life
from bnrel.model.network import Network
from bnrel.model.records import Declaration, Level, Requirement, declared

RATED = ("device", "system", "mission")
Conditions = Mapping[str, float] | None
GivenAge = float | Mapping[str, float] | None


def posterior_of(net: Network | Posterior) -> Posterior:
    """A posterior as it is, with its seed, precision and progress; a network or a graph with the defaults."""
    return net if isinstance(net, Posterior) else infer(net)


def conditions_of(profile: str | None) -> dict[str, float] | None:
    """The conditions that a level changes."""
    return dict(profile.conditions) if isinstance(profile, Level) else None


class Question:
    """A bound in a network. What is left out of the question comes from the name's requirement, if it has one.

    It is about the mean life if that is given, or if the only requirement that fits is on one and `lives` allows it.
    With `anywhere`, and no requirement given, one in another profile will do.
    """

    def __init__(
        self,
        net: Network | Posterior,
        name: str,
        profile: str | None,
        time: float | None,
        conditions: Conditions,
        age: GivenAge,
        confidence: float | None = None,
        reliability: float | None = None,
        mean_life: float | None = None,
        *,
        call: str,
        lives: bool = True,
        anywhere: bool = False,
    ) -> None:
        self.post = post = posterior_of(net)
        self.layout, self.answers, self.planner = layout, _, planner = post._layout, post._answers, post._planner
        self.progress, self.name, self.kind = planner.progress, name, layout.find(name, *RATED)
        time = None if time is None else non_negative(time, "time")
        confidence = None if confidence is None else probability(confidence)
        self.required = None if reliability is None else probability(reliability, "The required reliability")
        where, used = layout.at(name, profile, conditions), as_age(layout, name, age)
        over_time = any(given is not None for given in (reliability, time, age))
        if of_life := mean_life is not None:
            if over_time:
                raise ModelError(
                    "A mean life counts from new and has no mission. Leave out reliability=, time= and age=."
                )
            check_has_life(layout, name, "mean life")
            self.required = positive(mean_life, "The required mean life")

        def fits(wanted: Requirement) -> bool:
            there, elsewhere = layout.where(wanted), anywhere and profile is None and self.required is None
            return (
                wanted.name == name
                and (not of_life if wanted.mean_life is None else lives and not over_time)
                and (declared(there) == declared(where) or (elsewhere and conditions is None))
                and (conditions is None or there == where)
                and (age is None or wanted.age == used)
                and time in (None, layout.time(there, wanted.time))
            )

        def distance(wanted: Requirement) -> tuple[bool, ...]:
            other = layout.where(wanted) != where
            return other, wanted.mean_life is not None, wanted.age != used, wanted.confidence != confidence

        if wanted := min(filter(fits, layout.requirements), key=distance, default=None):
            profile, time = profile or wanted.profile, wanted.time if time is None else time
            where, used, of_life = layout.where(wanted), wanted.age, wanted.mean_life is not None
            confidence, self.required = confidence or wanted.confidence, self.required or wanted.required
        if not of_life:
            layout.check_conditions(name, profile, time, f"br.{call}")
        self.profile, self.time, self.age, self.of_life, self.confidence = where, time, used, of_life, confidence or 0.9
        settings = post.seed, post.method == "emcee", post.precision, layout.time_unit
        self.query = Query(name, where, time, used, of_life, self.confidence, *settings)
        self.keys = layout.keys_under(name, where)

    @cached_property
    def bound(self) -> Bound:
        return self.query.bound(self.answers)

    @cached_property
    def lasting(self) -> float | None:
        """The mission time, where the bound depends on one."""
        timed = self.kind != "mission" and not self.of_life and self.layout.timed(self.name)
        return self.layout.time(self.profile, self.time) if timed else None

    @cached_property
    def reach(self) -> Reach:
        return Reach(self.planner, [(self.name, self.profile)])

    def variant(self, declarations: Iterable[Declaration]) -> Answers:
        """The answers of the network that these calls make, which solve again only what differs from this one."""
        answers = self.query.answers(declarations, self.progress)
        share(self.planner, answers.planner)
        return answers

    def subject(self) -> Subject:
        layout, name, profile = self.layout, self.name, self.profile
        if self.of_life:
            label = f"the mean life of {layout.label(name, profile)}"
        else:
            label = self.answers.describe(name, profile, self.time, self.age)
        return Subject(
            name,
            layout.shown_for(name, declared(profile)),
            self.lasting,
            label,
            self.confidence,
            self.required,
            self.bound,
            quantity="mean life" if self.of_life else "reliability",
            conditions=conditions_of(profile),
            age=self.age,
            time_unit=layout.time_unit,
        )

    def doubts(self, variants: Iterable[Bound] = ()) -> tuple[Doubt, ...]:
        """The doubts about the bound, and one for all the variants that did not converge. Each is warned of once."""
        try:
            found = self.post.doubts(self.name, self.profile)
        except ImproperError:
            found = []
        if failed := sum(not bound.converged for bound in variants):
            message = (
                f"Sampling did not converge for {failed} of the bounds on {self.name!r} in this analysis. Do not use "
                "them, or what is derived from them. Look for a conflict between the tests and the priors."
            )
            found.insert(0, Doubt("convergence", self.name, declared(self.profile), message))
        self.post._review.raise_all(found)
        return tuple(found)
