"""Population searches for a minimum in the unit cube. Each moves a whole generation at once."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from ..core.stream import Array

# Crested Porcupine Optimizer: Abdel-Basset, Mohamed and Abouhawwash, Knowledge-Based Systems 284, 111257.
_CYCLES = 2
_CONVERGENCE_SPEED = 0.2
_ODOUR_SHARE = 0.8
_SMALLEST_POPULATION = 0.5  # as a share of the first

_FIRST_INERTIA, _LAST_INERTIA = 0.9, 0.4
_PULL = 2.0
_MAX_SPEED = 0.2


class Search:
    """Spends a budget of evaluations of `cost`, which maps rows of points to costs, and remembers the best."""

    def __init__(self, cost: Callable[[Array], Array], dimensions: int, budget: int) -> None:
        self._cost = cost
        self.budget = budget
        self.used = 0
        self.best = np.full(dimensions, 0.5)
        self.lowest = np.inf

    @property
    def progress(self) -> float:
        return self.used / self.budget

    def evaluate(self, points: Array) -> Array:
        """The cost of each point. It is infinite where the cost is NaN, and for points beyond the budget."""
        count = min(len(points), self.budget - self.used)
        costs = np.full(len(points), np.inf)
        costs[:count] = np.fmin(self._cost(points[:count]), np.inf)
        self.used += count
        winner = costs.argmin()
        if costs[winner] < self.lowest:
            self.best, self.lowest = points[winner].copy(), float(costs[winner])
        return costs


def crested_porcupine(search: Search, population: int, rng: Generator) -> None:
    """Crested Porcupine Optimizer (CPO).

    Points move by one of four "defences", in a population that shrinks and regrows. Costs should not be negative.
    """
    points = rng.random((population, len(search.best)))
    costs = search.evaluate(points)
    fewest = max(2, int(_SMALLEST_POPULATION * population))
    while search.progress < 1:
        active = int(fewest + (population - fewest) * (1 - search.progress * _CYCLES % 1))
        trials = _defend(points[:active], costs[:active], search, rng)
        trials = np.where((trials < 0) | (trials > 1), rng.random(trials.shape), trials)
        trial_costs = search.evaluate(trials)
        kept = np.flatnonzero(trial_costs <= costs[:active])
        points[kept], costs[kept] = trials[kept], trial_costs[kept]


def _defend(points: Array, costs: Array, search: Search, rng: Generator) -> Array:
    count, best = len(points), search.best
    a, b, c = points[rng.integers(count, size=(3, count))]
    explore, by_sight, by_odour, mask_level, reach, step, rho, fade = rng.random((8, count, 1))
    mask_draw, side_draw, force_draw = rng.random((3, *points.shape))
    moves = mask_draw > mask_level
    side = np.where(side_draw < 0.5, -1.0, 1.0)
    predator = (points + a) / 2
    defence = 2 * fade * (1 - search.progress) ** search.progress
    sizes = np.where(np.isfinite(costs), np.abs(costs), 0)[:, None]
    diffusion = np.exp(sizes / (sizes.sum() + np.finfo(float).eps))
    recoil = step * side * defence * diffusion

    sight = points + rng.normal(size=(count, 1)) * np.abs(2 * reach * best - predator)
    sound = np.where(moves, predator + step * (b - c), points)
    odour = np.where(moves, a + diffusion * (b - c) - recoil, points)
    speed = _CONVERGENCE_SPEED * (1 - rho) + rho
    attack = best + speed * (side * best - points) - recoil * force_draw * (a - points)
    exploring = np.where(by_sight < 0.5, sight, sound)
    return np.where(explore < 0.5, exploring, np.where(by_odour < _ODOUR_SHARE, odour, attack))


def particle_swarm(search: Search, population: int, rng: Generator) -> None:
    """Particle swarm optimisation (PSO) with a global best, falling inertia and limited speed."""
    points = rng.random((population, len(search.best)))
    own_best, own_costs = points.copy(), search.evaluate(points)
    velocity = np.zeros_like(points)
    while search.progress < 1:
        inertia = _FIRST_INERTIA + (_LAST_INERTIA - _FIRST_INERTIA) * search.progress
        to_own, to_best = _PULL * rng.random((2, *points.shape))
        velocity = inertia * velocity + to_own * (own_best - points) + to_best * (search.best - points)
        velocity = velocity.clip(-_MAX_SPEED, _MAX_SPEED)
        points = (points + velocity).clip(0, 1)
        costs = search.evaluate(points)
        better = costs < own_costs
        own_best[better], own_costs[better] = points[better], costs[better]


def whale(search: Search, population: int, rng: Generator) -> None:
    """Whale optimisation (WOA): each point closes in on the best or a random point, or spirals towards the best."""
    points = rng.random((population, len(search.best)))
    search.evaluate(points)
    while search.progress < 1:
        stride_draw, weight_draw, turn_draw, choice = rng.random((4, population, 1))
        stride = 2 * (1 - search.progress) * (2 * stride_draw - 1)
        prey = np.where(np.abs(stride) < 1, search.best, points[rng.integers(population, size=population)])
        encircle = prey - stride * np.abs(2 * weight_draw * prey - points)
        turn = 2 * turn_draw - 1
        spiral = search.best + np.abs(search.best - points) * np.exp(turn) * np.cos(2 * np.pi * turn)
        points = np.where(choice < 0.5, encircle, spiral).clip(0, 1)
        search.evaluate(points)


OPTIMISERS = {"cpo": crested_porcupine, "pso": particle_swarm, "woa": whale}
