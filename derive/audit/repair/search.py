"""The search for the smallest edit: one slip, then one slip repeated, then several."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property, partial
from typing import Generic, TypeVar

import numpy as np
from scipy.optimize import root_scalar

from derive.audit.evaluate import nodes
from derive.audit.evaluate.allowances import EXACT
from derive.audit.evaluate.comparison import Comparer
from derive.audit.evaluate.evaluator import Budget, Exhausted, Scope
from derive.audit.evaluate.points import Variant
from derive.audit.evaluate.rounding import last_unit, rounded_in, with_number
from derive.audit.findings import Edit, Kind
from derive.audit.repair import regression
from derive.audit.repair.rewrites import ADDITIONS, REWRITES, Piece, Pool
from derive.audit.repair.screen import Candidate, Goal, Screen
from derive.audit.repair.sites import Site, is_printed, sites, with_node
from derive.audit.repair.sweep import Sweep
from derive.audit.repair.termwise import termwise
from derive.audit.repair.workbench import SharingEvaluator, Workbench
from derive.latex import tree
from derive.latex.tree import Node

_WORK = 300_000
# An edit that costs no more than this is not worth trying to better.
SMALL = 3.5
_MAX_PIECES = 110
_LARGEST_PIECE = 16
_LARGEST_TERM = 80
_VERIFIED = 8
_REGRESSION_POINTS = 40
_NUMBERS = [Piece(str(k), tree.Number(str(k))) for k in (*range(1, 11), 12, 16, 24, 0.5)]
_SLOW = {nodes.Slope, nodes.Unsupported, nodes.Reference, nodes.Quantity, tree.Expectation}

Proof = TypeVar("Proof")
Stage = Callable[[Sweep, Screen], Iterator[Candidate]]


@dataclass(frozen=True)
class Attempt:
    """One reading of a formula, expanded for one goal."""

    reading: Node
    formula: Node
    goal: Goal


@dataclass(frozen=True)
class Mend(Generic[Proof]):
    """Verified edits, with the reading that they apply to and the match of the edited text."""

    reading: Node
    candidate: Candidate
    match: Proof


def pieces_of(text: str, formula: Node, largest: int = _LARGEST_PIECE) -> list[Piece]:
    """The small parts of a formula that are quick to evaluate."""
    return [
        Piece(site.text, site.node, site.size)
        for site in sites(text, formula)
        if site.size <= largest
        and not isinstance(site.node, tree.Neg | tree.Group)
        and site.node != nodes.ZERO
        and is_quick(site.node)
    ]


def is_quick(node: Node) -> bool:
    return nodes.is_closed(node) and not nodes.kinds_in(node) & _SLOW


@dataclass(frozen=True)
class Stock:
    """What edits may bring into a formula."""

    pieces: Sequence[Piece]
    #: Limits of sums and integrals.
    limits: Sequence[Piece]
    #: The terms of the derived formula, with their signs. They take time to find.
    derived: Callable[[], Sequence[Piece]]


class Search(Generic[Proof]):
    """Looks for edits to one formula. `verify` judges a candidate on the edited text."""

    def __init__(
        self,
        text: str,
        stock: Stock,
        comparer: Comparer,
        verify: Callable[[Node, Candidate], Proof | None],
        helper: str | None = None,
        budget: Budget | None = None,
    ) -> None:
        self.helper = helper
        self.text, self.stock, self.comparer, self.verify = text, stock, comparer, verify
        self._evaluator = SharingEvaluator(budget or Budget(_WORK))
        self._bench = Workbench(
            self._evaluator, Pool([*_NUMBERS, *stock.pieces], _MAX_PIECES), REWRITES
        )
        self._sweeps: dict[int, Sweep] = {}
        self._screens: dict[Goal, list[Screen]] = {}

    def run(self, readings: Sequence[Sequence[Attempt]], *, only_small: bool) -> Mend[Proof] | None:
        """The least costly mend of the first reading that has one."""
        for attempts in readings:
            best = self._mend(attempts, only_small)
            if best and (best.candidate.cost <= SMALL or not only_small):
                return best
            if self._evaluator.budget.left < _WORK / 2:
                break
        return None

    def survey(self, attempts: Sequence[Attempt]) -> list[Candidate]:
        """The single edits that seem to reach any of many goals. None is verified."""
        found: list[Candidate] = []
        for attempt in attempts:
            for stage in (self._single, self._repeated, self._limit):
                steps = (self._candidates([attempt], stage, exact) for exact in (True, False))
                found += (candidate for _, candidate in next(filter(None, steps), []))
        return found

    def _mend(self, attempts: Sequence[Attempt], only_small: bool) -> Mend[Proof] | None:
        single = self._first(attempts, [self._single, self._limit, self._decimal])
        if single and single.candidate.cost <= SMALL:
            return single
        several = [self._several, self._repeated, self._termwise]
        stages = [*([self._repeated] if only_small else several), self._dropped]
        return self._first(attempts, stages, single) or single

    def _first(
        self, attempts: Sequence[Attempt], stages: Sequence[Stage], rival: Mend[Proof] | None = None
    ) -> Mend[Proof] | None:
        """The mend of the first stage that has one. Being merely equivalent is a last resort."""
        plan = ((stage, exact) for exact in (True, False) if exact or not rival for stage in stages)
        found = (self._best(self._candidates(attempts, *step), rival) for step in plan)
        return next((mend for mend in found if mend is not rival), None)

    def _best(
        self, found: list[tuple[Node, Candidate]], rival: Mend[Proof] | None
    ) -> Mend[Proof] | None:
        for reading, candidate in sorted(found, key=lambda pair: round(pair[1].cost, 6))[
            :_VERIFIED
        ]:
            if (not rival or candidate.cost < rival.candidate.cost) and (
                match := self.verify(reading, candidate)
            ):
                return Mend(reading, candidate, match)
        return rival

    def _candidates(
        self, attempts: Sequence[Attempt], stage: Stage, exact: bool
    ) -> list[tuple[Node, Candidate]]:
        found: list[tuple[Node, Candidate]] = []
        # What was found before the work ran out is still worth verifying.
        with np.errstate(all="ignore"), suppress(Exhausted):
            self._evaluator.budget.spend(1)
            for attempt in attempts:
                sweep, screens = self._sweep(attempt.formula), self._screens_of(attempt.goal)
                first = 2 if attempt.goal.is_scale_free else 1
                for screen in screens[:first] if exact else screens[first:]:
                    found += ((attempt.reading, each) for each in stage(sweep, screen))
        return found

    def _sweep(self, formula: Node) -> Sweep:
        if id(formula) not in self._sweeps:
            self._sweeps[id(formula)] = Sweep(self.text, formula, self._bench, self.helper)
        return self._sweeps[id(formula)]

    def _screens_of(self, goal: Goal) -> list[Screen]:
        if goal not in self._screens:
            self._screens[goal] = [
                Screen(self.comparer, goal, a) for a in (EXACT, *goal.allowances)
            ]
        return self._screens[goal]

    def _single(self, sweep: Sweep, screen: Screen) -> Iterator[Candidate]:
        return sweep.singles(sweep.spots, screen)

    def _repeated(self, sweep: Sweep, screen: Screen) -> Iterator[Candidate]:
        return sweep.singles(sweep.repeats, screen)

    @cached_property
    def _derived(self) -> Sequence[Piece]:
        return self.stock.derived()

    @cached_property
    def _derived_bench(self) -> Workbench:
        """Any part of the derived formula may be what was dropped."""
        parts = (
            p for term in self._derived for p in pieces_of(term.text, term.node, _LARGEST_TERM)
        )
        pool = Pool(sorted(parts, key=lambda piece: piece.size) or _NUMBERS, 2 * _MAX_PIECES)
        return Workbench(self._evaluator, pool, ADDITIONS)

    def _termwise(self, sweep: Sweep, screen: Screen) -> Iterator[Candidate]:
        return termwise(sweep, screen, self._derived if screen.allowance == EXACT else ())

    def _dropped(self, sweep: Sweep, screen: Screen) -> Iterator[Candidate]:
        return sweep.singles(sweep.spots_on(self._derived_bench), screen)

    def _several(self, sweep: Sweep, screen: Screen) -> Iterator[Candidate]:
        if screen.allowance == EXACT:
            yield from sweep.pairs(screen)
        if not screen.goal.setting.constraints:
            yield from regression.coefficients(sweep, screen, self._points(screen.goal))

    def _points(self, goal: Goal) -> Iterator[Scope]:
        points, budget = self.comparer.points, self.comparer.budget
        numbers = range(_REGRESSION_POINTS)
        found = (points.get(goal.setting, k, Variant.PLAIN, budget) for k in numbers)
        return (point for point in found if point is not None)

    def _decimal(self, sweep: Sweep, screen: Screen) -> Iterator[Candidate]:
        """A rounded constant with other digits, as many as were printed."""
        places = [site for site in sweep.sites if site.node in rounded_in(sweep.formula)]
        for site in places if screen.allowance == EXACT and not screen.is_empty else ():
            assert isinstance(site.node, tree.Number)
            (point,), (target,) = next(screen.probes())

            def gap(value: float, old: tree.Number = site.node) -> float:
                formula = with_number(sweep.formula, old, Decimal(float(value)))
                return float((sweep.bench.value(formula, point) - target).real)  # noqa: B023

            found = root_scalar(gap, x0=float(site.text), x1=1.1 * float(site.text), maxiter=12)
            if found.converged and 0.1 < found.root / float(site.text) < 10:
                digits = Decimal(float(found.root)).quantize(last_unit(site.node))
                yield Candidate(
                    (site.replaced(f"{digits:f}", is_atom=True),), (Kind.FACTOR,), 1, screen
                )

    def _limit(self, sweep: Sweep, screen: Screen) -> Iterator[Candidate]:
        """Sums that start or end one place off, or where another sum does."""
        limits = other_limits(self.text, sweep.formula, self.stock.limits)
        for edit, formula in () if self.helper else limits:
            value = partial(sweep.bench.value, formula)
            if screen.passes(value):
                yield Candidate((edit,), (Kind.TERM,), 2 + screen.penalty(value), screen)


def limits_of(text: str, formula: Node) -> list[Site]:
    """The printed limits of a formula's sums and integrals."""
    ranges = (s for s in sites(text, formula) if isinstance(s.node, nodes.Fold | nodes.Quadrature))
    return [s.below(limit) for s in ranges for limit in s.node.children[:2] if is_printed(limit)]


def other_limits(text: str, formula: Node, pieces: Sequence[Piece]) -> Iterator[tuple[Edit, Node]]:
    for limit in limits_of(text, formula):
        choices = [(piece.node, limit.replaced(piece.text)) for piece in pieces]
        if limit.node != nodes.INFINITY and isinstance(limit.parent, nodes.Fold):
            choices = [*_neighbours(limit), *choices]
        yield from (
            (e, with_node(formula, [limit], node)) for node, e in choices if node != limit.node
        )


def _neighbours(limit: Site) -> Iterator[tuple[Node, Edit]]:
    steps = {1: nodes.ONE, -1: tree.Neg(nodes.ONE)}
    for change, step in steps.items():
        text = str(int(limit.text) + change) if limit.text.isdigit() else f"{limit.text}{change:+}"
        cancels = isinstance(limit.node, tree.Add) and limit.node.terms[-1] == steps[-change]
        edit = limit.below(limit.node.children[-1]).dropped() if cancels else limit.replaced(text)
        yield tree.Add((limit.node, step)), edit
