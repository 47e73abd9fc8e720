"""Gives a grid its measures, and draws its boxes and wires."""

import textwrap
from collections import defaultdict
from dataclasses import replace
from itertools import pairwise

from ..style import BLUE, INK, MUTED, VERMILION
from .grid import Placement, Route, Side, grids_of
from .model import Box, Graph, Kind
from .shapes import Line, Picture, Point, Rectangle, Spot, Text, text_width

_TITLE, _DETAIL, _LABEL, _LINE = 13, 10, 10, 12  # font sizes, and the height of a small line
_LANE, _PAD, _ARROW = 12, 12, 7
_APART, _LEAST_WIDTH = 24, 500
_WIRE = "#3b4656"
_ENDS: tuple[Side, ...] = ("left", "right")

# Corners and outlines differ as well as colours, so that a grey print tells the kinds apart.
_LOOKS: dict[Kind, Rectangle] = {
    "simulated": Rectangle(0, 0, 0, 0, "#e6f1f9", BLUE, 1.1, 9),
    "physical": Rectangle(0, 0, 0, 0, "#fdebd9", VERMILION, 2.2),
    "host": Rectangle(0, 0, 0, 0, "#f1f2f4", INK, 1.6, dashed=True),
    "subsystem": Rectangle(0, 0, 0, 0, "white", MUTED, 1.1, 3),
    "port": Rectangle(0, 0, 0, 0, "white", MUTED, 1.0, 10),
    "sum": Rectangle(0, 0, 0, 0, "white", BLUE, 1.1, 12),
}
_LEGEND: dict[Kind, str] = {
    "simulated": "simulated",
    "physical": "physical",
    "host": "outside the simulation",
    "subsystem": "mixed subsystem",
}


def picture_of(graph: Graph, title: str = "") -> Picture:
    picture, margin = Picture(), 16
    if title:
        heading = Text(0, 15, textwrap.shorten(title, 120), 15, bold=True)
        picture.paste(Picture(text_width(heading.text, 15, True), 28, [heading]), margin, margin)
    picture.paste(_parts(graph), margin, picture.height or margin)
    x, y, kinds = float(margin), picture.height + 16, graph.kinds()
    for kind, words in _LEGEND.items():
        if kind in kinds:
            look = _LOOKS[kind]
            swatch = replace(look, width=24, height=14, radius=look.radius / 2)
            width = 30 + text_width(words, _LABEL) + 18
            picture.paste(Picture(width, 14, [swatch, Text(30, 11, words, _LABEL, MUTED)]), x, y)
            x += width
    return Picture(picture.width + margin, picture.height + margin, picture.shapes, picture.spots)


def _parts(graph: Graph) -> Picture:
    """Parts that no wire joins fill rows, the widest first."""
    picture = Picture()
    parts = [_Geometry(graph, grid).picture() for grid in grids_of(graph)]
    row_width = max([_LEAST_WIDTH, *(part.width for part in parts)])
    x = y = 0.0
    for part in sorted(parts, key=lambda part: -part.width):
        if x + part.width > row_width:
            x, y = 0, picture.height + _APART
        picture.paste(part, x, y)
        x += part.width + _APART
    return picture


def _label(route: Route) -> list[str]:
    return textwrap.wrap(", ".join(route.names), 11, break_long_words=False)


def _label_width(route: Route) -> float:
    return max((text_width(line, _LABEL) for line in _label(route)), default=0)


def _box(box: Box, least_width: float) -> Picture:
    look = _LOOKS[box.kind]
    if box.inside:
        inner, words = _parts(box.inside), ", ".join(box.details)
        indent = _PAD + text_width(box.title, _TITLE, True) + 8
        width = max(inner.width + 2 * _PAD, indent + text_width(words, _DETAIL) + _PAD, least_width)
        height = inner.height + 34 + _PAD
        frame = replace(look, width=width, height=height, fill="#fbfcfd")
        heading = [Text(_PAD, 20, box.title, _TITLE, bold=True), Text(indent, 20, words, _DETAIL)]
        picture = Picture(width, height, [frame, heading[0], replace(heading[1], colour=MUTED)])
        picture.spots += _spots(box, width, height)
        picture.paste(inner, (width - inner.width) / 2, 34)
        return picture
    small = box.kind in ("port", "sum")
    size = _LABEL + 1 if box.kind == "port" else _TITLE
    widths = [text_width(box.title, size, not small)]
    widths += [text_width(line, _DETAIL) for line in box.details]
    width = 24 if box.kind == "sum" else max(max(widths) + 20, least_width, 0 if small else 64)
    height = 24 if small else max(54, 32 + _LINE * len(box.details))
    y = (height - _LINE * len(box.details)) / 2 + 4
    picture = Picture(width, height, [replace(look, width=width, height=height)])
    picture.spots += _spots(box, width, height)
    picture.shapes.append(Text(width / 2, y, box.title, size, INK, "middle", not small))
    for number, line in enumerate(box.details, 1):
        picture.shapes.append(
            Text(width / 2, y + 2 + _LINE * number, line, _DETAIL, MUTED, "middle")
        )
    return picture


