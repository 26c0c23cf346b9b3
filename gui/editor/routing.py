"""Runs wires at right angles around blocks. Those of one output share a track, and others keep apart."""

import itertools
from collections.abc import Mapping

import numpy as np

from ...blocks.core.stream import Array
from .diagram import Diagram, Link, Point
from .layout import LABEL_WIDTH, WIDTH, height, port_y

_LANE, _LANES = 6, 7
_APPROACH = 15  # the straight stretch before an input, which no other wire may cross
_ARROW = 11
_REACH = 200  # how far a wire may stray beyond its ends
_MOST_UPRIGHTS = 3
# Costs, in pixels of plain wire: for each pixel, and then for each time.
_SHARED, _OVER_LABEL, _OVER_WIRE, _OVER_BLOCK = 0.4, 30.0, 100.0, 300.0
_BEND, _CROSSING = 25.0, 14.0
_ACROSS, _DOWN = 0, 1


class Router:
    """Finds the cheapest path of each wire on a grid of the lines that run close to blocks."""

    def __init__(self, diagram: Diagram, places: Mapping[str, Point]) -> None:
        self._places = places
        self._ends = {link: self._ends_of(link, diagram) for link in diagram.links}
        nets = dict.fromkeys((link.source, link.output) for link in diagram.links)
        self._nets = {net: number for number, net in enumerate(nets, 1)}
        boxes = [(x, y, x + WIDTH, y + height(diagram.nodes[name])) for name, (x, y) in places.items()]
        lanes = _LANE * np.arange(1, _LANES + 1)
        xs = [lane for box in boxes for lane in (*(box[0] - _APPROACH - lanes), *(box[2] + LABEL_WIDTH + lanes))]
        ys = [lane for box in boxes for lane in (*(box[1] - _LANE - lanes), *(box[3] + 3 + lanes))]
        ends = np.reshape(list(self._ends.values()), (-1, 2))
        self._xs, self._ys = (
            np.union1d(np.round(np.divide(lines, _LANE)) * _LANE, own)
            for lines, own in zip((xs, ys), ends.T, strict=True)
        )
        # For each direction, row and column: the stretch from that point to the next.
        self._cost = np.ones((2, len(self._ys), len(self._xs)))
        self._owner = np.zeros(self._cost.shape, int)
        for (left, top, right, bottom), name in zip(boxes, places, strict=True):
            node = diagram.nodes[name]
            self._obstruct(left - (_APPROACH - 1 if node.inputs else 3), top - 8, right + 3, bottom + 5, _OVER_BLOCK)
            for y in (top + port_y(index) for index in range(len(node.outputs))):
                self._obstruct(right, y - 15, right + LABEL_WIDTH + 1, y + 15, _OVER_LABEL)
        for link, (start, (x, y)) in self._ends.items():
            self._claim(link, start, (start[0] + _LANE + 2, start[1]))
            self._claim(link, (x, y), (x + _APPROACH, y))

    def route(self, link: Link) -> list[Point]:
        """The corners of a wire, from its output to its input."""
        (start, end), net = self._ends[link], self._nets[link.source, link.output]
        columns, rows = (
            slice(*np.searchsorted(lines, (min(pair) - _REACH, max(pair) + _REACH)))
            for lines, pair in zip((self._xs, self._ys), zip(start, end, strict=True), strict=True)
        )
        xs, ys, owner = self._xs[columns], self._ys[rows], self._owner[:, rows, columns]
        is_taken = (owner != 0) & (owner != net)
        cost = self._cost[:, rows, columns] + np.where(owner == net, _SHARED - 1, is_taken * _OVER_WIRE)
        across = cost[_ACROSS, :, :-1] * np.diff(xs) + _CROSSING * is_taken[_DOWN, :, :-1]
        down = cost[_DOWN, :-1].T * np.diff(ys) + _CROSSING * is_taken[_ACROSS, :-1].T
        first, last = ((int(np.searchsorted(ys, y)), int(np.searchsorted(xs, x))) for x, y in (start, end))
        corners = [(float(xs[column]), float(ys[row])) for row, column in _cheapest(across, down, first, last)]
        for one, other in itertools.pairwise(corners):
            self._claim(link, one, other)
        (source_x, _), (target_x, target_y) = self._places[link.source], self._places[link.target]
        input_y = target_y + port_y(link.input)
        return [(source_x + WIDTH, start[1]), *corners, (target_x - _ARROW, input_y), (target_x, input_y)]

    def _ends_of(self, link: Link, diagram: Diagram) -> tuple[Point, Point]:
        """Where the free part of a wire starts and ends. Several wires to one input end side by side."""
        (source_x, source_y), (target_x, target_y) = self._places[link.source], self._places[link.target]
        beside = [other for other in diagram.links if (other.target, other.input) == (link.target, link.input)]
        beside.sort(key=lambda other: self._places[other.source][1] + port_y(other.output))
        end = (
            target_x - _APPROACH,
            target_y + port_y(link.input) + _LANE * (beside.index(link) - (len(beside) - 1) // 2),
        )
        start_x = source_x + WIDTH + LABEL_WIDTH
        return (end[0] if source_x + WIDTH < end[0] < start_x else start_x, source_y + port_y(link.output)), end

    def _stretches(self, left: float, top: float, right: float, bottom: float) -> list[tuple[int, slice, slice]]:
        """The stretches of each direction that pass through a rectangle."""
        (x0, x1), (y0, y1) = (
            (int(np.searchsorted(lines, low, "right")), int(np.searchsorted(lines, high)))
            for lines, low, high in ((self._xs, left, right), (self._ys, top, bottom))
        )
        return [(_ACROSS, slice(y0, y1), slice(max(0, x0 - 1), x1)), (_DOWN, slice(max(0, y0 - 1), y1), slice(x0, x1))]

    def _obstruct(self, left: float, top: float, right: float, bottom: float, cost: float) -> None:
        for stretches in self._stretches(left, top, right, bottom):
            self._cost[stretches] += cost

    def _claim(self, link: Link, one: Point, other: Point) -> None:
        """Reserve a straight piece of a wire, with a margin around it, so that wires from other outputs avoid it."""
        if one != other:
            (left, right), (top, bottom) = (sorted(pair) for pair in zip(one, other, strict=True))
            wide, tall = (1, _LANE - 1) if top == bottom else (_LANE - 1, 1)
            stretches = self._stretches(left - wide, top - tall, right + wide, bottom + tall)[top != bottom]
            net, owner = self._nets[link.source, link.output], self._owner[stretches]
            owner[:] = np.where((owner == 0) | (owner == net), net, -1)


def _cheapest(across: Array, down: Array, first: tuple[int, int], last: tuple[int, int]) -> list[tuple[int, int]]:
    """The corners, as (row, column), of the cheapest path that leaves and arrives horizontally.

    `across` is the cost of each step along each row, and `down` of each step along each column.
    """
    totals = [np.pad(np.cumsum(steps, axis=1), ((0, 0), (1, 0))) for steps in (across, down)]
    reach = np.full(totals[0].shape, np.inf)
    reach[first] = 0
    before_leg, arrivals = [], []
    for leg in range(2 * _MOST_UPRIGHTS + 1):  # along rows and columns in turn
        before_leg.append(reach)
        total = totals[leg % 2]
        forwards = total + np.minimum.accumulate(reach - total, axis=1)
        backwards = np.minimum.accumulate((reach + total)[:, ::-1], axis=1)[:, ::-1] - total
        reach = np.minimum(forwards, backwards).T + _BEND
        arrivals.append(np.inf if leg % 2 else reach[last[::-1]] + leg * _BEND / 100)
    corners, (line, place) = [last], last
    for leg in range(int(np.argmin(arrivals)), -1, -1):
        total = totals[leg % 2][line]
        costs = np.round(before_leg[leg][line] + np.abs(total - total[place]), 3)
        line, place = int(np.argmin(costs)), line
        corners.append((line, place) if leg % 2 else (place, line))
    return corners[::-1]
