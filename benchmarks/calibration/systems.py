"""Random structures, solved by listing every state of their units."""

from dataclasses import dataclass

import numpy as np

import bnrel as br
from benchmarks.calibration.priors import pick


@dataclass(frozen=True, eq=False)
class Unit:
    """One physical unit. Those with one `group` fail together with a share `common` of their unreliability."""

    declared: object
    design: str
    group: int = 0
    common: object = None


@dataclass(frozen=True)
class Gate:
    needed: int
    parts: tuple
    name: str | None = None

    @property
    def declared(self):
        return self.name or self.structure

    @property
    def structure(self):
        parts = [part.declared for part in self.parts]
        if self.needed == len(parts):
            return br.series(*parts)
        return br.parallel(*parts) if self.needed == 1 else br.k_of_n(self.needed, *parts)


def units_in(part):
    return [part] if isinstance(part, Unit) else list(dict.fromkeys(u for own in part.parts for u in units_in(own)))


def works(part, up):
    return up[part] if isinstance(part, Unit) else sum(works(own, up) * 1 for own in part.parts) >= part.needed


def random_units(rng, designs, most, common_cause):
    """A unit of each design, and more units of some, up to `most` in all.

    `common_cause` gives the share of a group, as it is declared and as it is drawn.
    """
    found = []
    for group, design in enumerate(designs):
        n = min(pick(rng, 1, 1, 2, 3), most - len(found) - len(designs[group + 1 :]))
        if n <= 1:
            found.append(Unit(design, design))
        else:
            declared, drawn = common_cause() if common_cause else (0.0, None)
            units = br.units(design, n, common_cause=declared)
            found += [Unit(own, design, group, None if declared == 0 else drawn) for own in units]
    return found


def random_gate(rng, units):
    """Nested series, parallel and voting gates, in which one unit may serve two branches."""
    parts = [units[index] for index in rng.permutation(len(units))]
    spare = [pick(rng, *units)] if rng.random() < 0.4 else []
    while len(parts) > 1:
        size = pick(rng, 2, 2, 3)
        inputs, parts = parts[:size], parts[size:]
        if spare and spare[0] not in inputs:
            inputs.append(spare.pop())
        parts.append(Gate(int(rng.integers(1, len(inputs) + 1)), tuple(inputs)))
    return parts[0] if isinstance(parts[0], Gate) else Gate(1, (parts[0],))


def _chances(succeeds, distributions):
    """Sum the probabilities of the successful states, and apart from them those of the others."""
    if succeeds.all() or not succeeds.any():
        return float(succeeds.all()), float(not succeeds.all())
    branches = [_chances(table, distributions[1:]) for table in succeeds]
    return tuple(sum(p * branch[side] for p, branch in zip(distributions[0], branches, strict=True)) for side in (0, 1))


def system_chances(gate, chances, cause=None):
    """The probabilities of working and of failing, given each design's in `chances`.

    With a `cause`, only those failures count in which a unit of that design has failed.
    """
    units = units_in(gate)
    shocks = {unit.group: unit.common * chances[unit.design][1] for unit in units if unit.common is not None}
    alone = [(chances[u.design][0], chances[u.design][1], 0.0 if u.common is None else u.common) for u in units]
    distributions = [(r + common * q, (1 - common) * q) for r, q, common in alone]
    distributions += [(1 - q, q) for q in shocks.values()]
    sound = np.indices([2] * len(distributions)) == 0
    spared = dict(zip(shocks, sound[len(units) :], strict=True))
    up = {unit: sound[i] if unit.common is None else sound[i] & spared[unit.group] for i, unit in enumerate(units)}
    blameless = cause is not None and np.all([up[unit] for unit in units if unit.design == cause], axis=0)
    return _chances(works(gate, up) | blameless, distributions)


def mission_chances(phases):
    """The same for phases of (gate, devices by design, time). A unit's state is the phase in which it fails."""
    units = list(dict.fromkeys(unit for gate, _, _ in phases for unit in units_in(gate)))
    distributions = []
    for unit in units:
        alive, dead, wear, ends = 1.0, 0.0, 0.0, []
        for gate, devices, time in phases:
            device, before = devices[unit.design], dead
            if unit in units_in(gate) and device.model in (br.PassFail, br.Margin):
                r, q = device.chances(None)
                alive, dead = alive * r, dead + alive * q
            elif unit in units_in(gate):
                wear = wear + time * np.exp(-device.x)
                alive, dead = device.worn(np.log(wear))
            ends.append(dead - before)
        distributions.append([*ends, alive])
    fails_in = np.indices([len(phases) + 1] * len(units))
    done = [works(gate, dict(zip(units, fails_in > i, strict=True))) for i, (gate, _, _) in enumerate(phases)]
    return _chances(np.all(done, axis=0), distributions)