def _spots(box: Box, width: float, height: float) -> list[Spot]:
    return [Spot(((0, 0), (width, height)), box.path)] if box.path else []


class _Geometry:
    """Turns cells and routes into coordinates, and draws them.

    Right of each column is a gutter with a track for each source that must change rows.
    Above and below each row is a strip for labels, and beyond that strip lie the lanes.
    """

    def __init__(self, graph: Graph, grid: Placement) -> None:
        self.cells, self.routes, self.mirrored = grid.cells, grid.routes, grid.mirrored
        self.signals = graph.signals
        self.entries: dict[tuple[str, Side], list[Route]] = defaultdict(list)
        for route in sorted(grid.routes, key=self._entry_order):
            self.entries[route.reader, route.side].append(route)
        self.boxes = {
            name: _box(graph.boxes[name], max(self._strip(name, s) for s in ("top", "bottom")))
            for name in self.cells
        }
        self.centres: dict[int, float] = {}
        self.tracks: dict[str, float] = {}
        self.middles: dict[int, float] = {}
        self.first_lanes: dict[tuple[int, Side], float] = {}
        self.width, self.height = self._measure_columns(), self._measure_rows()

    def _entry_order(self, route: Route) -> tuple[bool, float]:
        """Left to right, so that wires which enter one box do not cross."""
        backward = self.cells[route.source][0] >= self.cells[route.reader][0]
        depth = 1e9 if route.lane is None else route.lane
        return backward, -depth if backward else depth

    def _strip(self, name: str, side: Side) -> float:
        return sum(_label_width(route) + 14 for route in self.entries[name, side]) + 16

    def _measure_columns(self) -> float:
        turning = {
            route.source
            for route in self.routes
            if route.lane is not None
            or (route.side in _ENDS and self.cells[route.source][1] != self.cells[route.reader][1])
        }
        columns = defaultdict(list)
        for name, (column, _) in self.cells.items():
            columns[column].append(name)
        x = 0.0
        for column, names in sorted(columns.items()):
            labels = [_label_width(r) for name in names for r in self.entries[name, "left"]]
            x += max(labels, default=0) + (20 if x else 0)
            width = max(self.boxes[name].width for name in names)
            self.centres[column], x = x + width / 2, x + width
            x += max(
                (_label_width(r) + 8 for n in names for r in self.entries[n, "right"]), default=0
            )
            for name in sorted(turning.intersection(names), key=lambda n: -self.cells[n][1]):
                x = self.tracks[name] = x + _LANE
        return x + 2

    def _measure_rows(self) -> float:
        rows = defaultdict(list)
        for name, (_, row) in self.cells.items():
            rows[row].append(name)
        y = 0.0
        for row, names in sorted(rows.items()):
            y += 16 if y else 0
            above, lanes = self._reach(names, "top")
            self.middles[row] = y + _LANE * max(lanes - 1, 0) + above
            self.first_lanes[row, "top"] = self.middles[row] - above
            below, lanes = self._reach(names, "bottom")
            self.first_lanes[row, "bottom"] = self.middles[row] + below
            y = self.middles[row] + below + _LANE * max(lanes - 1, 0)
        return y

    def _reach(self, names: list[str], side: Side) -> tuple[float, int]:
        """From the middle of a row to its first lane on one side, and the number of lanes."""
        reach, lanes = 0.0, 0
        for name in names:
            routes = self.entries[name, side]
            strip = max((_LINE * len(_label(route)) + 14 for route in routes), default=0)
            beside = [_LINE * len(_label(r)) + 6 for end in _ENDS for r in self.entries[name, end]]
            reach = max(reach, self.boxes[name].height / 2 + strip, *beside)
            lanes = max([lanes, *(route.lane + 1 for route in routes if route.lane is not None)])
        return reach, lanes

    def _centre(self, name: str) -> Point:
        column, row = self.cells[name]
        return self.centres[column], self.middles[row]

    def _entry(self, route: Route) -> Point:
        (x, y), box = self._centre(route.reader), self.boxes[route.reader]
        if route.side in _ENDS:
            return x + box.width / 2 * (1 if route.side == "right" else -1), y
        y += box.height / 2 * (1 if route.side == "bottom" else -1)
        neighbours = self.entries[route.reader, route.side]
        if len(neighbours) == 1 and _label_width(route) + 8 < box.width / 2:
            return x, y
        before = neighbours[: neighbours.index(route)]
        x -= self._strip(route.reader, route.side) / 2 - 14
        return x + sum(_label_width(other) + 14 for other in before), y

    def _way(self, route: Route) -> list[Point]:
        x, y = self._centre(route.source)
        x += self.boxes[route.source].width / 2 * (-1 if route.source in self.mirrored else 1)
        start, end = (x, y), self._entry(route)
        if route.lane is None and (route.side not in _ENDS or y == end[1]):
            return list(dict.fromkeys([start, (end[0], y), end]))
        track, level = self.tracks[route.source], end[1]
        if route.lane is not None:
            level = self.first_lanes[self.cells[route.reader][1], route.side]
            level += _LANE * route.lane * (1 if route.side == "bottom" else -1)
        return list(dict.fromkeys([start, (track, y), (track, level), (end[0], level), end]))

    def picture(self) -> Picture:
        picture = Picture(self.width, self.height)
        for name, box in self.boxes.items():
            x, y = self._centre(name)
            picture.paste(box, x - box.width / 2, y - box.height / 2)
        nets = defaultdict(list)
        for route in self.routes:
            nets[route.source].append(way := self._way(route))
            captions = _captions(route, way[-1])
            picture.shapes += [*_arrow(way), *captions]
            if carried := tuple(self.signals.get((route.source, route.reader), ())):
                picture.spots.append(Spot(tuple(way), "", carried))
                picture.spots += [Spot(_through(text), "", carried, True) for text in captions]
        for ways in nets.values():
            picture.shapes += [
                Rectangle(x - 2.5, y - 2.5, 5, 5, _WIRE, _WIRE, 0.5, 2.5) for x, y in _forks(ways)
            ]
        return picture


