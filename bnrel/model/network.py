"""The network that a user declares."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from types import MappingProxyType
from typing import Any

import networkx as nx

from bnrel.display import Displayed
from bnrel.errors import ModelError, suggest, warn
from bnrel.model import expansion, rules
from bnrel.model.checks import confidence_level, non_negative, probability
from bnrel.model.devices.base import Model, PassFail, as_model
from bnrel.model.distributions.base import Distribution, Parameter
from bnrel.model.evidence import Evidence, Trials
from bnrel.model.families import family_attributes
from bnrel.model.layout import Layout, check_name, listed
from bnrel.model.records import Declaration, Key, Phase, Profile, Requirement, label
from bnrel.model.relations import Member, OneWay, PartOf, Relation, Shift
from bnrel.model.structures import Part, as_part, names
from bnrel.model.ties import Graph, Tie, check_flow, tie


class Network(Displayed):
    """Equipment, profiles, prior sources and tests, as a directed acyclic graph.

    A network only declares: ``br.infer``, ``br.draw`` and the rest are functions over it. A name is declared
    before it is used. A mistake raises ``ModelError`` and leaves the network as it was.

    Examples
    --------
    >>> import bnrel as br
    >>> net = br.Network("Engine")
    >>> net.device("igniter", br.Beta(39, 1))
    >>> net.observe("igniter", br.Trials(284, failures=0))
    >>> round(br.infer(net).reliability("igniter").lower(0.7), 6)
    0.996279
    """

    def __init__(self, name: str = "Network") -> None:
        self.name = check_name(name, "A network")
        self._layout = Layout()
        self._frozen: Graph | None = None

    @property
    def graph(self) -> Graph:
        """A frozen ``networkx.DiGraph``. Nodes carry `kind`, `model` and `evidence`; edges carry `relation`."""
        if self._frozen is None:
            self._frozen = nx.freeze(self._layout.copy().graph)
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
                self._extend(name, profile)

    def source(self, name: str, model: Model | Distribution) -> None:
        """Declare prior information that is not equipment: an expert, a handbook, a simulation."""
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
        """
        layout = self._layout
        profile = layout.new_profile(name, time, shift, overrides, like)
        with self._declaring("profile", name=name, time=time, shift=shift, overrides=profile.overrides, like=like):
            layout.profiles[name] = profile
            if profile.like is not None:
                for device in layout.names("device"):
                    self._extend(device, profile)

    def link(self, parent: Key, child: str, relation: Relation) -> None:
        """Say how `child` takes its prior from `parent`, by ``Shift``, ``Inherit``, ``Discount`` or ``Weighted``.

        `parent` may be ``(name, profile)``, for a device in another profile.
        """
        layout, graph = self._layout, self._layout.graph
        first, second = layout.end(parent), layout.end(child)
        if not isinstance(relation, Relation):
            raise ModelError(
                f"{relation!r} is not a relation. Write br.Shift(0, sd=0.5), br.Inherit(0.8), br.Discount(0.5) "
                "or br.Weighted(1)."
            )
        if graph.has_edge(first, second):
            raise ModelError(f"{label(first)} is already linked to {label(second)}. Keep one of the two links.")
        if nx.has_path(graph, second, first):
            raise ModelError(
                f"A link from {label(first)} to {label(second)} would close a cycle. For information to flow both "
                "ways, use a single br.Shift between them."
            )
        rules.check_alike(first, layout.model(first), second, layout.model(second))
        rules.check_incoming(graph, second, relation)
        if isinstance(relation, OneWay):
            rules.check_one_way(graph, first, second, relation)
        with self._declaring("link", parent=first, child=second, relation=relation):
            graph.add_edge(first, second, relation=relation)
            if isinstance(relation, OneWay):
                graph.graph["one_way"] = True
            else:
                rules.shared_dispersion(graph, second)
            self._check_flow(second)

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
            self._check_flow(name)

    def system(self, name: str, structure: Part) -> None:
        """Declare devices and other systems combined by ``series``, ``parallel``, ``k_of_n`` or ``paths``."""
        layout = self._layout
        layout.check_new(name)
        structure = as_part(structure)
        parts = names(structure)
        for part in parts:
            layout.find(part, "device", "system")
        expansion.check(structure, layout.systems)
        with self._declaring("system", name=name, structure=structure):
            layout.add_node(name, "system", None, structure=structure, profiles=())
            layout.systems[name] = structure
            layout.graph.add_edges_from(((part, name) for part in parts), relation=PartOf())

    def mission(self, name: str, phases: Iterable[Phase]) -> None:
        """Declare phases in sequence. A unit that fails stays failed, and wear carries over."""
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
            layout.add_node(name, "mission", None, phases=phases, profiles=())
            layout.graph.add_edges_from(((phase.target, name) for phase in phases), relation=PartOf())

    def observe(self, name: str, evidence: Evidence, *, profile: str | None = None) -> None:
        """Add data on a device, or trials of a system or mission. Calls add up."""
        layout, graph = self._layout, self._layout.graph
        kind = layout.find(name, "device", "system", "mission")
        if not isinstance(evidence, Evidence):
            raise ModelError(
                f"{evidence!r} is not evidence. Write br.Trials(n, failures=f), br.Exposure(time, failures=f), "
                "br.Lifetimes(...) or br.Measurements([...]), one to a call."
            )
        where = layout.profile(profile)
        key = layout.key(name, where) if kind == "device" else name
        if kind == "device":
            rules.check_evidence(key, layout.model(key), evidence)
        elif not isinstance(evidence, Trials):
            raise ModelError(
                f"The {kind} {name!r} takes Trials, not {type(evidence).__name__}. Observe that on a part."
            )
        if isinstance(evidence, Trials):
            layout.check_conditions(name, profile, evidence.time, "Trials")
            if kind == "device" and evidence.failures and layout.timed(name) and layout.time(where, evidence.time) == 0:
                raise ModelError(
                    f"Trials of {name!r} last the profile's time, which is 0, so none can have failed. "
                    "Give time= to Trials."
                )
        with self._declaring("observe", name=name, evidence=evidence, profile=profile):
            graph.nodes[key]["evidence"] += (evidence,)
            if kind != "device":
                graph.nodes[key]["profiles"] += (where,)
                tested = layout.keys_under(name, where)
                tie(graph, Tie(name, where), tested)
                self._check_flow(tested[0])

    def require(
        self,
        name: str,
        reliability: float,
        *,
        confidence: float = 0.9,
        profile: str | None = None,
        time: float | None = None,
    ) -> None:
        """Demand that the lower bound at `confidence` reaches `reliability`. The output says whether it does."""
        layout = self._layout
        layout.find(name, "device", "system", "mission")
        reliability, confidence = probability(reliability, "A required reliability"), confidence_level(confidence)
        time = None if time is None else non_negative(time, "time")
        layout.check_conditions(name, profile, time, "net.require")
        if time is not None and not layout.timed(name):
            warn(
                f"The reliability of {name!r} is per demand, so time={time:g} plays no part in this requirement. "
                "For one over time, give it a life model such as br.Exponential()."
            )
        with self._declaring(
            "require", name=name, reliability=reliability, confidence=confidence, profile=profile, time=time
        ):
            layout.requirements.append(Requirement(name, reliability, confidence, profile, time))

    def _extend(self, device: str, profile: Profile) -> None:
        """Give a device its node, and its shift edge, in a profile."""
        layout, key = self._layout, (device, profile.name)
        model = layout.model(device)
        layout.add_node(key, "device", type(model)() if model.takes_edges else model)
        if not model.takes_edges:
            return
        shift = profile.overrides.get(device, profile.shift)
        if shift is None:
            raise ModelError(f"Profile {profile.name!r} does not say how {device!r} differs in it. Give it a shift=.")
        layout.graph.add_edge(layout.key(device, layout.profile(profile.like)), key, relation=shift)
        if shift._learned:
            hub = Tie(profile.name, None, shift)
            tie(layout.graph, hub, [key])
            self._check_flow(key)

    def _check_flow(self, key: Key) -> None:
        if self._layout.graph.graph["one_way"]:
            check_flow(self._layout.graph, key)

    @contextmanager
    def _declaring(self, verb: str, /, **arguments: Any) -> Iterator[None]:
        """Record a call, or undo whatever it changed if it fails."""
        self._frozen = None
        try:
            yield
        except BaseException:
            self._layout = rebuild(self.name, self._layout.declarations)._layout
            raise
        self._layout.declarations.append(Declaration(verb, arguments))

    def __str__(self) -> str:
        return self._text(repr(self))

    def __repr__(self) -> str:
        kinds = ("device", "source", "family", "system", "mission")
        counts = {kind: len(self._layout.names(kind)) for kind in kinds} | {"profile": len(self.profiles)}
        parts = [f"{n} {kind if n == 1 else kind.replace('ly', 'lie') + 's'}" for kind, n in counts.items() if n]
        return f"<Network {self.name!r}: {', '.join(parts) or 'empty'}>"


_VERBS = ("device", "source", "profile", "link", "family", "system", "mission", "observe", "require")


def layout_of(net: Network) -> Layout:
    """The insides of a network, for the other layers to read. Anything else gets a clear error."""
    if not isinstance(net, Network):
        raise ModelError(f"Pass the br.Network itself, not {type(net).__name__}.")
    return net._layout


def extend(net: Network, declarations: Iterable[Declaration]) -> None:
    """Make several calls on a network: all of them, or on an error none."""
    twin = net.copy()
    for declaration in declarations:
        if declaration.verb not in _VERBS:
            raise ModelError(f"{declaration.verb!r} is not a declaration. {suggest(declaration.verb, _VERBS)}")
        getattr(twin, declaration.verb)(**declaration.arguments)
    net._layout, net._frozen = twin._layout, None


def rebuild(name: str, declarations: Iterable[Declaration]) -> Network:
    """The network that these calls make. With an edited list, this is how a variant of a network is made."""
    net = Network(name)
    extend(net, declarations)
    return net
