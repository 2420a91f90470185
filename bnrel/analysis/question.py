"""What all analyses share: the bound that is asked about, and the same bound in an edited network."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from bnrel.analysis.bounds import Bound, Subject
from bnrel.analysis.reweighting import lightly_tested
from bnrel.errors import ImproperError, ModelError, collecting
from bnrel.inference.answers.queries import Answers
from bnrel.inference.doubts.gathering import ancestry
from bnrel.inference.posterior import Posterior, infer
from bnrel.inference.results import Conflicts, Doubt
from bnrel.model.checks import non_negative, probability
from bnrel.model.layout import Layout
from bnrel.model.network import Network, rebuild
from bnrel.model.records import Declaration, Key, Requirement

RATED = ("device", "system", "mission")


def posterior_of(net: Network | Posterior) -> Posterior:
    """A posterior as it is, with its seed, precision and progress; a network with the defaults."""
    return net if isinstance(net, Posterior) else infer(net)


def conflicts(net: Network | Posterior) -> Conflicts:
    """Each node's data against all else that is known of it: the checks with a two-sided p-value under 0.05.

    Returns
    -------
    Conflicts
        A list, the smallest p-value first. Each has `name`, `profile`, `p_value`, `error` and a `message` that says
        what to do. Its `checks` says how many were made.
    """
    return posterior_of(net).conflicts()


quietly = collecting


@dataclass(frozen=True)
class Query:
    """One bound, and how to compute it. It holds only plain values, so that it can go to another process."""

    name: str
    profile: str | None
    time: float | None
    confidence: float
    seed: int
    forced: bool
    precision: float

    def bound(self, answers: Answers) -> Bound:
        r, q = (answers.chances(self.name, self.profile, self.time, failing) for failing in (False, True))
        high = q.upper(self.confidence)
        chains = answers.planner.chains(answers.layout.keys_under(self.name, self.profile))
        converged = all(chain.diagnostics.converged for chain in chains)
        lower = 1 - high if high < 0.5 else r.lower(self.confidence)
        return Bound(lower, high, q.error(self.confidence), q.method, converged)

    def answers(self, declarations: Iterable[Declaration]) -> Answers:
        """The answers of the network that these calls make."""
        net = rebuild("Variant", declarations)
        return infer(net, self.seed, "emcee" if self.forced else "auto", self.precision)._answers

    def __call__(self, variant: Sequence[Declaration] | Answers) -> Bound:
        """The bound in a variant of the network, or the reason why it has none."""
        try:
            with collecting():
                answers = variant if isinstance(variant, Answers) else self.answers(variant)
                target = answers.planner.target(self.name, self.profile, self.time)
                return lightly_tested(answers, target, self.confidence) or self.bound(answers)
        except ModelError as problem:
            return Bound(note=str(problem))


def _requirement(
    layout: Layout, name: str, profile: str | None, time: float | None, confidence: float | None, anywhere: bool
) -> Requirement | None:
    """The declared requirement that fits what was given. With `anywhere`, one in another profile will do."""
    where = layout.profile(profile)
    fitting = [
        wanted
        for wanted in layout.requirements
        if wanted.name == name
        and (layout.profile(wanted.profile) == where or (anywhere and profile is None))
        and time in (None, layout.time(layout.profile(wanted.profile), wanted.time))
    ]
    return min(fitting, key=lambda r: (layout.profile(r.profile) != where, r.confidence != confidence), default=None)


class Question:
    """A bound in a network. What is left out of the question comes from the name's requirement, if it has one."""

    def __init__(
        self,
        net: Network | Posterior,
        name: str,
        profile: str | None,
        time: float | None,
        confidence: float | None,
        reliability: float | None = None,
        *,
        call: str,
        anywhere: bool = False,
    ) -> None:
        self.post = post = posterior_of(net)
        self.layout, self.answers, self.planner = post._layout, post._answers, post._planner
        self.progress, self.name, self.kind = self.planner.progress, name, self.layout.find(name, *RATED)
        time = None if time is None else non_negative(time, "time")
        confidence = None if confidence is None else probability(confidence)
        self.required = None if reliability is None else probability(reliability, "The required reliability")
        if wanted := _requirement(self.layout, name, profile, time, confidence, anywhere and reliability is None):
            profile, time = profile or wanted.profile, wanted.time if time is None else time
            confidence, self.required = confidence or wanted.confidence, self.required or wanted.reliability
        self.layout.check_conditions(name, profile, time, f"br.{call}")
        self.profile, self.time, self.confidence = self.layout.profile(profile), time, confidence or 0.9
        self.query = Query(name, self.profile, time, self.confidence, post.seed, post.method == "emcee", post.precision)
        self.keys = self.layout.keys_under(name, self.profile)

    @cached_property
    def bound(self) -> Bound:
        return self.query.bound(self.answers)

    @cached_property
    def lasting(self) -> float | None:
        """The mission time, where the reliability depends on one."""
        timed = self.kind != "mission" and self.layout.timed(self.name)
        return self.layout.time(self.profile, self.time) if timed else None

    @cached_property
    def behind(self) -> dict[Key, None]:
        """Every node whose prior or data can move the bound."""
        found: dict[Key, None] = {}
        fresh = self.keys
        while fresh:
            pieces = {self.planner.piece(key)[0]: self.planner.piece(key) for key in fresh}
            found.update((key, None) for piece in pieces.values() for key in piece)
            fresh = [key for key in ancestry(self.planner, list(found))[0] if key not in found]
        return found

    def subject(self) -> Subject:
        shown = self.layout.shown_for(self.name, self.profile)
        label = self.answers.describe(self.name, self.profile, self.time)
        return Subject(self.name, shown, self.lasting, label, self.confidence, self.required, self.bound)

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
            found.insert(0, Doubt("convergence", self.name, self.profile, message))
        self.post._review.raise_all(found)
        return tuple(found)
