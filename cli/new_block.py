"""Write a working block of your own, with a test and a flowgraph that shows it."""

import argparse
import keyword
import re
from pathlib import Path
from string import Template

from .paths import user_path

_TEMPLATES = Path(__file__).with_name("templates")
_FILES = {"block.py.txt": "{}.py", "test.py.txt": "test_{}.py", "flowgraph.yaml.txt": "{}.yaml"}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", help="the block's type, such as my_filter")
    parser.add_argument("--folder", type=user_path, default=Path(), help="where the files go (default: here)")


def main(args: argparse.Namespace) -> int:
    from importlib.util import find_spec

    from ..blocks.core.block import snake_case
    from ..blocks.core.errors import UserError
    from ..blocks.core.plugins import declared_in
    from ..blocks.core.registry import block_types
    from ..flowgraphs.document.model import builtin_names

    name = re.sub(r"[-_]+", "_", snake_case(args.name))
    class_name = "".join(word.capitalize() for word in name.split("_"))
    if not re.fullmatch(r"(?!test_)[a-z][a-z0-9_]*", name) or any(map(keyword.iskeyword, (name, class_name))):
        raise UserError(f"'{args.name}' cannot name a block. Use letters, digits and _, as in my_filter.")
    folder = args.folder
    targets = {template: folder / pattern.format(name) for template, pattern in _FILES.items()}
    for target in targets.values():
        if target.exists():
            raise UserError(f"{target} exists already. Choose another name or --folder.")
    if name in (*block_types(), *builtin_names(), *declared_in(folder)) or find_spec(name):
        raise UserError(f"'{name}' is the name of a block, a flowgraph or a Python module already. Try my_{name}.")
    own_name = "" if snake_case(class_name) == name else f'    type_name = "{name}"\n'
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for template, target in targets.items():
            text = Template((_TEMPLATES / template).read_text(encoding="utf-8"))
            target.write_text(text.substitute(name=name, cls=class_name, own_name=own_name), encoding="utf-8")
    except OSError as error:
        raise UserError(f"Cannot write {error.filename}: {error.strerror}. Choose another --folder.") from error
    block, test, flowgraph = targets.values()
    print(f"Wrote {block}, a moving average to change into what you need.")
    print(f"See it:  vitalflow run {flowgraph} --gui\nTest it: pytest {test}")
    return 0