def _direction(start: Point, end: Point) -> tuple[int, int]:
    return (end[0] > start[0]) - (end[0] < start[0]), (end[1] > start[1]) - (end[1] < start[1])


def _arrow(way: list[Point]) -> list[Line]:
    (x, y), (dx, dy) = way[-1], _direction(*way[-2:])
    a, b = x - _ARROW * dx, y - _ARROW * dy
    head = ((x, y), (a - 3.2 * dy, b + 3.2 * dx), (a + 3.2 * dy, b - 3.2 * dx))
    return [Line((*way[:-1], (a, b)), _WIRE), Line(head, _WIRE, filled=True)]


def _captions(route: Route, entry: Point) -> list[Text]:
    (x, y), lines = entry, _label(route)
    first = y + 16 if route.side == "bottom" else y - 6 - _LINE * (len(lines) - 1)
    model = Text(x - 10, 0, "", _LABEL, _WIRE, "end")
    if route.side != "left":
        model = replace(model, x=x + (10 if route.side == "right" else 6), anchor="start")
    return [replace(model, y=first + _LINE * i, text=line) for i, line in enumerate(lines)]


def _through(caption: Text) -> tuple[Point, Point]:
    """A line through the middle of its letters."""
    width = text_width(caption.text, caption.size) * (-1 if caption.anchor == "end" else 1)
    y = caption.y - caption.size / 3
    return (caption.x, y), (caption.x + width, y)


def _forks(ways: list[list[Point]]) -> list[Point]:
    """The corners from which the wires of one source go three ways or more."""
    segments = list(dict.fromkeys(segment for way in ways for segment in pairwise(way)))
    forks = []
    for x, y in dict.fromkeys(corner for way in ways for corner in way[1:-1]):
        directions = {
            _direction((x, y), end)
            for a, b in segments
            if min(a[0], b[0]) <= x <= max(a[0], b[0]) and min(a[1], b[1]) <= y <= max(a[1], b[1])
            for end in (a, b)
        }
        if len(directions - {(0, 0)}) >= 3:
            forks.append((x, y))
    return forks
