"""Every edit at a site, evaluated in one pass as an array."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from derive.audit.evaluate import nodes
from derive.audit.evaluate.evaluator import Scope
from derive.audit.evaluate.floats import FloatEvaluator
from derive.audit.evaluate.functions import Value
from derive.audit.findings import Edit, Kind
from derive.audit.repair.rewrites import Piece, Raise, Rewrite
from derive.audit.repair.screen import TOLERANCE, Candidate, Screen
from derive.audit.repair.sites import Site, helper_sites, is_printed, rebuilt, sites
from derive.audit.repair.workbench import Workbench, side_by_side
from derive.latex import tree
from derive.latex.tree import Node

_REPEAT_COST = 0.8
_PAIR_COST = 0.8
_PAIR_MEMBER_COST = 2.9
_MAX_PAIRS = 200_000
_KEPT = 6


class Spot:
    """A site, or several with the same text, and all the edits that can be made there."""

    def __init__(self, members: Sequence[Site], terms: Sequence[Node], bench: Workbench) -> None:
        self.members, self.bench = members, bench
        offers = ((r, np.asarray(r.costs(members[0], bench.pool), float)) for r in bench.rewrites)
        self.offers = [(rewrite, costs) for rewrite, costs in offers if len(costs)]
        parts = [costs for _, costs in self.offers]
        self.costs = np.concatenate([*parts, []]) + _REPEAT_COST * (len(members) > 1)
        above = {id(node) for site in members for node in (*site.path, site.node)}
        self.changed = [term for term in terms if id(term) in above]
        self.others = [term for term in terms if id(term) not in above]

    @cached_property
    def _varied(self) -> list[Node]:
        known, members = self.bench.varied, [id(site.node) for site in self.members]
        for term in self.changed:
            if (id(term), *members) not in known:
                known[id(term), *members] = rebuilt(term, self.members, self._vary)
        return [known[id(term), *members] for term in self.changed]

    def _vary(self, node: Node) -> Node:
        def vary(evaluator: FloatEvaluator, scope: Scope) -> Value:
            value, pieces = np.atleast_1d(evaluator.attempt(node, scope)), self.bench.pieces(scope)
            evaluator.budget.spend(25)
            return side_by_side([rewrite.values(value, pieces) for rewrite, _ in self.offers])

        return nodes.Computed(vary, nodes.free_keys(node) | self.bench.keys)

    def part(self, point: Scope) -> Any:
        """The terms that hold the spot, after each edit."""
        total = sum(self.bench.value(term, point) for term in self._varied)
        flat = np.ravel(total)
        return flat if flat.shape == self.costs.shape else np.broadcast_to(flat, self.costs.shape)

    def change(self, point: Scope) -> Any:
        return self.part(point) - sum(self.bench.value(term, point) for term in self.changed)

    def total(self, point: Scope) -> Any:
        return self.part(point) + sum(self.bench.value(term, point) for term in self.others)

    def total_if_negated(self, point: Scope) -> Any:
        return self.total(point) - 2 * self.part(point)

    def telling(self, numbers: Sequence[int]) -> list[int]:
        """Where several powers pass alike, each only makes a part vanish, and shows nothing."""
        powers = [k for k in numbers if isinstance(self._edit(k)[0], Raise)]
        return [k for k in numbers if k not in powers or len(powers) == 1]

    def edits(self, number: int) -> tuple[tuple[Edit, ...], Kind]:
        rewrite, piece = self._edit(number)
        edits = tuple(rewrite.edit(site, piece) for site in self.members)
        return edits, rewrite.kind(self.members[0], piece)

    def _edit(self, number: int) -> tuple[Rewrite, Piece]:
        for rewrite, costs in self.offers:
            if number < len(costs):
                return rewrite, self.bench.pool.pieces[number]
            number -= len(costs)
        raise IndexError(number)


class Sweep:
    """The search for one or two edits in one reading of a formula."""

    def __init__(self, text: str, formula: Node, bench: Workbench, helper: str | None) -> None:
        """The edits are in `text`: the formula's own, or that of a `helper` inside it."""
        self.text, self.formula, self.bench = text, formula, bench
        self.sites = sites(text, formula) if helper is None else helper_sites(text, formula, helper)
        self.terms = formula.terms if isinstance(formula, tree.Add) else (formula,)
        self._tables: dict[tuple[int, int], tuple[Any, object]] = {}

    def _spots(self, groups: Iterable[Sequence[Site]], bench: Workbench) -> list[Spot]:
        spots = (
            Spot(group, (self.formula,) if group[0].node is self.formula else self.terms, bench)
            for group in groups
        )
        return [spot for spot in spots if spot.offers[1:]]

    @cached_property
    def spots(self) -> list[Spot]:
        return self.spots_on(self.bench)

    def spots_on(self, bench: Workbench) -> list[Spot]:
        return self._spots(([site] for site in self.sites), bench)

    @cached_property
    def repeats(self) -> list[Spot]:
        """Places where one slip may have been copied."""
        alike: dict[tuple[object, ...], list[Site]] = defaultdict(list)
        for site in self.sites:
            if site.parent is not None and site.size <= 12:
                alike[site.node, site.parent, site.is_exponent].append(site)
        return self._spots((group for group in alike.values() if group[1:]), self.bench)

    def singles(self, spots: Sequence[Spot], screen: Screen) -> Iterator[Candidate]:
        for spot in self._promising(spots, screen):
            alive = np.flatnonzero(screen.passes(spot.total) & np.isfinite(spot.costs))
            costs = spot.costs + screen.penalty(spot.total) if len(alive) else spot.costs
            for number in sorted(spot.telling(alive.tolist()), key=lambda k: costs[k])[:2]:
                edits, kind = spot.edits(int(number))
                yield Candidate(edits, (kind,), costs[number], screen)

    def _promising(self, spots: Sequence[Spot], screen: Screen) -> list[Spot]:
        """Those with an edit that passes the first comparison. All goals share its values."""

        def table(point: Scope) -> Any:
            key = id(spots), id(point)
            if key not in self._tables:
                self._tables[key] = np.concatenate([each.total(point) for each in spots]), spots
            return self._tables[key][0]

        agrees = next(screen.agreement(table), 0) if spots else 0
        ends = np.cumsum([len(spot.costs) for spot in spots])
        places = np.searchsorted(ends, np.flatnonzero(agrees == 1), side="right")
        return [spots[place] for place in np.unique(places)]

    def pairs(self, screen: Screen) -> Iterator[Candidate]:
        """Two small edits: in different terms, or one of them the sign of the other's term."""
        spots = [
            spot
            for spot in self.spots
            if spot.changed[0] is not self.formula or len(self.terms) == 1
        ]
        if not spots or screen.is_empty:
            return
        small = [(spot, np.flatnonzero(spot.costs <= _PAIR_MEMBER_COST)) for spot in spots]
        yield from self._with_sign(spots, screen)
        owners = np.concatenate(
            [np.full(len(kept), place) for place, (_, kept) in enumerate(small)]
        )
        numbers = np.concatenate([kept for _, kept in small])
        costs = np.concatenate([spot.costs[kept] for spot, kept in small])
        terms = np.array([id(spot.changed[0]) for spot in spots])[owners]
        first = second = np.array([], int)
        for place, ((point,), (target,)) in enumerate(screen.probes()):
            needed = set(owners[np.r_[first, second]]) if place else range(len(spots))
            changes = np.concatenate(
                [
                    spot.change(point)[kept] if k in needed else np.full(len(kept), np.nan)
                    for k, (spot, kept) in enumerate(small)
                ]
            )
            wanted = target - self.bench.value(self.formula, point)
            tolerance = TOLERANCE / 1000 * (abs(target) + abs(wanted))
            if place == 0:
                first, second = _summing_to(changes.real, wanted.real, tolerance)
            fits = (abs(changes[first] + changes[second] - wanted) <= tolerance) & (
                terms[first] < terms[second]
            )
            first, second = first[fits], second[fits]
            if not len(first):
                return
        totals = costs[first] + costs[second] + _PAIR_COST
        for best in np.argsort(totals, kind="stable")[:_KEPT]:
            found = sorted(
                spots[owners[k]].edits(int(numbers[k])) for k in (first[best], second[best])
            )
            edits = tuple(edit for edits, _ in found for edit in edits)
            yield Candidate(edits, tuple(kind for _, kind in found), totals[best], screen)

    def _with_sign(self, spots: Sequence[Spot], screen: Screen) -> Iterator[Candidate]:
        signs = {id(site.node): site for site in self.sites}
        for spot in spots:
            term = spot.changed[0]
            if not is_printed(term) or spot.members[0].node is term:
                continue
            alive = screen.passes(spot.total_if_negated)
            costs = np.where(alive, spot.costs, np.inf)
            if costs.min() <= _PAIR_MEMBER_COST:
                edits, kind = spot.edits(int(costs.argmin()))
                flip = signs[id(term)].negated()
                yield Candidate(
                    (flip, *edits), (Kind.SIGN, kind), 1 + costs.min() + _PAIR_COST, screen
                )


def _summing_to(values: Any, total: float, tolerance: float) -> tuple[Any, Any]:
    """The pairs of places whose values add up to a total."""
    order = np.flatnonzero(np.isfinite(values) & (abs(values) > tolerance))
    order = order[np.argsort(values[order], kind="stable")]
    ranked = values[order]
    starts, ends = (np.searchsorted(ranked, total - ranked + side * tolerance) for side in (-1, 1))
    counts = ends - starts
    counts[np.cumsum(counts) > _MAX_PAIRS] = 0
    offsets = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    return np.repeat(order, counts), order[np.repeat(starts, counts) + offsets]
