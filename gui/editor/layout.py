"""Where blocks go."""

from collections.abc import Mapping

from ...flowgraphs.document.wiring import flow_order
from .diagram import Diagram, Node, Point

WIDTH, HEADER, PORT_PITCH, LINE_HEIGHT = 132, 44, 26, 13
LABEL_WIDTH = 58
COLUMN_PITCH, ROW_GAP, BAND_GAP = 242, 30, 54
_MAX_COLUMNS, _SHORT_COLUMN = 24, 5
_WORTH_A_WRAP = 1.1  # shorter rows must show the blocks this much larger


def height(node: Node) -> int:
    ports = max(len(node.inputs), len(node.outputs), 1)
    return HEADER + PORT_PITCH * (ports - 1) + LINE_HEIGHT * len(node.settings)


def port_y(index: int) -> int:
    return HEADER // 2 if index == 0 else HEADER + PORT_PITCH * index - 16


def arrange(diagram: Diagram, width: float, tallness: float) -> dict[str, Point]:
    """Left to right, wrapped like text into the rows that show largest in a view of that size."""
    best: dict[str, Point] = {}
    best_scale = 0.0
    for most in (len(diagram.nodes), _SHORT_COLUMN):
        columns = _shortened(diagram, _columns(diagram), most)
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


def _shortened(diagram: Diagram, columns: list[list[str]], most: int) -> list[list[str]]:
    """Move blocks that feed nothing to the next column, wherever a column has more than `most` blocks."""
    feeding = {link.source for link in diagram.links}
    shortened, moved, waiting = [], list[str](), columns[:]
    while waiting or moved:
        column = (waiting.pop(0) if waiting else []) + moved
        moved = [name for name in column[most:] if name not in feeding]
        shortened.append([name for name in column if name not in moved])
    return shortened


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
