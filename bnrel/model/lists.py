"""The lists and tallies of numbers that users pass, and the arrays and tables that only look like them."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

from bnrel.errors import ModelError
from bnrel.model.checks import count

Key = TypeVar("Key", float, tuple[float, float])


def _holds_counts(values: Any) -> bool:
    """Whether a pandas Series is a tally, with the values in its index, as ``value_counts`` and ``size`` give."""
    index = getattr(values, "index", None)
    if index is None or not hasattr(index, "dtype") or index.dtype.kind not in "iufm":
        return False
    if list(index) == list(range(len(index))):
        return False
    unnamed = values.name is None and (index.name is not None or index.dtype.kind in "fm")
    return bool(values.name in ("count", "proportion") or (unnamed and values.dtype.kind in "iu"))


def items(values: Any, what: str, pairs: bool = False) -> Iterable[Any]:
    """`values`, if it is a plain list of values, or with `pairs` of pairs."""
    if isinstance(values, str | bytes) or not isinstance(values, Iterable) or getattr(values, "ndim", 1) == 0:
        raise ModelError(f"{what} must be a list, such as [120, 340], not {values!r}.")
    if hasattr(values, "columns") or getattr(values, "ndim", 1) > 1 + pairs:
        cure = "Pass frame.to_numpy()" if pairs else "Pass one column, or all its cells as np.ravel(table)"
        raise ModelError(f"{what} takes a list, not a table. {cure}, or read it with br.observe_table.")
    if _holds_counts(values):
        raise ModelError(
            f"{what} was given a Series of counts, whose values are in its index. Pass the column that was counted, "
            "or for ages series.to_dict(). If these are the values themselves, pass series.tolist()."
        )
    return values


def tally(values: Any, what: str, check: Callable[[Any], Key]) -> tuple[tuple[Key, int], ...]:
    """A list, or a mapping to counts, as sorted (value, count) pairs."""
    found: Counter[Key] = Counter()
    nested = what == "between="
    pairs = values.items() if isinstance(values, Mapping) else ((value, 1) for value in items(values, what, nested))
    for value, many in pairs:
        found[check(value)] += many if type(many) is int and many >= 0 else count(many, f"A count in {what}")
    return tuple(sorted(item for item in found.items() if item[1]))
