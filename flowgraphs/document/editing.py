"""Edits of a flowgraph document. Each keeps the comments and the order of what it does not touch."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

from ruamel.yaml.comments import CommentedMap

from ...blocks.core.errors import UserError
from ...blocks.core.ports import Port
from .comments import remove_key, rename_key
from .model import NAME, VERSION, Document, dump, flow_style, free_name
from .outline import input_names
from .wiring import references, references_by_port

UNSET: Any = ...
_VARIABLE_NAME = re.compile(r"[^\W\d]\w*")
_VARIABLE_USE = re.compile(r"\$\$|^\$(\w+)$|\$\{(\w+)\}")


def entries(document: Document) -> dict[str, Mapping[Any, Any]]:
    """The keys of each block, by the block's name. A malformed block has no keys."""
    return {
        str(name): entry if isinstance(entry, Mapping) else {} for name, entry in document.section("blocks").items()
    }


def set_key(document: Document, block: str, key: str, value: Any) -> None:
    """Set a parameter or switch of a block. UNSET removes it."""
    blocks = document.yaml["blocks"]
    name = _key(blocks, block)
    entry = blocks[name]
    if not isinstance(entry, Mapping) or sum(other is entry for other in blocks.values()) > 1:
        entry = blocks[name] = flow_style(entry if isinstance(entry, Mapping) else {})  # an alias gets its own copy
    if value is UNSET:
        if key in entry:
            remove_key(entry, key)
    elif key in entry:
        entry[key] = flow_style(value)
    else:
        keys = list(entry)
        index = 1 if key == "from" else keys.index("position") if "position" in keys else len(keys)
        entry.insert(min(index, len(keys)), key, flow_style(value))


def set_by_name(document: Document, name: str, value: Any) -> None:
    """Set a `variable`, a `block.parameter` or an `outer/inner.parameter`. The last is stored in the block `outer`."""
    if name in document.variables:
        return set_variable(document, name, "default", None if value is UNSET else value)
    block, key = re.split(r"[/.]", name, maxsplit=1)
    if block not in entries(document):
        raise UserError(f"There is no block '{block}' any more. Undo that change, or start the flowgraph again.")
    set_key(document, block, key, value)


def set_top(document: Document, key: str, value: Any) -> None:
    """Set a top-level key such as `description`. UNSET removes it."""
    top = document.yaml
    if key not in top and value is not UNSET:
        later = [index for index, name in enumerate(top) if name in ("variables", "blocks")]
        top.insert(min(later, default=len(top)), key, value)
    elif value is not UNSET:
        top[key] = value
    elif key in top:
        remove_key(top, key)


def add_block(document: Document, type_name: str) -> str:
    _require_mapping(document, "blocks")
    stem = re.sub(r"[^\w-]", "_", re.sub(r"\.ya?ml$", "", type_name).rpartition("/")[2])
    return document.add(type_name, name=free_name(stem, {*entries(document), *input_names(document)}))


def connect(document: Document, source: str, block: str, ports: Sequence[Port], index: int) -> None:
    """Wire `source` to an input. It replaces the wire there, unless the input takes many."""
    wired = references_by_port(entries(document)[block].get("from"), ports)
    wired[index] = list(dict.fromkeys([*wired[index], source])) if ports[index].many else [source]
    _write_wiring(document, block, ports, wired)


def disconnect(document: Document, source: str, block: str, ports: Sequence[Port], index: int) -> None:
    wired = references_by_port(entries(document)[block].get("from"), ports)
    wired[index] = [other for other in wired[index] if other != source]
    _write_wiring(document, block, ports, wired)


def reconnect(document: Document, old: str, new: str, block: str, ports: Sequence[Port], index: int) -> None:
    """Change where one wire of an input comes from. It keeps its position among the input's other wires."""
    wired = references_by_port(entries(document)[block].get("from"), ports)
    wired[index] = [new if source == old else source for source in wired[index]]
    _write_wiring(document, block, ports, wired)


def remove_blocks(document: Document, names: Collection[str], ports_of: Mapping[str, Sequence[Port]]) -> None:
    """Remove blocks and their wires. The other wires of the blocks they fed stay on their inputs."""
    for name in names:
        remove_key(document.yaml["blocks"], _key(document.yaml["blocks"], name))
    _drop_wires(document, lambda block: block in names, ports_of)


def rename_block(document: Document, old: str, new: str) -> None:
    if not NAME.fullmatch(new):
        raise UserError(f"'{new}' cannot be a name. Use a word of letters, digits, _ and -.")
    if new in entries(document) or new in input_names(document):
        raise UserError(f"There is a block called '{new}' already. Choose another name.")
    rename_key(document.yaml["blocks"], _key(document.yaml["blocks"], old), new)
    _repoint(document, {old: new})


def copy_blocks(document: Document, names: Collection[str]) -> str:
    """The blocks, and the variables they use, as the text of a flowgraph."""
    blocks = CommentedMap({name: flow_style(entry) for name, entry in entries(document).items() if name in names})
    used = _variables_in(blocks)
    declared = document.section("variables")
    for _ in declared:  # a default may name another variable
        used |= _variables_in([entry for name, entry in declared.items() if name in used])
    variables = CommentedMap({name: flow_style(entry) for name, entry in declared.items() if name in used})
    return dump(CommentedMap({"version": VERSION, **({"variables": variables} if variables else {}), "blocks": blocks}))


