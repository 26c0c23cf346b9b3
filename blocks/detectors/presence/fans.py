"""Telling a fan that aliases into the band of breathing from a person.

Aliasing only reorders a fan's samples, so it cannot change their power. Once a fan has shown itself by repeating, an
echo of the same power is that fan, however slow it looks, and a stronger one is something new.
"""

import math
from collections import deque

from ...core.kernels import kernel
from ...core.stream import Array
from .arrival import WALK_S
from .recurrence import Recurrence, recurrence

# Slower sampling makes any chest jump too, and faster sampling leaves most of a fan's lines where they belong.
_RATES_HZ = (9.0, 400.0)
_SAME_POWER = 2.0
_RISEN = 2.0  # times the quietest recent second: beats make the steps surge, but not the power
_ADDED = 2.5  # times the loudest second of the empty room
_VOTES, _MAJORITY, _PAIR = 8, 6, 2
_LOOK_EVERY_S, _RECHECK_S = 3, 6  # to save time without signs of life, and with a person beyond doubt
_REMEMBER_S, _BODY_LOOKS = 120, 30


class MachineWatcher:
    """Judges whether an echo's signs of life are a machine's, and remembers how strong the last one was.

    `is_wound` says that the echo was made from a phase, so that its power cannot exceed 1.
    """

    def __init__(self, sample_rate: float, is_iq: bool, is_wound: bool) -> None:
        self._rate, self._is_iq, self._is_wound = sample_rate, is_iq, is_wound
        self._second = round(sample_rate)
        self._votes: deque[tuple[float, Recurrence]] = deque(maxlen=_VOTES)
        self._body_powers: deque[float] = deque(maxlen=_BODY_LOOKS)
        self._empty_powers: deque[float] = deque(maxlen=_REMEMBER_S)
        self._seconds = 0
        self._machine_power, self._seen_at = 0.0, -math.inf

    def is_person(self, echo: Array, has_signs: bool, is_sudden: bool, is_occupied: bool) -> bool:
        """Take in a second, and say whether it shows more than a machine. `is_sudden` is a sign of an arrival."""
        if not _RATES_HZ[0] <= self._rate < _RATES_HZ[1]:
            return has_signs
        self._seconds += 1
        if not is_occupied:
            self._empty_powers.append(_power(echo, self._second))
        if is_sudden:
            return self._is_arrival(echo)
        if not is_occupied and self._can_be_outdone and self._empty_powers[-1] > _ADDED * self._loudest():
            return True
        is_trusted = is_occupied and not self._is_remembered and not any(vote.may_repeat for _, vote in self._votes)
        if self._seconds % (_RECHECK_S if is_trusted else _LOOK_EVERY_S) and (is_trusted or not has_signs):
            return has_signs
        return not self._explains(echo, has_signs, is_occupied) and has_signs

    @property
    def _is_remembered(self) -> bool:
        return self._seconds - self._seen_at <= _REMEMBER_S

    @property
    def _can_be_outdone(self) -> bool:
        """Whether there is a machine to whose power a person would add."""
        return self._is_remembered and not (self._is_wound and _ADDED * self._machine_power > 1)

    def _loudest(self) -> float:
        """The loudest second of the empty room, before anyone can have come in. A fan's beats may not all be in yet."""
        powers = list(self._empty_powers)[:-WALK_S]
        return max(*powers, self._machine_power) if len(powers) >= _VOTES else _SAME_POWER * self._machine_power

    def _is_arrival(self, echo: Array) -> bool:
        """Whether a sudden change is more than the beating of a fan's aliases."""
        latest = _power(echo, self._second)
        if self._can_be_outdone:
            return latest > _SAME_POWER * self._loudest()
        if not self._is_wound and latest < _RISEN * min(list(self._empty_powers)[-_VOTES:-1], default=0):
            return False
        look = recurrence(echo, self._rate, self._is_iq)
        if self._is_remembered:
            return not look.may_repeat
        return not (look.jumps and look.repeats) or latest > _ADDED * _power(echo, len(echo))

    def _explains(self, echo: Array, has_signs: bool, is_occupied: bool) -> bool:
        power, look = _power(echo, len(echo)), recurrence(echo, self._rate, self._is_iq)
        is_known = self._is_remembered and _are_alike(power, self._machine_power)
        is_known &= self._can_be_outdone or look.jumps or look.may_repeat
        # The heartbeat repeats too, but a breath hold takes most of the power away.
        is_weaker = power < max(self._body_powers, default=0) / _SAME_POWER
        if is_occupied and is_weaker and not look.jumps and not is_known:
            return False
        if self._is_outvoted(power, look, is_occupied) or is_known:
            return True
        if has_signs and not look.repeats:
            self._body_powers.append(power)
        return False

    def _is_outvoted(self, power: float, look: Recurrence, is_occupied: bool) -> bool:
        """Whether recent windows of this power say machine. It takes more to empty a room than to keep it so."""
        self._votes.append((power, look))
        alike = [vote for other, vote in self._votes if _are_alike(other, power)]
        needed = _PAIR if look.jumps and not is_occupied else _MAJORITY
        if look.repeats and sum(vote.repeats for vote in alike) >= needed:
            self._machine_power, self._seen_at = power, self._seconds
            return True
        return not is_occupied and (look.may_repeat or sum(vote.may_repeat for vote in alike) >= _VOTES / 2)


def _are_alike(power: float, other: float) -> bool:
    return other / _SAME_POWER < power < other * _SAME_POWER


@kernel
def _power(echo: Array, latest: int) -> float:
    """The mean power of the latest samples about the mean of all."""
    moving = echo[-latest:] - echo.mean()
    return float((moving.real**2 + moving.imag**2).mean())
