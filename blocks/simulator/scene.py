"""A scene: the radar and all that it sees, as written in YAML."""

import copy
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Literal

from ..core.errors import UserError, suggest
from ..core.parameters import param
from ..core.yaml_file import load_yaml
from .contents import Curtain, Fan, Person, Reflector
from .radar import Radar
from .section import Problem, Section, many, one

BUILT_IN = Path(__file__).parent / "scenes"
MAX_LENGTH_S = 1e7


class Scene(Section):
    """A checked scene. Make one with `load_scene` or `Scene.from_mapping`."""

    version: Literal[1] = param(1, "The version of the scene format.")
    description: str = param("", "One line on what the scene shows.")
    length_s: float = param(60.0, "Length of the recording.", min=1, max=MAX_LENGTH_S)
    seed: int = param(0, "The same seed gives the same recording.", min=0, max=2**32 - 1)
    radar: Radar = one(Radar)
    people: tuple[Person, ...] = many(Person)
    reflectors: tuple[Reflector, ...] = many(Reflector)
    fans: tuple[Fan, ...] = many(Fan)
    curtains: tuple[Curtain, ...] = many(Curtain)

    @classmethod
    def from_mapping(cls, mapping: Mapping[str, Any], origin: str = "scene") -> "Scene":
        """Raises one UserError that lists every mistake."""
        problems: list[Problem] = []
        scene = cls.read(mapping, "", None, problems)
        if problems:
            problems.sort(key=lambda problem: problem[0] or 0)
            lines = [f"{origin}:{line}: {message}" if line else f"{origin}: {message}" for line, message in problems]
            raise UserError("\n".join(lines))
        return scene

    def override(self, seed: int | None = None, length_s: float | None = None) -> "Scene":
        """A copy with another seed or length. Events keep their times."""
        scene = copy.copy(self)
        for name, value in (("seed", seed), ("length_s", length_s)):
            if value is not None:
                setattr(scene, name, self.parameters[name].convert(value))
        return scene

    def conflicts(self) -> Iterator[tuple[str, str]]:
        if not self.radar.is_fmcw:
            return
        reach_m = self.radar.max_range_m
        for name in ("people", "reflectors", "fans", "curtains"):
            for number, item in enumerate(getattr(self, name), start=1):
                if item.range_m >= reach_m:
                    fix = "Move it nearer, raise 'samples' or lower 'bandwidth_hz'."
                    yield name, f"{name}[{number}] is at {item.range_m:g} m; the radar sees to {reach_m:.3g} m. {fix}"


def scene_names() -> list[str]:
    """The built-in scenes."""
    return sorted(path.stem for path in BUILT_IN.glob("*.yaml"))


def scene_path(name_or_path: str | Path) -> Path:
    if str(name_or_path) in scene_names():
        return BUILT_IN / f"{name_or_path}.yaml"
    path = Path(os.path.expanduser(name_or_path))  # noqa: PTH111 - Path.expanduser raises on a name like ~draft.yaml
    if not path.suffix and len(path.parts) < 2 and not path.is_file():
        raise UserError(f"There is no built-in scene or file '{name_or_path}'. {suggest(name_or_path, scene_names())}")
    return path


def load_scene(name_or_path: str | Path) -> Scene:
    """A built-in scene by name, or a scene file."""
    path = scene_path(name_or_path)
    document = load_yaml(path)
    if not isinstance(document, Mapping) or "version" not in document:
        raise UserError(f"{path}:1: A scene starts with 'version: 1'. For an example: vitalflow simulate room --print")
    return Scene.from_mapping(document, str(path))
