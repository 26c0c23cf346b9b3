"""The JSON Schema of flowgraph files, which gives text editors completion and checks."""

from collections.abc import Iterable
from typing import Any

from ...blocks.core.block import Block
from ...blocks.core.catalogue import catalogue_entry
from ...blocks.core.parameters import Parameter
from ...blocks.core.stream import KINDS
from .model import VERSION, builtin_names
from .outline import PLACEMENTS

_JSON_TYPES = {float: "number", int: "integer", bool: "boolean"}
_VARIABLE = {"$ref": "#/definitions/variable"}


def flowgraph_schema(blocks: Iterable[type[Block]]) -> dict[str, Any]:
    blocks = list(blocks)
    kind = {"enum": list(KINDS)}
    common = {
        "type": {
            "anyOf": [
                {"enum": [*(block.type_name for block in blocks), *builtin_names()]},
                {"type": "string", "pattern": r"\.ya?ml$"},
            ]
        },
        "from": {"type": ["string", "array", "object", "null"], "description": "What feeds it: block or block.output."},
        "when": {"anyOf": [kind, {"type": "array", "items": kind}, _VARIABLE], "description": "Bypassed otherwise."},
        "disabled": {"anyOf": [{"type": "boolean"}, _VARIABLE]},
        "bypass": {"anyOf": [{"type": "boolean"}, _VARIABLE]},
        "group": {"type": "string", "description": "A process of its own, or one of the hosts."},
        "position": {"type": "array", "description": "Where the editor draws it."},
    }
    block = {"type": "object", "required": ["type"], "properties": common, "allOf": [_rule(b, common) for b in blocks]}
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "vitalflow flowgraph",
        "type": "object",
        "required": ["version", "blocks"],
        "additionalProperties": False,
        "properties": {
            "version": {"const": VERSION},
            "description": {"type": "string"},
            "placement": {"enum": list(PLACEMENTS)},
            "hosts": {"type": "object"},
            "variables": {"type": "object"},
            "inputs": {"type": ["array", "string"]},
            "outputs": {"type": "object"},
            "blocks": {"type": "object", "additionalProperties": block},
        },
        "definitions": {"variable": {"type": "string", "pattern": r"\$"}},
    }


def _rule(block: type[Block], common: Iterable[str]) -> dict[str, Any]:
    return {
        "if": {"properties": {"type": {"const": block.type_name}}},
        "then": {
            "description": catalogue_entry(block)["summary"],
            "properties": {name: _value(parameter) for name, parameter in block.parameters.items()},
            "propertyNames": {"enum": [*block.parameters, *common]},
        },
    }


def _value(parameter: Parameter) -> dict[str, Any]:
    described = {"description": parameter.help} | ({} if parameter.required else {"default": parameter.default})
    if parameter.choices:
        item: dict[str, Any] = {"enum": list(parameter.choices)}
    elif parameter.item_type in _JSON_TYPES:
        bounds = {"minimum": parameter.min, "maximum": parameter.max, "exclusiveMinimum": parameter.above}
        item = {"type": _JSON_TYPES[parameter.item_type]} | {k: v for k, v in bounds.items() if v is not None}
    else:
        return described
    forms = [item, _VARIABLE] + [{"type": "array", "items": item}] * parameter.is_list
    return described | {"anyOf": forms + [{"type": "null"}] * parameter.optional}
