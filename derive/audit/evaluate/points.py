"""Seeded test points: parameters inside their ranges, with a small sample from the distribution."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, fields
from enum import Enum
from functools import cache, cached_property
from random import Random
from typing import Any

import mpmath as mp
import numpy as np

from derive.audit.claims import Censoring, Condition
from derive.audit.evaluate import nodes
from derive.audit.evaluate.evaluator import Budget, Exhausted, Scope
from derive.audit.evaluate.floats import FloatEvaluator
from derive.audit.evaluate.functions import Undefined
from derive.audit.evaluate.precise import PreciseEvaluator
from derive.latex.tree import Add, Node
from derive.symbolic.float_rules import position
from derive.symbolic.ranges import Range

MAX_POINTS = 12
_SIZES = (4, 5, 6, 7)
_RANKS = (3, 2, 4, 3)  # so that neither the rank nor its distance from the size is constant
_SETS = ((3, 2), (2, 3), (4, 2), (3, 3))
_ROOMY = 3  # extra observations, where a sample has to satisfy equations
_MAX_STEPS, _POLISHING_STEPS = 25, 4
_SOLVING_WORK = 120_000
_GRID = np.linspace(-3, 3, 481)

Pairs = tuple[tuple[str, Condition], ...]
#: Each parameter whose range names earlier ones, with the ends of that range.
NamedRanges = tuple[tuple[str, Node, Node], ...]


class Variant(Enum):
    """How a point differs from the plain one of its number."""

    PLAIN = 0
    PARAMETERS = 1
    OTHER_PARAMETERS = 2
    SAMPLE = 3


@dataclass(frozen=True)
class Population:
    """What samples are drawn from."""

    pdf: Node
    lower: Node
    upper: Node
    ranges: Pairs
    named_ranges: NamedRanges = ()


@dataclass(frozen=True)
class Setting:
    """What an equation asks of its points."""

    population: Population
    #: The values of other symbols, or narrower ranges. A key that ends in "_" is a column.
    conditions: Pairs = ()
    censoring: Censoring = "none"
    #: Letters that have the value of a role, such as the sample size: (role, letter).
    roles: tuple[tuple[str, str], ...] = ()
    #: Formulas that the sample must make zero, so that the parameters are its estimates.
    constraints: tuple[Node, ...] = ()
    #: The parameters that the variants change, if not all.
    varied: tuple[str, ...] = ()
    #: The function of the variable whose value `nodes.LEVEL` has.
    level: Node | None = None

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash(tuple(getattr(self, each.name) for each in fields(self)))


class Points:
    """A paper's points. Equations share them, and so share the values of the truth there."""

    def __init__(self, index: str, rank: str) -> None:
        """The variable is the observation whose place the key `rank` gives."""
        self._index, self._rank = index, rank
        self._points: dict[tuple[Setting, int, Variant], Scope | None] = {}
        self._masses: dict[object, tuple[Any, Any]] = {}
        self._estimates: dict[object, Scope | None] = {}

    def get(self, setting: Setting, number: int, variant: Variant, budget: Budget) -> Scope | None:
        """A point, or None if there is none of this number."""
        key = setting, number, variant
        if key not in self._points:
            try:
                self._points[key] = self._point(setting, number, variant, budget)
            except Undefined:
                self._points[key] = None
        return self._points[key]

    def _point(self, setting: Setting, number: int, variant: Variant, budget: Budget) -> Scope:
        ranges = dict(setting.population.ranges + setting.conditions)
        drawn = {k: draw(k, c, number) for k, c in ranges.items() if not k.endswith("_")}
        for key, *ends in setting.population.named_ranges:
            lower, upper = (float(FloatEvaluator(budget, {})(end, drawn)) for end in ends)
            if not lower < upper:
                raise Undefined("a parameter has no range")
            if key not in dict(setting.conditions):
                drawn[key] = draw(key, f"({lower!r}, {upper!r})", number)
        point: dict[str, Any] = self._design(number, setting) | drawn
        random = Random(f"{number} {variant is Variant.SAMPLE}")
        point |= self._sample(setting.population, point, random, budget) | drawn
        point |= {k: _column(k, c, point[nodes.SIZE]) for k, c in ranges.items() if k not in drawn}
        if variant in (Variant.PARAMETERS, Variant.OTHER_PARAMETERS):
            varied = setting.varied or dict(setting.population.ranges)
            point |= {key: _nudged(key, point[key], ranges[key], variant) for key in varied}
        if setting.level:
            level = FloatEvaluator(budget, {})(setting.level, point)
            point |= {nodes.LEVEL: float(level), nodes.ROUGH: 1}
        if setting.constraints:
            point |= self._estimate(_lettered(point, setting), setting.constraints, budget)
        return _lettered(point, setting)

    def _estimate(self, point: Scope, constraints: tuple[Node, ...], budget: Budget) -> Scope:
        """What changes at a point so that it satisfies some equations. Many settings share it."""
        keys = sorted(nodes.free_keys(Add(constraints)) | {nodes.SAMPLE})
        key = constraints, *map(point.get, keys)
        if key not in self._estimates:
            share, found = Budget(_SOLVING_WORK), None
            with suppress(Exhausted, Undefined):
                found = _solved(point, constraints, share)
            self._estimates[key] = found
            budget.spend(_SOLVING_WORK - share.left)
        if (found := self._estimates[key]) is None:
            raise Undefined("no sample was found that satisfies the equations")
        return {k: found[k] for k in (nodes.SAMPLE, nodes.ROUGH) if k in found}

    def _design(self, number: int, setting: Setting) -> dict[str, Any]:
        design = dict(setting.roles)
        size = _SIZES[number % 4] + _ROOMY * bool(setting.constraints)
        sets, cycles = _SETS[number % 4] if nodes.CYCLES in design else (size, 1)
        size = sets * cycles
        failures = size - 1 - number % 2
        random = Random(f"design {number}")
        removed = [random.randint(1, failures) for _ in range(size - failures)]
        removals = [removed.count(i) for i in range(1, size + 1)]
        if setting.censoring == "progressive" and nodes.FAILURES not in design:
            failures, removals = size, [random.randint(0, 3) for _ in range(size)]
        return {
            nodes.SIZE: size,
            nodes.COUNT: size if setting.censoring in ("none", "right") else failures,
            nodes.FAILURES: failures,
            nodes.SET_SIZE: sets,
            nodes.CYCLES: cycles,
            nodes.BASELINE: number % 3,
            nodes.UNIT: 1j,
            **dict.fromkeys((self._index, nodes.ORDER), _RANKS[number % 4]),
            nodes.EVENT: padded([int(i < failures) for i in range(size)]),
            nodes.REMOVALS: padded(removals),
            nodes.RANKS: padded([1 + i % sets for i in range(size)]),
            nodes.WEIGHT: _column(nodes.WEIGHT, "(0.3, 2.3)", size),
        }

    def _sample(
        self, population: Population, point: Scope, random: Random, budget: Budget
    ) -> dict[str, Any]:
        """One observation from each of n equal shares of the middle of the distribution."""
        size, floats = int(point[nodes.SIZE]), FloatEvaluator(budget, {})
        ends = float(floats(population.lower, point)), float(floats(population.upper, point))
        key = population.pdf, ends, *(point.get(k) for k in sorted(nodes.free_keys(population.pdf)))
        if key not in self._masses:
            self._masses[key] = _mass(population.pdf, point, ends, budget)
        grid, mass = self._masses[key]
        shares = [0.04 + 0.9 * (i + random.uniform(0.2, 0.8)) / size for i in range(size)]
        sample = _rounded(np.interp(shares, mass, grid), ends)
        last, rank = min(point[nodes.FAILURES], size), min(max(round(point[self._rank]), 1), size)
        return {
            nodes.SAMPLE: (ends[0], *sample, ends[1]),
            nodes.X: sample[rank - 1],
            nodes.LIMIT: (sample[last - 1] + sample[min(last, size - 1)]) / 2,
        }


