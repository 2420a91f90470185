"""The cards of the default view: one for a name, with a row for each profile."""

from collections.abc import Iterable, Iterator

from bnrel.views.diagram import bars
from bnrel.views.diagram.cards import Cards
from bnrel.views.diagram.findings import Findings, Mark, Place
from bnrel.views.diagram.labels import GREY, INK, LEARNED, LINE, banner, cell, grid, lines_of, points, row, span, table
from bnrel.views.diagram.selection import Selection
from bnrel.views.text import figures, words

#: The characters in a line of the first two columns, and in a line of data below them.
_PROFILE, _DATA, _BELOW = 14, 28, 56
_GAP, _NARROWEST = 6, 200
_RATED = ("device", "system", "mission")


def _widest(texts: Iterable[str], characters: int, size: float, bold: bool = False) -> int:
    lines = (line for text in texts if text for line in lines_of(text, characters))
    return max((points(line, size, bold) + _GAP for line in lines), default=0)


class Ledgers(Cards):
    """The labels of the nodes in one picture."""

    def __init__(self, findings: Findings, selection: Selection) -> None:
        super().__init__(findings, selection)
        rated = [name for name in selection.names if self.layout.kind(name) in _RATED]
        places = [place for name in rated for place in self._lines(name)]
        self.intervals = {
            at: own for at in places if selection.has(at) and (own := findings.interval(findings.rows.get(at)))
        }
        required = [own for place in self.intervals for own in findings.required(place)]
        self.scale = bars.Scale(self.intervals.values(), required)
        self.widths = [
            _widest(map(self._profile, places), _PROFILE, 9.5),
            _widest(map(self._seen, places), _DATA, 9.5),
            (bars.WIDTH + _GAP + 3) * bool(self.intervals),
            _widest((figures.bound(findings.rows[place]) for place in self.intervals), 30, 10.5, True)
            - (_GAP - 1) * bool(self.intervals),
        ]
        below = _widest((f"· {line}" for place in places for line in self._below(place)), _BELOW, 9.8)
        self.widths[1] += max(max(_NARROWEST, below) - sum(self.widths), 0)
        self.characters = int(sum(self.widths) / 4.8)
        self.across = f' colspan="{sum(map(bool, self.widths))}"'

    def _lines(self, name: str) -> list[Place]:
        """The rows of a name: those that were chosen, and any other that has data."""
        chosen = self.selection.places(name)
        profiles = [None] if self.layout.kind(name) == "mission" else self.layout.all_profiles()
        return [(name, at) for at in profiles if (name, at) in chosen or self.data((name, at))]

    def _profile(self, place: Place) -> str:
        return (self.layout.shown_for(*place) or "") if len(self.layout.profiles) > 1 else ""

    def _below(self, place: Place) -> list[str]:
        """The lines of data that are too many, or too long, for their column."""
        lines = self.data(place)
        return lines if len(lines) > 1 or self.layout.levels(*place) else []

    def _seen(self, place: Place) -> str:
        nothing = "no data" if self.layout.kind(place[0]) == "device" else "not tested"
        return "data below" if self._below(place) else next(iter(self.data(place)), nothing)

    def _note(self, text: str, colour: str = GREY, bold: bool = False) -> str:
        return row(text, 9, colour, bold, self.characters, self.across)

    def _banner(self, mark: Mark, profile: str = "") -> str:
        if not profile:
            return banner(*mark, self.characters - 4, 9, self.across)
        rest = banner(
            *mark, self.characters - 4 - self.widths[0] // 5, 9, f' colspan="{sum(map(bool, self.widths[1:]))}"'
        )
        return rest.replace("<tr>", "<tr>" + cell(profile, 9.5, GREY, width=_PROFILE), 1)

    def _columns(self, *cells: str) -> str:
        sized = (
            own.replace("<td", f'<td width="{wide}"', 1) for own, wide in zip(cells, self.widths, strict=True) if wide
        )
        return f"<tr>{''.join(sized)}</tr>"

    def _row(self, place: Place) -> Iterator[str]:
        (name, profile), findings = place, self.findings
        picture = figure = "<td></td>"
        if place in self.intervals:
            picture = f'<td align="left">{self.scale.bar(self.intervals[place], findings.required(place))}</td>'
            figure = f'<td align="left">{span(figures.bound(findings.rows[place]), 10.5, INK, True)}</td>'
        seen = cell(self._seen(place), 9.5, INK if self.data(place) else LINE, width=_DATA, more=' height="15"')
        yield self._columns(cell(self._profile(place), 9.5, GREY, width=_PROFILE), seen, picture, figure)
        yield from (row(f"· {line}", 9, INK, width=_BELOW, more=self.across) for line in self._below(place))
        if profile is not None and name in self.layout.profiles[profile].overrides:
            yield self._note(f"its own shift in {profile}: {words.shift_words(self.shift(name, profile))}")
            yield from (self._note(line, LEARNED, True) for line in self.learned(place))
        if self.selection.has(place) and (found := findings.rows.get(place)) and found.lower is None:
            lives = [self._note(line, INK, True) for line in self.lives(place)]
            yield from lives or [self._note(f"no bound: {found.note}")]

    def _title(self, name: str) -> str:
        """The name, with what it is beside it if there is room."""
        what, room = self.what(name).removeprefix("device, "), sum(self.widths)
        title = cell(name, 13, INK, True, room // 8)
        if points(name, 13, True) + points(what, 9) + _GAP > room:
            return f"<tr>{title.replace('<td', '<td' + self.across, 1)}</tr>{self._note(what)}"
        beside = f'<td align="right">{span(what, 9, GREY)}</td>'
        return f"<tr><td{self.across}>{grid([f'<tr>{title}{beside}</tr>'])}</td></tr>"

    def label(self, place: Place) -> str:
        """The name and its makeup; then its data, bar, bound and marks in each profile."""
        name = place[0]
        if self.layout.kind(name) not in _RATED:
            return super().label(place)
        lines = self._lines(name)
        first = place if self.layout.kind(name) == "system" else (name, None)
        rows = [self._title(name), *map(self._note, self.makeup(first))]
        rows += [self._note(line, INK, True) for line in self.from_family(name)]
        rows += [self._note(line, LEARNED, True) for line in self.learned((name, None))]
        if any(line in self.intervals for line in lines):
            heads = f'<td align="left" valign="bottom" height="13">{self.scale.axis(self.widths[2])}</td>'
            rows.append(
                self._columns(
                    "<td></td>", "<td></td>", heads, f'<td align="left" valign="bottom">{span("R ≥", 8, GREY)}</td>'
                )
            )
        else:
            rows.append(f'<tr><td height="4"{self.across}></td></tr>')
        rows += [own for line in lines for own in self._row(line)]
        rows += [self._banner(mark, self._profile(at)) for at in self.selection.places(name) for mark in self.marks(at)]
        return table(rows + [self._banner(mark) for mark in (*self.unconverged(name), *self.weak(name))], 1)
