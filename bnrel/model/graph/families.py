"""The two ways to say that devices are similar."""

from typing import Any

from bnrel.errors import ModelError
from bnrel.model.devices.base import Model
from bnrel.model.devices.demands import as_model
from bnrel.model.distributions.base import as_distribution
from bnrel.model.distributions.named import native
from bnrel.model.graph.layout import Layout
from bnrel.model.graph.rules import check_alike
from bnrel.model.relations import spread_parameter


def family_attributes(
    layout: Layout, name: str, members: tuple[str, ...], centre: object, spread: object, population: object
) -> tuple[Model, dict[str, Any]]:
    """The model of a family's node, and its checked `spread` and `population`."""
    if len(set(members)) < len(members):
        twice = next(member for member in members if members.count(member) > 1)
        raise ModelError(f"{twice!r} is listed twice in the family {name!r}. List it once.")
    first = layout.model(members[0])
    for member in members:
        check_alike(members[0], first, member, layout.model(member))
    if (population is None) == (spread is None) or (population is not None and centre is not None):
        raise ModelError(
            f"Say how the members of {name!r} differ: either centre= and spread=, such as "
            "spread=br.HalfNormal(sd=1), or population= alone."
        )
    if population is None:
        model = type(first)() if centre is None else as_model(centre)
        check_alike(name, model, members[0], first)
        return model, {"spread": spread_parameter(spread, "A family's spread"), "population": None}
    drawn_from = native(as_distribution(population, "A population"))
    if first.population is None or not isinstance(drawn_from, first.population):
        fitting = f"a {first.population.__name__} population, or " if first.population else ""
        raise ModelError(f"{type(first).__name__} devices take {fitting}centre= and spread=; got {drawn_from!r}.")
    return type(first)(), {"spread": None, "population": drawn_from}