def _lettered(point: Scope, setting: Setting) -> dict[str, Any]:
    return {**point, **{letter: point[role] for role, letter in setting.roles if role in point}}


def _mass(pdf: Node, point: Scope, ends: tuple[float, float], budget: Budget) -> tuple[Any, Any]:
    """A rough cdf on a grid, which needs the density alone."""
    with np.errstate(all="ignore"):
        grid = position(*ends, np.pi / 2 * np.sinh(_GRID))[0]
        density = FloatEvaluator(budget, {}, len(grid))(pdf, {**point, nodes.X: grid})
        shares = np.nan_to_num(np.abs(density) * np.gradient(grid), posinf=0)
    if not shares.sum() > 0:
        raise Undefined("the density cannot be evaluated")
    return grid, (np.cumsum(shares) - shares / 2) / shares.sum()


def padded(values: Sequence[float]) -> tuple[float, ...]:
    """A column, whose entries count from 1."""
    return (math.nan, *values, math.nan)


def _column(key: str, condition: Condition, size: int) -> tuple[float, ...]:
    return padded([draw(f"{key} {k}", condition, 0) for k in range(int(size))])


@cache
def draw(key: str, condition: Condition, number: int) -> float:
    """A moderate value away from 0 and 1, where mistakes hide. Later points stray further."""
    random = Random(f"{key} {number}")
    if not isinstance(condition, str):
        return condition[(number + Random(key).randrange(12)) % len(condition)]
    lower, upper = interval_ends(condition)
    if math.isfinite(upper - lower):
        return float(f"{lower + (upper - lower) * random.uniform(0.15, 0.85):.6g}")
    strays = MAX_POINTS // 2 <= number < MAX_POINTS
    choices = ((3.1, 6.9), (0.55, 6.9)) if strays else ((1.2, 2.4), (0.55, 0.9), (1.2, 2.4))
    step = round(random.uniform(*random.choice(choices)), 3)
    if math.isfinite(lower) or math.isfinite(upper):
        return round(lower + step if math.isfinite(lower) else upper - step, 9)
    return round(step / 3 * (-1 if number % 4 == 3 else 1), 3)


