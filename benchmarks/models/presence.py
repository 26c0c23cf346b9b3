"""The presence model, fitted on simulated rooms alone."""

import numpy as np

from vitalflow.blocks import Array
from vitalflow.blocks.detectors.presence.detector import MODEL_PATH
from vitalflow.blocks.detectors.presence.reader import SecondReader

from .deceptive_rooms import deceptive_room, gusty_room, pulsing_room, vacated_room
from .fitting import Recipe, average, fit, gather, save
from .rooms import Dice, Room, random_room
from .rough_rooms import rough_room

ROOMS = {
    random_room: range(40_000),
    rough_room: range(40_000, 68_000),
    deceptive_room: range(68_000, 82_000),
    pulsing_room: range(82_000, 86_000),
    vacated_room: range(86_000, 88_000),
    gusty_room: range(100_000, 108_000),
}
RECIPES = (
    Recipe((96, 48), epochs=14, penalty=0.02, blur=0.25),
    Recipe((96, 48), epochs=16, penalty=0.03, blur=0.18, seed=1),
)
NOBODY, ACTIVE, STILL = range(3)
_UNUSED = -1
_FADES_S = 3  # into a breath hold, until nothing of the last breath counts as evidence


def labels(room: Room) -> Array:
    """The state of each second. Those that could be called either way are left out."""
    present, is_held = room.truth["present"] == 1, room.truth["breathing_bpm"] == 0
    states = np.where(present, ACTIVE, NOBODY)
    if not room.shows_heart:
        held_s = np.cumsum(is_held) * is_held
        states[is_held] = np.where((held_s > _FADES_S) & (held_s <= 30), STILL, _UNUSED)[is_held]
    for change in np.flatnonzero(np.diff(present)) + 1:
        states[change : change + (1 if present[change] else 2)] = _UNUSED
    return states


def examples(room: Room) -> tuple[Array, Array]:
    dice = Dice(room.scene["seed"], 1)
    reader = SecondReader(room.signal.stream, dice.wide(3, 40) if dice.chance(0.08) else 6.0)
    seconds = reader.push(room.signal.data, None if room.above_floor is None else room.above_floor.data)
    states = labels(room)
    # Neighbouring seconds say much the same, except at the start and just after a change.
    is_telling = np.convolve(np.diff(states, prepend=_UNUSED) != 0, np.ones(4))[: len(states)] > 0
    is_telling[:7] = True
    kept = [
        (second.features.describe()[0], state)
        for second, state, telling in zip(seconds, states, is_telling, strict=False)
        if second.features and state != _UNUSED and dice.chance(0.6 if telling else 0.22)
    ]
    return np.array([features for features, _ in kept]), np.array([state for _, state in kept])


def _examples_of(seed: int) -> tuple[Array, Array]:
    return examples(next(make for make, seeds in ROOMS.items() if seed in seeds)(seed))


def rebuild() -> None:
    features, states = gather(_examples_of, (seed for seeds in ROOMS.values() for seed in seeds))
    save(average([fit(features, states, recipe) for recipe in RECIPES]), MODEL_PATH)
