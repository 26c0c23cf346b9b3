"""Where blocks go and how wires run between them."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from ...flowgraphs.document.wiring import flow_order
from .diagram import Diagram, Link, Node, Point

WIDTH, HEADER, PORT_PITCH = 132, 44, 26
LABEL_WIDTH = 58
COLUMN_PITCH, ROW_GAP, BAND_GAP = 220, 22, 40
_LANE, _CLEARANCE, _LANES_IN_GAP = 5, 8, 5
_MAX_COLUMNS = 24
_WORTH_A_WRAP = 1.1  # shorter rows must show the blocks this much larger

Box = tuple[float, float, float, float]
"""Left, top, right, bottom."""


def height(node: Node) -> int:
    return HEADER + PORT_PITCH * (max(len(node.inputs), len(node.outputs), 1) - 1)


def port_y(index: int) -> int:
    return HEADER // 2 if index == 0 else HEADER + PORT_PITCH * index - 16


def arrange(diagram: Diagram, width: float, tallness: float) -> dict[str, Point]:
    """Left to right, wrapped like text into the rows that show largest in a view of that size."""
    columns = _columns(diagram)
    best: dict[str, Point] = {}
    best_scale = 0.0
    for count in range(min(len(columns), _MAX_COLUMNS), 0, -1):
        if count > 1 and len(columns) % count == 1:
            continue  # a last row of nothing but sinks looks stranded
        places = _wrapped(diagram, columns, count)
        bottom = max(y + height(diagram.nodes[name]) for name, (_, y) in places.items())
        scale = min(1.0, width / (count * COLUMN_PITCH), tallness / (bottom + BAND_GAP))
        if scale > best_scale * _WORTH_A_WRAP:
            best, best_scale = places, scale
    return best


def free_place(diagram: Diagram, places: Mapping[str, Point], node: Node, near: Point) -> Point:
    """`near`, or the first spot below it that no block covers."""
    x, y = near
    for other_y, other_x, name in sorted((y, x, name) for name, (x, y) in places.items()):
        bottom = other_y + height(diagram.nodes[name]) + ROW_GAP
        if abs(other_x - x) < WIDTH + LABEL_WIDTH and other_y - height(node) - ROW_GAP < y < bottom:
            y = bottom
    return x, y


def _feeders(diagram: Diagram) -> dict[str, list[str]]:
    feeders: dict[str, list[str]] = {name: [] for name in diagram.nodes}
    for link in diagram.links:
        feeders[link.target].append(link.source)
    return feeders


def _columns(diagram: Diagram) -> list[list[str]]:
    feeders = _feeders(diagram)
    order, _ = flow_order(feeders)
    depth: dict[str, int] = {}
    for name in order:
        depth[name] = 1 + max((depth.get(feeder, -1) for feeder in feeders[name]), default=-1)
    ahead = dict.fromkeys(order, 0)
    for name in reversed(order):
        for feeder in feeders[name]:
            ahead[feeder] = max(ahead[feeder], ahead[name] + 1)
    columns: list[list[str]] = [[] for _ in range(max(depth.values(), default=-1) + 1)]
    for name in sorted(diagram.nodes, key=lambda name: -ahead[name]):  # the longest chain runs along the top
        columns[depth[name]].append(name)
    return columns


def _wrapped(diagram: Diagram, columns: list[list[str]], count: int) -> dict[str, Point]:
    places: dict[str, Point] = {}
    top = bottom = 0
    for index, column in enumerate(columns):
        if index and index % count == 0:
            top = bottom + BAND_GAP - ROW_GAP
        y = top
        for name in column:
            places[name] = (index % count * COLUMN_PITCH, y)
            y += height(diagram.nodes[name]) + ROW_GAP
        bottom = max(bottom, y)
    return places


class _Track(NamedTuple):
    """A straight stretch of wire at `place`, from `low` to `high`. `net` is the output that it carries."""

    place: float
    low: float
    high: float
    net: tuple[str, int]


class Router:
    """Runs wires at right angles around blocks. Those of one output share a track; others keep apart."""

    def __init__(self, diagram: Diagram, places: Mapping[str, Point]) -> None:
        self._places = places
        self._lanes: dict[tuple[str, int, float], float] = {}
        self._boxes: dict[str, Box] = {}
        for name, (x, y) in places.items():
            node = diagram.nodes[name]
            self._boxes[name] = (x, y, x + WIDTH + (LABEL_WIDTH if node.outputs else 0), y + height(node))
        self._tracks: dict[bool, list[_Track]] = {False: [], True: []}  # by whether they are upright

    def route(self, link: Link) -> list[Point]:
        (source_x, source_y), (end_x, target_y) = self._places[link.source], self._places[link.target]
        start_x, start_y, end_y = source_x + WIDTH, source_y + port_y(link.output), target_y + port_y(link.input)
        leave_x, enter_x = start_x + LABEL_WIDTH + 2, end_x - _CLEARANCE - 2
        leaving = [leave_x + k * _LANE for k in range(_LANES_IN_GAP)]
        if start_x < enter_x < leaving[-1] + _CLEARANCE:  # neighbours: one upright is enough
            x = self._upright(link, [x for x in leaving if x <= enter_x] or [(start_x + end_x) / 2], start_y, end_y)
            return [(start_x, start_y), (x, start_y), (x, end_y), (end_x, end_y)]
        trunk = (link.source, link.output, end_x)
        if trunk not in self._lanes:
            self._lanes[trunk] = self._lane(link, min(leave_x, enter_x), max(leave_x, enter_x), start_y, end_y)
        y = self._lanes[trunk]
        leave_x = self._upright(link, leaving, start_y, y)
        enter_x = self._upright(link, [enter_x - k * _LANE for k in range(_LANES_IN_GAP)], y, end_y)
        return [(start_x, start_y), (leave_x, start_y), (leave_x, y), (enter_x, y), (enter_x, end_y), (end_x, end_y)]

    def _lane(self, link: Link, left: float, right: float, start_y: float, end_y: float) -> float:
        boxes = [box for box in self._boxes.values() if box[0] < right and box[2] > left]
        margins = [_CLEARANCE + k * _LANE for k in range(_LANES_IN_GAP)]
        lanes = {start_y, end_y} | {y for box in boxes for gap in margins for y in (box[1] - gap, box[3] + gap)}
        by_detour = sorted(lanes, key=lambda y: (abs(y - start_y) + abs(y - end_y), abs(y - end_y)))
        clear = (y for y in by_detour if not any(box[1] - _LANE < y < box[3] + _LANE for box in boxes))
        return self._claim(link, False, clear, left, right, end_y)

    def _upright(self, link: Link, choices: list[float], first_y: float, second_y: float) -> float:
        if first_y == second_y:
            return choices[0]
        return self._claim(link, True, choices, min(first_y, second_y), max(first_y, second_y), choices[0])

    def _claim(
        self, link: Link, upright: bool, choices: Iterable[float], low: float, high: float, last: float
    ) -> float:
        net = (link.source, link.output)
        taken = [t.place for t in self._tracks[upright] if t.net != net and t.low <= high and t.high >= low]
        for choice in choices:
            if all(abs(choice - place) >= _LANE - 1 for place in taken):
                self._tracks[upright].append(_Track(choice, low, high, net))
                return choice
        return last
