"""The DOT text of a block diagram. Its nodes carry their places, so Graphviz only renders it."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from bnrel.errors import ModelError
from bnrel.inference.results import Row
from bnrel.model.structures import Group, Part, Paths, Unit, Vote, describe, members
from bnrel.views.diagram import bars, frame
from bnrel.views.diagram.blocks import geometry
from bnrel.views.diagram.blocks.geometry import Piece
from bnrel.views.diagram.cards import Cards
from bnrel.views.diagram.findings import Findings, Place
from bnrel.views.diagram.labels import GREY, INK, SHAPES, TONES, banner, grid, lines_of, row, span, table, tooltip
from bnrel.views.diagram.selection import Selection
from bnrel.views.text import figures, words
from bnrel.views.text.blocks import Tone

_WIDTH, _CHARACTERS, _HEAD, _NOTES = 172, 32, 220, 680
#: Of more units of one design than this, the first two and the last are drawn.
_MOST_UNITS = 4
_DEEPEST, _MOST_BLOCKS = 60, 5000
_FRAME = {"shape": "box", "style": "filled", "color": "#aab4bf"}
_BARE, _SQUARE = {"shape": "none"}, {"style": "filled"}
_FILLS = ("#f8f9fb", "#ffffff")
_DOT = {"shape": "circle", "style": "filled", "color": INK}
_VOTER = {"shape": "circle", "style": "filled", "fillcolor": "#ffffff", "color": INK, "penwidth": "1.3"}
#: A profile, and a time if it is not the profile's.
Setting = tuple[str | None, float | None]


def _design(part: str | Unit) -> str:
    return part if isinstance(part, str) else part.design


class _Text:
    """The rows of a label, and about how high they are."""

    def __init__(self, characters: int) -> None:
        self.rows: list[str] = []
        self.height, self.characters = 8.0, characters

    def add(self, text: str, size: float, colour: str = GREY, bold: bool = False, tone: Tone | None = None) -> None:
        characters = int(self.characters * 9 / size / (1 + 0.12 * bold))
        self.rows.append(
            row(text, size, colour, bold, characters) if tone is None else banner(text, tone, characters, size)
        )
        self.height += 1.25 * size * len(lines_of(text, characters)) + (1 if tone is None else 7)

    def block(self, width: float, look: Mapping[str, str]) -> Piece:
        label = table([f'<tr><td width="{width - 14:.0f}">{grid(self.rows, 1)}</td></tr>'], 0)
        return geometry.block(width, self.height, label, look)


class BlockBuilder:
    """Builds one block diagram."""

    def __init__(self, title: str, findings: Findings, selection: Selection, around: str | None) -> None:
        self.title, self.findings, self.selection, self.around = title, findings, selection, around
        self.layout, self.cards = findings.layout, Cards(findings, selection)
        inner = {part for name in selection.names for part in selection.parents.pred[name]}
        self.tops = [name for name in selection.names if name not in inner]
        self.rows: dict[tuple[str, Setting], Row] = {}
        self.scale = bars.Scale([], [])
        self.uses: Counter[object] = Counter()
        self.repeated: set[object] = set()
        self.opened: set[object] = set()
        self.marked: set[Place] = set()
        self.notes: dict[str, None] = {}

    def _whole(self) -> Piece:
        self.uses, self.opened, self.marked = Counter(), set(), set()
        end, setting = geometry.block(6, 6, "", _DOT), (self.selection.profiles[0], None)
        rows = [geometry.series([end, self._part(name, setting, (name,), 0), end], False) for name in self.tops]
        return geometry.stack(rows, 24, wired=False)

    def dot(self) -> str:
        """The whole text."""
        # The first pass finds the figures that the scale must hold, and the units that are drawn more than once.
        self._whole()
        findings, self.repeated = self.findings, {key for key, count in self.uses.items() if count > 1}
        intervals = [own for found in self.rows.values() if (own := findings.interval(found))]
        self.scale = bars.Scale(intervals, [own for key in self.rows for own in self._required(*key)])
        whole = self._whole()
        # From here on the selection is what was in fact drawn, so that the heading lists every mark that was not.
        places = {name: [at for at in self.marked if at[0] == name] for name in self.selection.names}
        self.selection = replace(
            self.selection, names=places, profiles=[at for at in self.layout.all_profiles() if at in self._flown()]
        )
        notes = _Text(130)
        notes.rows = [row(note, 9, GREY, width=130) for note in self.notes]
        notes.rows += frame.footnotes(findings, self.rows.values(), ["bars"] * bool(intervals), self.scale)
        notes.height += 12.5 * len(notes.rows) + 12
        if notes.rows:
            whole = geometry.stack([whole, notes.block(_NOTES, _BARE)], wired=False)
        heading = frame.heading(self.title, findings, self.selection, self.around)
        graph = frame.new_graph([*heading, *frame.profiles(self.cards, self.selection.profiles)])
        graph.attr(layout="nop2", outputorder="nodesfirst")
        graph.attr("node", fixedsize="shape", margin="0")
        graph.attr("edge", color=INK, penwidth="1.2", arrowsize="0.6")
        for i, box in enumerate(whole.boxes):
            size = {"width": f"{box.width / 72:.4f}", "height": f"{box.height / 72:.4f}"}
            graph.node(
                f"n{i}", box.label, pos=f"{box.x + box.width / 2:.1f},{-box.y - box.height / 2:.1f}", **size, **box.look
            )
        for wire in whole.wires:
            points = [f"{x:.1f},{-y:.1f}" for x, y in ([wire.tip] if wire.tip else []) + list(wire.points)]
            graph.edge("n0", "n0", pos="e," * bool(wire.tip) + " ".join(points), dir="forward" if wire.tip else "none")
        return str(graph.source)

    def _flown(self) -> set[str | None]:
        """The profiles that the diagram stands in."""
        return {at for name in self.tops for _, at, _ in self.layout.stages(name, self.selection.profiles[0], None)}

    def _required(self, name: str, setting: Setting) -> list[float]:
        return self.findings.required((name, setting[0])) if setting[1] is None else []

    def _result(self, name: str, setting: Setting) -> Row | None:
        if (post := self.findings.post) and (name, setting) not in self.rows:
            self.rows[name, setting] = post._rows.row(name, *setting, self.findings.confidence, False)
        return self.rows.get((name, setting))

    def _text(self, title: str, name: str, setting: Setting, about: Sequence[str], characters: int) -> _Text:
        """A name, a few words, its bar and bound; and its marks, where it first appears."""
        text, findings, found = _Text(characters), self.findings, self._result(name, setting)
        text.add(title, 11.5, INK, True)
        for line in about:
            text.add(line, 8.5)
        if found and (interval := findings.interval(found)):
            bar = self.scale.bar(interval, self._required(name, setting))
            bound = span(f"≥ {figures.bound(found)}", 10.5, INK, True)
            rest = characters * 5 - bars.WIDTH
            cells = f'<tr><td width="{bars.WIDTH}">{bar}</td><td align="left" width="{rest}">{bound}</td></tr>'
            text.rows.append(f'<tr><td align="left">{grid([cells])}</td></tr>')
            text.height += 16
        elif found:
            text.add(f"no bound: {found.note}", 8.5)
        marks = self.cards.unconverged(name)
        if (name, setting[0]) not in self.marked:
            marks += self.cards.marks((name, setting[0]))
            marks += self.cards.weak(name) if all(name != own for own, _ in self.marked) else []
            self.marked.add((name, setting[0]))
        for line, tone in marks:
            text.add(line, 8.5, bold=True, tone=tone)
        return text

    def _look(self, name: str, setting: Setting, look: dict[str, str]) -> dict[str, str]:
        found = self._result(name, setting)
        alarm = {"color": TONES["bad"][1], "penwidth": "2.5"} if self.findings.alarming([(name, setting[0])]) else {}
        return look | alarm | ({"tooltip": tooltip(details)} if (details := list(self.findings.details(found))) else {})

    def _about(self, part: str | Unit, scope: tuple[object, ...]) -> Iterator[str]:
        if isinstance(part, Unit):
            yield from self.cards.dependence(part.group)
        self.uses[scope, part] += 1
        if (scope, part) in self.repeated:
            self.notes["A repeated block is one physical unit, which is drawn wherever it is used."] = None
            yield "repeated"

    def _part(self, part: Part, setting: Setting, scope: tuple[object, ...], depth: int) -> Piece:
        """`scope` holds the units of systems that `part` lies inside: within one, a name is one physical unit."""
        if self.uses.total() > _MOST_BLOCKS:
            raise ModelError(
                f"The block diagram has over {_MOST_BLOCKS:,} blocks. Draw less, with around=, fold= or limit=."
            )
        if isinstance(part, str | Unit):
            return self._named(part, setting, scope, depth)
        if depth > _DEEPEST or not any(_design(own) in self.selection.names for own in members(part)):
            return self._rest(
                f"{describe(part, brief=True)}: {figures.counted(len(members(part)), 'part')}", members(part), setting
            )
        if isinstance(part, Paths):
            inner = [self._part(own, setting, scope, depth + 1) for own in part.parts]
            boxed = [
                own if isinstance(p, str | Unit) else geometry.framed(own, _FRAME | {"style": "dashed"})
                for p, own in zip(part.parts, inner, strict=True)
            ]
            end = geometry.block(5, 5, "", _DOT)
            return geometry.mesh([end, end, *boxed], part.edges, part.directed)
        pieces, size = list(self._members(part, setting, scope, depth + 1)), len(part.parts)
        if part.k == size:
            return geometry.series(pieces)
        if part.k == 1:
            return geometry.stack(pieces)
        self.notes["A circle says how many of the paths before it must work."] = None
        return geometry.vote(
            pieces,
            table([f"<tr><td>{span(f'{part.k}/{size}', 10 if size < 10 else 7.5, INK, True)}</td></tr>"], 0),
            _VOTER,
        )

    def _members(self, vote: Vote, setting: Setting, scope: tuple[object, ...], depth: int) -> Iterator[Piece]:
        counts = Counter(own.group for own in vote.parts if isinstance(own, Unit))
        drawn: Counter[Group] = Counter()
        hidden: list[str | Unit] = []
        for own in vote.parts:
            if isinstance(own, str | Unit) and _design(own) not in self.selection.names:
                hidden.append(own)
                continue
            if isinstance(own, Unit) and counts[own.group] > _MOST_UNITS:
                drawn[own.group] += 1
                if drawn[own.group] == 3:
                    yield self._rest(f"{counts[own.group] - 3:,} more of {own.design}", [], setting)
                if 2 < drawn[own.group] < counts[own.group]:
                    continue
            yield self._part(own, setting, scope, depth)
        if hidden:
            yield self._rest(figures.counted(len(hidden), "more part"), hidden, setting)

    def _rest(self, title: str, parts: Sequence[str | Unit], setting: Setting) -> Piece:
        text = _Text(_CHARACTERS)
        text.add(title, 10, GREY, True)
        for line in self.cards.lowest(map(_design, parts), setting[0]) if setting[1] is None else ():
            text.add(line, 8.5)
        return text.block(_WIDTH, SHAPES["not drawn"] | {"style": "dashed"})

    def _named(self, part: str | Unit, setting: Setting, scope: tuple[object, ...], depth: int) -> Piece:
        name, layout = _design(part), self.layout
        while isinstance(scope[-1], Unit) and part in scope[-1].group.shared:
            scope = scope[:-1]
        title = name if isinstance(part, str) else f"{name} #{part.index + 1}"
        about, kind = list(self._about(part, scope)), layout.kind(name)
        setting = (None, None) if kind == "mission" else (setting[0], setting[1] if layout.timed(name) else None)
        closed = name not in self.selection.names or self.cards.kind(name) == "folded system" or depth > _DEEPEST
        if kind == "device" or closed or (name, setting) in self.opened:
            about += [] if kind == "device" else ["system, folded" if closed else "system, opened elsewhere"]
            text = self._text(title, name, setting, about, _CHARACTERS)
            look = self._look(name, setting, SHAPES["device" if kind == "device" else "folded system"] | _SQUARE)
            return text.block(_WIDTH, look)
        self.opened.add((name, setting))
        if kind == "mission":
            inner = geometry.series(list(self._phases(name, depth + 1)))
        else:
            inner = self._part(
                layout.systems[name], setting, (*scope, part) if isinstance(part, Unit) else scope, depth + 1
            )
        width = min(max(inner.width + 20, _WIDTH), _HEAD)
        text = self._text(title, name, setting, about, int(width / 5.5))
        look = self._look(name, setting, _FRAME | {"fillcolor": _FILLS[depth // 2 % 2]})
        return geometry.framed(inner, look, text.block(width, _BARE))

    def _phases(self, mission: str, depth: int) -> Iterator[Piece]:
        self.notes[
            "Inside a phase, a bound is that of new units in that phase alone. The same units fly all phases."
        ] = None
        for i, (target, at, time) in enumerate(self.layout.stages(mission, None, None), 1):
            setting = at, None if time == self.layout.time(at) else time
            inner, text = self._part(target, setting, (mission, i), depth + 1), _Text(_CHARACTERS)
            lasting = "" if time is None else f", {words.lasting_words(time, self.layout.time_unit)}"
            text.add(f"Phase {i}: {self.layout.shown(at)}{lasting}", 10, SHAPES["mission"]["color"], True)
            look = _FRAME | {key: SHAPES["mission"][key] for key in ("color", "fillcolor")}
            yield geometry.framed(inner, look, text.block(_WIDTH, _BARE))
