"""Where the blocks and wires of a block diagram lie. Lengths are in points, and y runs down the page."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import networkx as nx

from bnrel.views.diagram.rendering import run_graphviz

Point = tuple[float, float]

_LEAD, _GAP, _MARGIN, _VOTER = 14.0, 10.0, 10.0, 30.0
#: A series that is longer than this goes on in another row.
_LONGEST = 860.0


@dataclass(frozen=True)
class Box:
    """A node, by its top left corner."""

    x: float
    y: float
    width: float
    height: float
    label: str
    look: Mapping[str, str]


@dataclass(frozen=True)
class Wire:
    """The control points of a chain of Bézier curves, and where the `tip` of its arrow lies if it has one."""

    points: Sequence[Point]
    tip: Point | None = None


@dataclass
class Piece:
    """A part of the diagram. Its wires reach its left edge at the height `entry`, and its right at `exit`."""

    width: float
    height: float
    entry: float
    exit: float
    boxes: list[Box] = field(default_factory=list)
    wires: list[Wire] = field(default_factory=list)

    def add(self, inner: "Piece", x: float, y: float) -> None:
        """Put another piece inside, with its top left corner here."""
        self.boxes += [replace(box, x=box.x + x, y=box.y + y) for box in inner.boxes]
        for wire in inner.wires:
            self.wires.append(
                Wire([(a + x, b + y) for a, b in wire.points], wire.tip and (wire.tip[0] + x, wire.tip[1] + y))
            )

    def join(self, *corners: Point) -> None:
        """Add a wire of straight lines."""
        self.wires.append(Wire([corners[0], *(point for a, b in pairwise(corners) for point in (a, b, b))]))


def block(width: float, height: float, label: str, look: Mapping[str, str]) -> Piece:
    """One node, with its wires halfway down."""
    return Piece(width, height, height / 2, height / 2, [Box(0, 0, width, height, label, look)])


def _row(pieces: Sequence[Piece]) -> Piece:
    tops, level = [], 0.0
    for piece in pieces:
        tops.append(level - piece.entry)
        level += piece.exit - piece.entry
    top = min(tops)
    height = max(own + piece.height for own, piece in zip(tops, pieces, strict=True)) - top
    whole, x = Piece(sum(piece.width + _LEAD for piece in pieces) - _LEAD, height, -top, level - top), 0.0
    for own, piece in zip(tops, pieces, strict=True):
        whole.add(piece, x, own - top)
        if x:
            whole.join((x - _LEAD, own - top + piece.entry), (x, own - top + piece.entry))
        x += piece.width + _LEAD
    return whole


def series(pieces: Sequence[Piece], wrap: bool = True) -> Piece:
    """Pieces in a row; or in several of about equal length, each wired back to the start of the next."""
    length = sum(piece.width + _LEAD for piece in pieces)
    room = length / -(-length // _LONGEST) if wrap else length
    groups: list[list[Piece]] = [[]]
    for piece in pieces:
        if groups[-1] and sum(own.width + _LEAD for own in groups[-1]) + piece.width / 2 > room:
            groups.append([])
        groups[-1].append(piece)
    rows = [_row(group) for group in groups]
    if len(rows) == 1:
        return rows[0]
    whole, y = Piece(max(row.width for row in rows) + 2 * _LEAD, 0, rows[0].entry, 0), 0.0
    path: list[Point] = [(0, whole.entry)]
    for row in rows:
        whole.add(row, _LEAD, y)
        whole.join(*path, (path[-1][0], y + row.entry), (_LEAD, y + row.entry))
        whole.exit, whole.height = y + row.exit, y + row.height
        end, below = _LEAD + row.width, whole.height + _GAP
        path = [(end, whole.exit), (end + _LEAD / 2, whole.exit), (end + _LEAD / 2, below), (_LEAD / 3, below)]
        y = below + _GAP
    whole.join(path[0], (whole.width, whole.exit))
    return whole


def stack(pieces: Sequence[Piece], gap: float = _GAP, wired: bool = True) -> Piece:
    """Pieces one above another: centred between two buses, or else loose at the left."""
    whole = Piece(max(piece.width for piece in pieces) + 2 * _LEAD * wired, -gap, 0, 0)
    entries, exits = [], []
    for piece in pieces:
        x, y = (whole.width - piece.width) / 2 * wired, whole.height + gap
        whole.add(piece, x, y)
        whole.height = y + piece.height
        entries.append((x, y + piece.entry))
        exits.append((x + piece.width, y + piece.exit))
    for edge, ends in ((0.0, entries), (whole.width, exits)) if wired else ():
        whole.join((edge, ends[0][1]), (edge, ends[-1][1]))
        for end in ends:
            whole.join((edge, end[1]), end)
    whole.entry, whole.exit = ((ends[0][1] + ends[-1][1]) / 2 for ends in (entries, exits))
    return whole


def vote(pieces: Sequence[Piece], label: str, look: Mapping[str, str]) -> Piece:
    """A stack, and after it the circle that says how many must work."""
    return _row([stack(pieces), block(_VOTER, _VOTER, label, look)])


def framed(inner: Piece, look: Mapping[str, str], head: Piece | None = None) -> Piece:
    """A piece inside a frame, with a `head` in the top left corner."""
    head = head or Piece(0, _MARGIN / 2, 0, 0)
    width, top = max(head.width, inner.width + 2 * _MARGIN), head.height + _MARGIN / 2
    whole = block(width, top + inner.height + _MARGIN, "", look)
    whole.entry, whole.exit, x = top + inner.entry, top + inner.exit, (width - inner.width) / 2
    whole.add(head, 0, 0)
    whole.add(inner, x, top)
    whole.join((0, whole.entry), (x, whole.entry))
    whole.join((x + inner.width, whole.exit), (width, whole.exit))
    return whole


def mesh(pieces: Sequence[Piece], edges: Sequence[tuple[int, int]], directed: bool) -> Piece:
    """Pieces wired in any way from the first to the second, as dot places them. Each must fill its rectangle."""
    graph = nx.Graph(edges)
    near, far = (nx.single_source_shortest_path_length(graph, end) for end in (0, 1))
    depth = {i: near.get(i, 0) - far.get(i, 0) for i in range(len(pieces))}
    nodes = (f"{i}[width={piece.width / 72} height={piece.height / 72}]" for i, piece in enumerate(pieces))
    links = [(a, b) if directed or depth[a] <= depth[b] else (b, a) for a, b in edges]
    level = [f"{{rank=same {a} {b}}}" for a, b in links if not directed and depth[a] == depth[b]]
    start = 'rankdir=LR ranksep=0.35 node[shape=box fixedsize=true label=""] edge[arrowsize=0.6]'
    start += " edge[dir=none]" * (not directed)
    text = " ".join([start, *nodes, "{rank=source 0} {rank=sink 1}", *level, *(f"{a}->{b}" for a, b in links)])
    placed = json.loads(run_graphviz(f"digraph{{{text}}}", "json0"))
    width, height = map(float, placed["bb"].split(",")[2:])

    def point(text: str) -> Point:
        x, y = map(float, text.split(",")[-2:])
        return x, height - y

    centres = {int(node["name"]): point(node["pos"]) for node in placed["objects"] if "pos" in node}
    whole = Piece(width, height, centres[0][1], centres[1][1])
    for i, piece in enumerate(pieces):
        whole.add(piece, centres[i][0] - piece.width / 2, centres[i][1] - piece.height / 2)
    for edge in placed["edges"]:
        points = [point(own) for own in edge["pos"].split()]
        whole.wires.append(Wire(points[directed:], points[0] if directed else None))
    return whole
