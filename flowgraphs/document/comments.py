"""Removes and renames keys of a YAML mapping without losing the comments around them."""

from itertools import pairwise
from typing import Any

from ruamel.yaml.comments import CommentedMap, CommentedSeq
from ruamel.yaml.error import CommentMark
from ruamel.yaml.tokens import CommentToken

# The slots in which ruamel.yaml keeps the comments of a key, and of a list's item.
_ABOVE, _AFTER_VALUE, _AFTER_ITEM = 1, 2, 0


def attach_comments(top: Any) -> None:
    """Attach each comment line to the key below it.

    The parser attaches it to the value above, which an edit may remove.
    """
    if top and (ending := _take_lines_after(top, list(top)[-1])):
        top.ca.comment = (top.ca.comment or [None, None])[:2]  # each dump appends the old ending to this list
        top.ca.end = [*(top.ca.end or []), CommentToken(ending, CommentMark(0))]
    _attach(top)


def remove_key(mapping: Any, key: Any) -> None:
    """Remove a key and pass the comments above it to the next key, since they may be the heading of several.

    Comments above the last key can only be about that key, so they are removed with it.
    """
    keys = list(mapping)
    above = mapping.ca.items.pop(key, [None] * 4)[_ABOVE]
    for following in keys[keys.index(key) + 1 :][:1]:
        _put_above(mapping, following, above or [])
    del mapping[key]


def rename_key(mapping: Any, old: Any, new: str) -> None:
    index, comments = list(mapping).index(old), mapping.ca.items.pop(old, None)
    mapping.insert(index, new, mapping.pop(old))
    if comments:
        mapping.ca.items[new] = comments


def _attach(mapping: Any) -> None:
    if not isinstance(mapping, CommentedMap) or mapping.fa.flow_style():
        return
    for key, following in pairwise([key for key, _ in mapping.non_merged_items()]):
        if lines := _take_lines_after(mapping, key):
            _put_above(mapping, following, [CommentToken(lines, CommentMark(0))])
    for value in mapping.values():
        _attach(value)


def _put_above(mapping: Any, key: Any, tokens: list[Any]) -> None:
    if tokens:
        slots = mapping.ca.items.setdefault(key, [None] * 4)
        slots[_ABOVE] = tokens + (slots[_ABOVE] or [])


def _take_lines_after(container: Any, key: Any) -> str:
    value = container[key]
    if isinstance(value, CommentedMap | CommentedSeq) and value and not value.fa.flow_style():
        return _take_lines_after(value, list(value)[-1] if isinstance(value, CommentedMap) else len(value) - 1)
    slots = container.ca.items.get(key)
    slot = _AFTER_VALUE if isinstance(container, CommentedMap) else _AFTER_ITEM
    if not slots or slots[slot] is None or getattr(value, "style", None) in ("|", ">"):
        return ""
    same_line, _, lines = slots[slot].value.partition("\n")
    slots[slot].value = same_line + "\n"
    if not same_line:
        slots[slot] = None
    return str(lines)
