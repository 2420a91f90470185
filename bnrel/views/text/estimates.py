"""The printouts of one estimate and of a curve over time."""

from bnrel.inference.answers.estimate import Complement, Constant, Estimate, OverTime
from bnrel.inference.answers.exact import Exact
from bnrel.inference.answers.forecast import Forecast
from bnrel.views.notebook import blocks_of
from bnrel.views.text import figures
from bnrel.views.text.blocks import Block, Grid, Heading, Paragraph
from bnrel.views.text.figures import Way

_HEADER = ("90% lower bound", "Median", "Mean", "90% upper bound")


def _failing(estimate: Estimate) -> Estimate | None:
    """One minus a reliability, where that has digits of its own."""
    if isinstance(estimate, Complement):
        return estimate._other
    return estimate.complement() if isinstance(estimate, Exact) else None


def figure(estimate: Estimate, label: str, level: float | None, way: Way) -> str:
    """The mean, or the quantile at `level`, of the quantity that `label` names."""
    value, error = estimate.mean() if level is None else estimate.ppf(level), estimate.error(level)
    if not label.startswith(("reliability", "unreliability")):
        return figures.mean(value, error) if level is None else figures.number(value, error, way)
    other, rest = _failing(estimate) if value > 0.5 else None, None
    if other is not None:
        # The error of a figure near 1 includes its rounding, which its complement does not suffer.
        opposite = None if level is None else 1 - level
        rest, error = other.mean() if opposite is None else other.ppf(opposite), other.error(opposite)
    return figures.reliability(value, rest, error, way)


def _summary(estimate: Estimate, label: str) -> list[str]:
    asked: list[tuple[float | None, Way]] = [(0.1, "down"), (0.5, "nearest"), (None, "nearest"), (0.9, "up")]
    return [figure(estimate, label, level, way) for level, way in asked]


def _title(label: str) -> Heading:
    return Heading(label[:1].upper() + label[1:], 3)


@blocks_of.register
def _estimate(estimate: Estimate) -> list[Block]:
    if isinstance(estimate, Constant):
        known = figure(estimate, estimate.label, 0.5, "down" if estimate.label.startswith("reliab") else "nearest")
        text = f"{known}, with no uncertainty."
        if estimate.label.startswith("reliability") and estimate.mean() > 1 - 1e-14:
            text = "At least 1 - 1e-14, with no uncertainty. The unreliability has the digits."
        return [_title(estimate.label), Paragraph(text)]
    exists = estimate.mean() < float("inf")
    errors = [estimate.error(0.1), estimate.error(0.5), estimate.error() if exists else None, estimate.error(0.9)]
    rows = [list(row) for row in zip(_HEADER, _summary(estimate, estimate.label), strict=True)]
    rows = [[*row, "" if e is None else f"error {figures.error(e)}"] for row, e in zip(rows, errors, strict=True)]
    rows.append(["Standard deviation", figures.mean(estimate.std(), estimate.error() if exists else 0.0, 2), ""])
    return [_title(f"{estimate.label}, by {estimate.method}"), Grid([], rows)]


@blocks_of.register
def _over_time(curve: OverTime) -> list[Block]:
    shown = range(len(curve)) if len(curve) <= 25 else [round(i * (len(curve) - 1) / 20) for i in range(21)]
    rows = []
    for i in shown:
        estimate, time = curve[i], float(curve.times[i])
        certain = time == 0 and curve.label.startswith("reliability")
        cells = ["1"] * 4 if certain else _summary(estimate, curve.label)
        rows.append([f"{time:.6g}", *cells, figures.error(max(estimate.error(0.1), estimate.error(0.9)))])
    note = "Each bound holds at its own time. Error is the larger numerical standard error of the two."
    if len(rows) < len(curve):
        note += f" Shown are {len(rows)} of {len(curve):,} times."
    grid = Grid(["Time" + f" ({curve.time_unit})" * bool(curve.time_unit), *_HEADER, "Error"], rows, "rllllr")
    return [_title(f"{curve.label}, by {curve.method}"), grid, Paragraph(note, "muted")]


@blocks_of.register
def _forecast(found: Forecast) -> list[Block]:
    counts = sorted({0, *(found.upper(level) for level in (0.5, 0.8, 0.9, 0.95, 0.99))})
    rows = [
        [f"{count:,}", "1" if count == found.units else figures.reliability(found.cdf(count), None, found.error(count))]
        for count in counts
    ]
    text = (
        f"The mean is {figures.mean(found.mean(), found.error())}. With 90% confidence there will be at most "
        f"{figures.counted(found.upper(0.9), 'failure')}."
    )
    note = "This allows for chance as well as for what is unknown of the life. A unit that fails is not replaced."
    grid = Grid(["At most this many", "Probability"], rows, "rl")
    return [_title(f"{found.label}, by {found.method}"), Paragraph(text), grid, Paragraph(note, "muted")]
