"""Reads a block's `from`, and orders blocks so that each comes after those that feed it."""

from collections.abc import Mapping, Sequence
from typing import Any

from ...blocks.core.errors import UserError, suggest
from ...blocks.core.ports import Port


def references(wiring: Any) -> list[str]:
    """Every `block` or `block.output` that a `from` names."""
    entries = wiring.values() if isinstance(wiring, Mapping) else [wiring]
    return [str(item) for entry in entries for item in _as_list(entry) if item is not None]


def references_by_port(wiring: Any, ports: Sequence[Port]) -> list[list[str]]:
    """What `from` wires to each port. It is a name, a list in port order, or a mapping from port names."""
    names = [port.name for port in ports]
    if not ports and references(wiring):
        raise UserError("This block has no inputs. Remove `from`.")
    if isinstance(wiring, Mapping):
        for name in wiring:
            if name not in names:
                raise UserError(f"There is no input '{name}'. {suggest(name, names)}")
        wired = [references(_as_list(wiring.get(name))) for name in names]
    else:
        given = _as_list(wiring)
        wired = [references(given[k:] if k == len(ports) - 1 else given[k : k + 1]) for k in range(len(ports))]
    for port, sources in zip(ports, wired, strict=True):
        if len(sources) > 1 and not port.many:
            raise UserError(
                f"Input '{port.name}' takes one wire, not {len(sources)} ({', '.join(sources)}). "
                "Join them first, with `merge` or `add`."
            )
    return wired


def flow_order(feeders: Mapping[str, Sequence[str]]) -> tuple[list[str], list[list[str]]]:
    """Sort the blocks so that each follows those that feed it, and otherwise as written. Also returns any cycles."""
    ordered: dict[str, None] = {}
    cycles: list[list[str]] = []
    for start in feeders:
        path = {start: iter(dict.fromkeys(feeders[start]))}
        while path and start not in ordered:
            current = next(reversed(path))
            feeder = next(path[current], None)
            if feeder is None:
                ordered[path.popitem()[0]] = None
            elif feeder in path:
                names = list(path)
                cycles.append([feeder, *reversed(names[names.index(feeder) :])])
            elif feeder in feeders and feeder not in ordered:
                path[feeder] = iter(dict.fromkeys(feeders[feeder]))
    return list(ordered), cycles


def _as_list(entry: Any) -> list[Any]:
    return list(entry) if isinstance(entry, list | tuple) else [entry]