def paste_blocks(document: Document, text: str, ports_for: Callable[[Mapping[Any, Any]], Sequence[Port]]) -> list[str]:
    """Add the blocks of a flowgraph's text, or of bare `name: {type: ...}` lines, and return their new names."""
    try:
        clip = Document.parse(text)
    except UserError:
        clip = Document()
    if "blocks" not in clip.yaml:
        clip.yaml = CommentedMap(blocks=clip.yaml)
    if not entries(clip) or not all("type" in entry for entry in entries(clip).values()):
        raise UserError("The clipboard holds no blocks. Select some blocks and copy them first.")
    _require_mapping(document, "blocks")
    clip.yaml = flow_style(clip.yaml)  # with no aliases, so that nothing is renamed twice
    known = {*entries(document), *input_names(document)}
    ports_of = {name: ports_for(entry) for name, entry in entries(clip).items()}
    _drop_wires(clip, lambda block: block not in known and block not in ports_of, ports_of)
    renamed: dict[str, str] = {}
    for name in entries(clip):
        renamed[name] = free_name(name, {*known, *renamed.values()})
    _repoint(clip, renamed)
    for name, (default, help) in clip.variables.items():
        if name not in document.variables:
            add_variable(document, name, default, help)
    if not document.section("blocks"):
        document.yaml["blocks"] = CommentedMap()
    for name, entry in entries(clip).items():
        document.yaml["blocks"][renamed[name]] = flow_style(entry)
    return list(renamed.values())


def add_variable(document: Document, stem: str, default: Any = None, help: str = "") -> str:
    """Declare a variable, numbered if the name is taken, and return its name."""
    _require_mapping(document, "variables")
    if not document.section("variables"):
        set_top(document, "variables", CommentedMap())
    name = free_name(stem, document.variables)
    document.variable(name, default, help)
    return name


def set_variable(document: Document, name: str, field: str, value: Any) -> None:
    """Set a variable's `default` or `help`."""
    variables = document.yaml["variables"]
    key = _key(variables, name)
    if isinstance(variables[key], Mapping):
        variables[key][field] = flow_style(value)
    else:
        variables[key] = flow_style(value if field == "default" else {"default": variables[key], field: value})


def rename_variable(document: Document, old: str, new: str) -> None:
    if not _VARIABLE_NAME.fullmatch(new):
        raise UserError(f"'{new}' cannot be a variable's name. Use a word of letters, digits and _.")
    if new in document.variables:
        raise UserError(f"There is a variable called '{new}' already. Choose another name.")
    rename_key(document.yaml["variables"], _key(document.yaml["variables"], old), new)

    def renamed(use: re.Match[str]) -> str:
        return use[0].replace(old, new) if old in use.groups() else use[0]

    for section in ("blocks", "variables", "hosts"):
        _rewrite(document.section(section), lambda text: _VARIABLE_USE.sub(renamed, text))


def remove_variable(document: Document, name: str) -> None:
    defaults = {key: default for key, (default, _) in document.variables.items()}
    holders = [*entries(document).items(), *defaults.items(), *document.section("hosts").items()]
    if users := [user for user, value in holders if name in _variables_in(value)]:
        raise UserError(f"'{name}' is used by {', '.join(users)}. Give them other values first.")
    remove_key(document.yaml["variables"], _key(document.yaml["variables"], name))
    if not document.variables:
        set_top(document, "variables", UNSET)


def _key(mapping: Mapping[Any, Any], name: str) -> Any:
    """The key as YAML read it, which may be a number."""
    return next(key for key in mapping if str(key) == name)


def _require_mapping(document: Document, section: str) -> None:
    if document.yaml.get(section) and not document.section(section):
        raise UserError(f"`{section}` must hold `name: value` lines, without dashes. Correct it in a text editor.")


def _write_wiring(document: Document, block: str, ports: Sequence[Port], wired: list[list[str]]) -> None:
    flat = [source for sources in wired for source in sources]
    wiring: Any = flat[0] if len(flat) == 1 else flat
    if isinstance(entries(document)[block].get("from"), Mapping) or references_by_port(wiring, ports) != wired:
        by_port = zip(ports, wired, strict=True)
        wiring = {port.name: sources if len(sources) > 1 else sources[0] for port, sources in by_port if sources}
    set_key(document, block, "from", wiring if flat else UNSET)


def _drop_wires(document: Document, is_gone: Callable[[str], bool], ports_of: Mapping[str, Sequence[Port]]) -> None:
    for name, entry in entries(document).items():
        if any(is_gone(source.partition(".")[0]) for source in references(entry.get("from"))):
            wired = references_by_port(entry.get("from"), ports_of[name])
            kept = [[source for source in sources if not is_gone(source.partition(".")[0])] for sources in wired]
            _write_wiring(document, name, ports_of[name], kept)


def _repoint(document: Document, renamed: Mapping[str, str]) -> None:
    def repointed(reference: str) -> str:
        block, dot, port = reference.partition(".")
        return renamed.get(block, block) + dot + port

    for entry in document.section("blocks").values():
        if isinstance(entry, dict) and any(repointed(source) != source for source in references(entry.get("from"))):
            entry["from"] = _rewrite(entry["from"], repointed)
    _rewrite(document.section("outputs"), repointed)


def _rewrite(value: Any, change: Callable[[str], str]) -> Any:
    """Change every text inside a value, in place."""
    if isinstance(value, dict | list):
        for key in list(value) if isinstance(value, dict) else range(len(value)):
            if (changed := _rewrite(value[key], change)) is not value[key]:
                value[key] = changed
    return change(value) if isinstance(value, str) and change(value) != value else value


def _variables_in(value: Any) -> set[str]:
    if isinstance(value, Mapping | list):
        items = value.values() if isinstance(value, Mapping) else value
        return {name for item in items for name in _variables_in(item)}
    return {whole or embedded for whole, embedded in _VARIABLE_USE.findall(str(value))} - {""}
