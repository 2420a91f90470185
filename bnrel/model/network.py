"""The network that a user declares."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from types import MappingProxyType
from typing import Any, ClassVar

import networkx as nx

from bnrel.display import Displayed
from bnrel.errors import ModelError, collecting, suggest, warn
from bnrel.model.checks import confidence_level, non_negative, positive, probability
from bnrel.model.conditions import Law, as_conditions
from bnrel.model.devices.base import Model
from bnrel.model.devices.demands import PassFail, as_model
from bnrel.model.distributions.base import Distribution, Parameter
from bnrel.model.evidence import Evidence
from bnrel.model.graph import admission, building, expansion, exported, rules
from bnrel.model.graph.families import family_attributes
from bnrel.model.graph.layout import Layout, check_name, listed
from bnrel.model.graph.ties import Graph, Tie, check_flow, tie
from bnrel.model.records import Caution, Declaration, Key, Phase, Profile, Requirement
from bnrel.model.relations import Member, PartOf, Relation, Shift
from bnrel.model.structures import Part, as_part, names
from bnrel.model.time import canonical


class Network(Displayed):
    """Equipment, profiles, prior sources and tests, as a directed acyclic graph.

    A network only declares: ``br.infer``, ``br.draw`` and the rest are functions over it. Each `name` is
    declared before it is used. A mistake raises ``ModelError`` and leaves the network as it was.

    Parameters
    ----------
    name : str
    time_unit : str, optional
        The unit of every time: "s", "min", "h", "d", "weeks" or "years", into which logs are converted, or any
        other word, such as "cycles", which is only a label.

    Examples
    --------
    >>> import bnrel as br
    >>> net = br.Network("Engine", time_unit="h")
    >>> net.profile("flight", time=0.1, conditions={"temperature": 20})
    >>> net.source("history", br.Beta(39, 1))
    >>> for name in ("igniter", "valve 1", "valve 2", "seal A", "seal B"):
    ...     net.device(name)
    >>> net.link("history", "igniter", br.Inherit(1))
    >>> net.growth("valves", ["valve 1", "valve 2"], step=br.Shift(0.5, sd=0.3))
    >>> net.family("seals", ["seal A", "seal B"], centre=br.Beta(99, 1), spread=0.5)
    >>> net.effect("heat", ["seal A"], br.Linear("temperature", slope=-0.01))
    >>> net.system("engine", br.series("igniter", "valve 2", "seal A"))
    >>> net.mission("launch", [br.Phase("flight", "engine")])
    >>> net.observe("igniter", br.Trials(284, failures=0))
    >>> net.require("igniter", 0.995, confidence=0.7)
    >>> round(br.infer(net.copy()).reliability("igniter").lower(0.7), 6)
    0.996279
    """

    #: Reads a networkx graph. It is set by the layer that knows that form.
    _from_graph: ClassVar[Callable[[Any], "Network"] | None] = None

    def __init__(self, name: str = "Network", *, time_unit: str | None = None) -> None:
        self.name = check_name(name, "A network")
        self._layout = Layout(None if time_unit is None else canonical(time_unit))
        self._frozen: Graph | None = None

    @property
    def time_unit(self) -> str | None:
        """The unit of every time in the network, if one was given."""
        return self._layout.time_unit

    @property
    def graph(self) -> Graph:
        """A frozen copy as a ``networkx.DiGraph``. For a graph to edit or to write to a file, use `to_networkx`.

        Nodes carry `kind`, `model` and `evidence`; edges carry `relation`.
        """
        if self._frozen is None:
            self._frozen = exported.frozen(self._layout.copy().graph)
        return self._frozen

    @property
    def profiles(self) -> Mapping[str, Profile]:
        """The declared profiles by name, the base first."""
        return MappingProxyType(self._layout.profiles)

    @property
    def requirements(self) -> tuple[Requirement, ...]:
        """The declared requirements."""
        return tuple(self._layout.requirements)

    def copy(self) -> "Network":
        """A network that can be changed without changing this one."""
        twin = Network(self.name)
        twin._layout = self._layout.copy()
        return twin

    def device(self, name: str, model: Model | Distribution | None = None) -> None:
        """Declare one design of equipment. `model` is ``PassFail()`` if left out, or of a bare distribution."""
        layout = self._layout
        model = PassFail() if model is None else as_model(model)
        layout.check_new(name)
        with self._declaring("device", name=name, model=model):
            layout.add_node(name, "device", model)
            for profile in list(layout.profiles.values())[1:]:
                building.extend_to(layout, name, profile)

    def source(self, name: str, model: Model | Distribution) -> None:
        """Declare prior information that is not equipment: an expert, a handbook, a simulation.

        `model` is a model with stated priors, or a bare distribution for a reliability.
        """
        model = as_model(model)
        self._layout.check_new(name)
        with self._declaring("source", name=name, model=model):
            self._layout.add_node(name, "source", model)

    def profile(
        self,
        name: str,
        *,
        time: float | None = None,
        shift: Shift | None = None,
        overrides: Mapping[str, Shift] | None = None,
        like: str | None = None,
        conditions: Mapping[str, float] | None = None,
    ) -> None:
        """Declare conditions of use. The first profile is the base.

        Parameters
        ----------
        name : str
        time : float, optional
            The mission time; by default that of the profile that this one differs from.
        shift : Shift
            How each device here differs from itself in the base, or in the profile `like`.
        overrides : mapping, optional
            Other shifts for single devices.
        like : str, optional
            The profile to differ from. Without a `shift`, the conditions are the same as there.
        conditions : mapping, optional
            Measured conditions by name, on which effects act. The base names them all, and other profiles
            inherit those that they leave out. With them, `shift` may be left out.
        """
        layout = self._layout
        profile = layout.new_profile(name, time, shift, overrides, like, conditions)
        self._warn_if_reused(shift, *profile.overrides.values())
        given = {"time": time, "shift": shift, "overrides": profile.overrides, "like": like}
        with self._declaring("profile", name=name, **given, **_if_given(conditions=conditions)):
            layout.profiles[name] = profile
            if profile.like is not None:
                for device in layout.names("device"):
                    building.extend_to(layout, device, profile)

    def link(self, parent: Key, child: str, relation: Relation) -> None:
        """Say by what `relation` `child` takes its prior from `parent`: Shift, Inherit, Discount or Weighted.

        `parent` may be ``(name, profile)``, for one in another profile. A system may be the parent of a ``PassFail``
        device, and may take a ``Discount``, which counts the parent's evidence as tests of the system.
        """
        layout = self._layout
        first, second = layout.end(parent), layout.end(child)
        if not isinstance(relation, Relation):
            raise ModelError(
                f"{relation!r} is not a relation. Write br.Shift(0, sd=0.5), br.Inherit(0.8), br.Discount(0.5) "
                "or br.Weighted(1)."
            )
        self._warn_if_reused(relation)
        with self._declaring("link", parent=first, child=second, relation=relation):
            building.join(layout, first, second, relation)

    def effect(self, name: str, devices: Iterable[str], law: Law) -> None:
        """Say how a measured condition acts on some devices. They share the law's one coefficient.

        Parameters
        ----------
        name : str
        devices : list of str
        law : Arrhenius, PowerLaw or Linear
            Its condition must be one that the base profile names.
        """
        layout, graph = self._layout, self._layout.graph
        layout.check_new(name)
        devices = tuple(listed(devices, "An effect's devices"))
        admission.check_effect(layout, name, devices, law)
        with self._declaring("effect", name=name, devices=devices, law=law):
            layout.add_node(name, "effect", None, devices=devices, law=law)
            for device in devices:
                graph.nodes[device]["effects"] = {**layout.effects(device), name: law}
            if law._learned:
                tie(graph, Tie(name, None, law), devices)
                check_flow(layout.graph, devices[0])

    def growth(self, name: str, stages: Iterable[str], *, step: Shift) -> None:
        """Join each stage of a design to the one before. A last stage without data is the forecast.

        Parameters
        ----------
        name : str
        stages : list of str
            Devices, the earliest first. Only the first has a prior of its own.
        step : Shift
            A distribution in it is one unknown for all the steps, so the data say whether there is growth.
        """
        layout = self._layout
        layout.check_new(name)
        stages = tuple(listed(stages, "The stages of growth"))
        for stage in stages:
            layout.find(stage, "device")
        if len(set(stages)) < max(len(stages), 2):
            raise ModelError(f"The growth {name!r} needs two or more stages, each listed once; got {list(stages)}.")
        if not isinstance(step, Shift):
            raise ModelError(f"step= is a br.Shift, such as br.Shift(br.Normal(0, sd=0.5), sd=0.3); got {step!r}.")
        self._warn_if_reused(step)
        with self._declaring("growth", name=name, stages=stages, step=step):
            layout.add_node(name, "growth", None, stages=stages, step=step)
            for before, after in zip(stages, stages[1:], strict=False):
                building.join(layout, before, after, step, growth=name)

    def family(
        self,
        name: str,
        members: Iterable[str],
        *,
        centre: Model | Distribution | None = None,
        spread: Parameter | None = None,
        population: Distribution | None = None,
    ) -> None:
        """Declare similar devices. A member without data is the prediction for a new design.

        Parameters
        ----------
        name : str
        members : list of str
        centre, spread : model, and float or distribution
            The members are normal around `centre` on the link scale, with sd `spread`.
        population : Beta or Gamma
            In place of those two: the members are drawn from it. Its parameters may be distributions.
        """
        layout, graph = self._layout, self._layout.graph
        layout.check_new(name)
        members = tuple(listed(members, "A family's members"))
        for member in members:
            layout.find(member, "device", "source")
            rules.check_incoming(graph, member, Member())
        model, attributes = family_attributes(layout, name, members, centre, spread, population)
        given = None if centre is None else as_model(centre)
        with self._declaring("family", name=name, members=members, centre=given, **attributes):
            layout.add_node(name, "family", model, **attributes)
            graph.add_edges_from(((name, member) for member in members), relation=Member())
            rules.shared_dispersion(graph, name)
            check_flow(layout.graph, name)

    def system(self, name: str, structure: Part) -> None:
        """Declare a `structure` of devices and other systems: ``series``, ``parallel``, ``k_of_n`` or ``paths``."""
        layout = self._layout
        layout.check_new(name)
        structure = as_part(structure)
        parts = names(structure)
        for part in parts:
            layout.find(part, "device", "system")
        expansion.check(structure, layout.systems, layout.graph.graph["used"])
        with self._declaring("system", name=name, structure=structure):
            building.add_system(layout, name, structure)

    def mission(self, name: str, phases: Iterable[Phase]) -> None:
        """Declare `phases` in sequence. A unit that fails stays failed, and wear carries over."""
        layout = self._layout
        layout.check_new(name)
        phases = tuple(listed(phases, "A mission's phases"))
        for phase in phases:
            if not isinstance(phase, Phase):
                raise ModelError(f"A mission is a list of br.Phase(profile, target), not of {phase!r}.")
            layout.find(phase.target, "device", "system")
            layout.require_time(phase.target, layout.profile(phase.profile), phase.time, "the Phase")
        expansion.check_mission([phase.target for phase in phases], layout.systems)
        with self._declaring("mission", name=name, phases=phases):
            layout.add_node(name, "mission", None, phases=phases, profiles=(), causes=())
            layout.graph.add_edges_from(((phase.target, name) for phase in phases), relation=PartOf())

    def observe(
        self,
        name: str,
        evidence: Evidence,
        *,
        profile: str | None = None,
        conditions: Mapping[str, float] | None = None,
        cause: str | None = None,
    ) -> None:
        """Add data on a device, system or mission. Calls add up.

        Parameters
        ----------
        name : str
        evidence : Trials, Exposure, Lifetimes or Measurements
        profile : str, optional
            Where it was gathered; by default in the base profile.
        conditions : mapping, optional
            Those that differed from the profile's. An effect must say how each acts.
        cause : str, optional
            For a system or mission: the device or subsystem that each failure in `evidence` was traced to.
        """
        layout = self._layout
        kind = layout.find(name, "device", "system", "mission")
        if not isinstance(evidence, Evidence):
            raise ModelError(
                f"{evidence!r} is not evidence. Write br.Trials(n, failures=f), br.Exposure(time, failures=f), "
                "br.Lifetimes(...) or br.Measurements([...]), one to a call."
            )
        where = layout.at(name, profile, conditions)
        key = layout.key(name, where)
        if kind == "device":
            rules.check_evidence(key, layout.model(key), evidence)
        else:
            admission.check_system_evidence(layout, name, evidence)
        if cause is not None:
            admission.check_cause(layout, name, evidence, cause)
        if evidence.of_trials:
            layout.check_conditions(name, profile, evidence.length(None), "Trials")
            if kind == "device" and evidence.failed and layout.timed(name) and evidence.length(layout.time(where)) == 0:
                raise ModelError(
                    f"Trials of {name!r} last the profile's time, which is 0, so none can have failed. "
                    "Give time= to Trials."
                )
        more = _if_given(conditions=conditions, cause=cause)
        with self._declaring("observe", name=name, evidence=evidence, profile=profile, **more):
            building.add_evidence(layout, name, where, evidence, cause)

    def require(
        self,
        name: str,
        reliability: float | None = None,
        *,
        confidence: float = 0.9,
        profile: str | None = None,
        time: float | None = None,
        mean_life: float | None = None,
        age: float | Mapping[str, float] | None = None,
        conditions: Mapping[str, float] | None = None,
    ) -> None:
        """Demand that a lower bound reaches a figure. The output says whether it does.

        Parameters
        ----------
        name : str
        reliability, mean_life : float
            One of the two: what the bound must reach.
        confidence : float
        profile, time, age, conditions : optional
            As for `Posterior.reliability`.
        """
        layout = self._layout
        layout.find(name, "device", "system", "mission")
        if (reliability is None) == (mean_life is None):
            raise ModelError(f"Require one thing of {name!r} in a call: a reliability such as 0.9, or mean_life=.")
        if reliability is not None:
            reliability = probability(reliability, "A required reliability")
        confidence = confidence_level(confidence)
        time, used = None if time is None else non_negative(time, "time"), admission.as_age(layout, name, age)
        layout.at(name, profile, conditions)
        if mean_life is None:
            layout.check_conditions(name, profile, time, "net.require")
        else:
            mean_life = positive(mean_life, "A required mean life")
            admission.check_has_life(layout, name, "mean life")
            if time is not None or used is not None:
                raise ModelError("A mean life runs from new until failure. Leave out time= and age=.")
        if time is not None and not layout.timed(name):
            warn(
                f"The reliability of {name!r} is per demand, so time={time:g} plays no part in this requirement. "
                "For one over time, give it a life model such as br.Exponential()."
            )
        given: dict[str, Any] = {"reliability": reliability, "confidence": confidence, "profile": profile, "time": time}
        given |= _if_given(mean_life=mean_life, age=used, conditions=conditions)
        with self._declaring("require", name=name, **given):
            layout.requirements.append(Requirement(name, **given))

    def _caution(self, kind: str, names: Iterable[str], message: str) -> None:
        names = tuple(listed(names, "The names of a caution"))
        for name in names:
            self._layout.find(name, "device", "system", "mission")
        with self._declaring("caution", kind=check_name(kind, "A caution"), names=names, message=str(message)):
            self._layout.cautions.append(Caution(kind, names, str(message)))

    def _warn_if_reused(self, *relations: object) -> None:
        for shift in {id(own): own for own in relations if isinstance(own, Shift) and own._learned}.values():
            calls = (own.arguments for own in self._layout.declarations if own.verb in ("link", "profile", "growth"))
            if sum(any(v is shift for v in (*own.values(), *own.get("overrides", {}).values())) for own in calls) == 1:
                warn(
                    f"{shift!r} is used in more than one call, and each call learns an unknown of its own. For one "
                    "unknown in common, use net.growth for design stages, or net.effect for a measured condition."
                )

    @contextmanager
    def _declaring(self, verb: str, /, **arguments: Any) -> Iterator[None]:
        """Record a call, or undo whatever it changed if it fails."""
        self._frozen = None
        try:
            yield
        except BaseException:
            with collecting():
                restored = rebuild(self.name, self._layout.declarations, self.time_unit)._layout
            restored.logs.extend(self._layout.logs)
            self._layout = restored
            raise
        self._layout.declarations.append(Declaration(verb, arguments))

    def __str__(self) -> str:
        return self._text(repr(self))

    def __repr__(self) -> str:
        kinds = ("device", "source", "family", "system", "mission")
        counts = {kind: len(self._layout.names(kind)) for kind in kinds} | {"profile": len(self.profiles)}
        parts = [f"{n} {kind if n == 1 else kind.replace('ly', 'lie') + 's'}" for kind, n in counts.items() if n]
        return f"<Network {self.name!r}: {', '.join(parts) or 'empty'}>"


_VERBS = {
    verb: verb
    for verb in [
        "device",
        "source",
        "profile",
        "link",
        "family",
        "effect",
        "growth",
        "system",
        "mission",
        "observe",
        "require",
    ]
}
_VERBS["caution"] = "_caution"


def _if_given(**arguments: Any) -> dict[str, Any]:
    """Those arguments that were used. The others stay out of a declaration, which then saves as it always has."""
    if conditions := arguments.pop("conditions", None):
        arguments["conditions"] = as_conditions(conditions)
    return {name: value for name, value in arguments.items() if value is not None}


def as_network(net: object) -> Network:
    """A network as it is, and the one that a networkx graph declares. Anything else gets a clear error."""
    if isinstance(net, nx.Graph) and Network._from_graph:
        return Network._from_graph(net)
    if not isinstance(net, Network):
        raise ModelError(f"Pass the br.Network itself, or a networkx graph, not {type(net).__name__}.")
    return net


def layout_of(net: object) -> Layout:
    """The insides of a network, for the other layers to read."""
    return as_network(net)._layout


def extend(net: Network, declarations: Iterable[Declaration]) -> None:
    """Make several calls on a network: all of them, or on an error none."""
    if as_network(net) is not net:
        raise ModelError("Data are added to a network, not to a graph. First write net = br.from_networkx(graph).")
    twin = net.copy()
    for declaration in declarations:
        if declaration.verb not in _VERBS:
            raise ModelError(f"{declaration.verb!r} is not a declaration. {suggest(declaration.verb, _VERBS)}")
        getattr(twin, _VERBS[declaration.verb])(**declaration.arguments)
    net._layout, net._frozen = twin._layout, None


def rebuild(name: str, declarations: Iterable[Declaration], time_unit: str | None = None) -> Network:
    """The network that these calls make. With an edited list, this is how a variant of a network is made."""
    net = Network(name, time_unit=time_unit)
    extend(net, declarations)
    return net