@cache
def interval_ends(interval: str) -> tuple[float, float]:
    bounds = Range.parse(interval)
    return float(bounds.lower), float(bounds.upper)


def _nudged(key: str, value: Any, condition: Condition, variant: Variant) -> Any:
    if not isinstance(condition, str):
        return value
    if type(value) is tuple:
        return padded([_nudged(key, each, condition, variant) for each in value[1:-1]])
    lower, upper = interval_ends(condition)
    room = min(value - lower, upper - value, 1)
    return round(value - room * Random(f"{key} {variant}").uniform(0.02, 0.2), 9)


def _rounded(sample: Any, ends: tuple[float, float]) -> list[float]:
    """The fewest digits that keep a sample distinct and inside the support."""
    for digits in range(3, 17):
        values = [float(f"{x:.{digits}g}") for x in sample]
        if np.all(np.diff([ends[0], *values, ends[1]]) > 0) and 1 not in values:
            return values
    raise Undefined("the distribution is too narrow to sample")


def _solved(point: Scope, constraints: Sequence[Node], budget: Budget) -> Scope:
    """The point with its sample moved, by Gauss–Newton, until the constraints are zero."""
    lower, *sample, upper = point[nodes.SAMPLE]
    floats = FloatEvaluator(budget, {})

    def moved(values: Any) -> Scope:
        return {**point, nodes.SAMPLE: (lower, *values, upper)}

    def residuals(values: Any) -> Any:
        return np.array([floats(each, moved(values)).real for each in constraints])

    values = np.array(sample)
    for _ in range(_MAX_STEPS):
        now = residuals(values)
        room = np.minimum(np.minimum(values - lower, upper - values), abs(values) + 1)
        shifted = [residuals(values + room * unit * 1e-6) for unit in np.eye(len(values))]
        if not np.all(np.isfinite([now, *shifted])):
            break
        inverse = np.linalg.pinv((np.array(shifted) - now).T * 1e6, rcond=1e-5)
        if max(abs(now)) < 1e-10:
            return _polished(moved(values), constraints, room[:, None] * inverse, budget)
        step = inverse @ now
        values = values - room * step * min(1, 0.5 / (max(abs(step)) + 1e-300))
    raise Undefined("no sample was found that satisfies the equations")


def _polished(point: Scope, constraints: Sequence[Node], inverse: Any, budget: Budget) -> Scope:
    """Closed formulas are compared to more digits than floats have."""
    if not all(map(nodes.is_closed, constraints)):
        return {**point, nodes.ROUGH: 1}
    evaluate = PreciseEvaluator(budget, {})
    with mp.workdps(evaluate.digits):
        for _ in range(_POLISHING_STEPS):
            lower, *sample, upper = point[nodes.SAMPLE]
            now = np.array([mp.re(evaluate(each, point)) for each in constraints])
            if max(abs(now)) < 1e-22:
                break
            point = {**point, nodes.SAMPLE: (lower, *(np.array(sample) - inverse @ now), upper)}
    return point
