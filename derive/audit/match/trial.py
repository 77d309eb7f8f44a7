"""Comparing one formula with one aim: with the truth, then with what follows from earlier lines."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from derive.audit.bind.checks import Check
from derive.audit.bind.lines import Line
from derive.audit.claims import Condition
from derive.audit.distributions.expansion import World
from derive.audit.distributions.truths import truth
from derive.audit.evaluate import nodes
from derive.audit.evaluate.allowances import EXACT, Allowance
from derive.audit.evaluate.comparison import Comparer, Comparison, Result
from derive.audit.evaluate.nodes import SAMPLE, Element, Variable, X
from derive.audit.evaluate.points import interval_ends
from derive.audit.findings import Verdict
from derive.audit.match.aims import Aim
from derive.audit.match.hypothesis import Hypothesis
from derive.audit.match.targets import WHOLE, Expanded, Table, Target
from derive.latex import tree
from derive.latex.tree import Node
from derive.symbolic.family import DEFINITIONS

_OTHER_READINGS = 4
_MAX_DOUBTFUL = 12
_COEFFICIENTS = ("binomial", "gamma", "factorial")


@dataclass(frozen=True)
class Match:
    reading: Node
    target: Target
    allowance: Allowance
    comparison: Comparison

    @property
    def agrees(self) -> bool:
        return self.comparison.result is Result.AGREE


class Trial:
    """One check of one line, under one hypothesis."""

    def __init__(
        self, table: Table, hypothesis: Hypothesis, check: Check, comparer: Comparer
    ) -> None:
        self.table, self.hypothesis, self.check, self.comparer = table, hypothesis, check, comparer
        self.frame, self.aim = hypothesis.frame, hypothesis.aim
        self.line, self.standings = self.frame.line, table.standings
        #: Every exact comparison made so far.
        self.record: list[Match] = []
        self._expanded: dict[tuple[int, World], tuple[Node, Node]] = {}

    def of_edited(self, line: Line) -> "Trial | None":
        """The same check of another text."""
        other = replace(self.hypothesis, frame=replace(self.frame, line=line))
        same = (each for each in other.checks() if each.numbers == self.check.numbers)
        return next((Trial(self.table, other, each, self.comparer) for each in same), None)

    def expand(self, formula: Node, world: World) -> Node:
        """Readings that share terms go on sharing them."""
        key = id(formula), world
        if key not in self._expanded:
            if isinstance(formula, tree.Add):
                expanded = formula.map(lambda term: self.expand(term, world))
                is_same = all(a is b for a, b in zip(expanded.children, formula.terms, strict=True))
                expanded = formula if is_same else expanded
            else:
                expanded = self.table.expansion(formula, world).value
            self._expanded[key] = formula, expanded
        return self._expanded[key][1]

    @cached_property
    def seen(self) -> Expanded:
        """What the formula and its aim are made from."""
        parts = (*self.check.supported[:1], self.aim.value, *self.aim.constraints, nodes.ZERO)
        return self.table.expanded(tree.Add(parts), self.aim.world)

    @cached_property
    def sources(self) -> list[str]:
        """The lines that this one is said to come from."""
        named = [each.label for each in self.aim.value.walk() if isinstance(each, nodes.Reference)]
        return list(dict.fromkeys([*self.line.sources, *named]))

    @cached_property
    def allowed(self) -> frozenset[str]:
        """The variables that have a meaning here."""
        target, line = self.direct, self.line
        keys = {nodes.SIZE, SAMPLE, nodes.COUNT, nodes.BASELINE, *target.world.model.keys}
        keys |= nodes.free_keys(target.value) | line.conditions.keys()
        # A letter that only one side of an identity has is not made good by having a role.
        theirs = nodes.free_keys(target.value)
        theirs |= {nodes.SIZE} if any(k == SAMPLE or k.endswith("_") for k in theirs) else set()
        theirs |= {X} if self.aim.level else set()
        pairs = (p for p in self.frame.roles.pairs if not self.aim.side or theirs & set(p))
        keys |= {key for pair in pairs for key in pair}
        keys |= {key for key, _ in target.setting.conditions} - self.frame.others
        kind, is_constant = self.aim.meaning.kind, not nodes.free_keys(target.value)
        if X in keys or kind == "identity" or (kind == "expression" and is_constant):
            keys |= {X, line.letters.rank}
        return frozenset(keys)

    @cached_property
    def readings(self) -> list[Node]:
        readings = self.check.supported
        is_of_sample = X not in self.allowed or self.aim.meaning.kind == "identity"
        return [observed_in_sums(node) for node in readings] if is_of_sample else readings

    def undefined(self, reading: Node) -> frozenset[str]:
        """A helper may depend on the rank even outside a sum, as papers' constants do."""
        rank = {self.line.letters.rank}
        keys = (nodes.free_keys(reading) & rank) | (self.keys(reading) - rank)
        roles = {role for role, letter in self.frame.roles.pairs if letter in keys}
        return keys - self.allowed - roles

    def keys(self, reading: Node) -> frozenset[str]:
        """The variables that a reading needs, with those of the names in it and their roles."""
        keys = nodes.free_keys(self.expand(reading, self.aim.world))
        return keys | {role for role, letter in self.frame.roles.pairs if letter in keys}

    def compare(
        self, reading: Node, target: Target, allowance: Allowance = EXACT, *, thorough: bool = False
    ) -> Match:
        formula = self.expand(reading, target.world)
        if reason := nodes.unsupported(formula) or nodes.unsupported(target.value):
            return Match(reading, target, allowance, Comparison(Result.UNKNOWN, reason=reason))
        comparison = self.comparer.compare(
            formula, target.value, target.setting, allowance, thorough=thorough
        )
        return Match(reading, target, allowance, comparison)

    def among(self, readings: Sequence[Node], targets: Iterable[Target]) -> Match | None:
        """The first way in which any reading has the value of a target."""
        for target in targets:
            for reading in readings:
                self.record.append(self.compare(reading, target))
                if self.record[-1].agrees:
                    return self.record[-1]
            tries = (self.compare(n, target, each) for n in readings for each in target.allowances)
            if found := next((each for each in tries if each.agrees), None):
                return found
        return None

    @cached_property
    def direct(self) -> Target:
        """The comparison with the truth."""
        return self._target(self.aim.world)

    @property
    def targets(self) -> list[Target]:
        return [self.direct, *self.indirect]

    @cached_property
    def narrowed(self) -> list[Target]:
        """The truth at whole values of the parameters, which end a binomial series."""
        formula = self.expand(self.readings[0], self.aim.world)
        calls = (each for each in formula.walk() if getattr(each, "function", "") in _COEFFICIENTS)
        has_series = nodes.series_depth(formula)
        keys = {key for each in calls for key in nodes.free_keys(each)} if has_series else set()
        whole = self._wholes(keys - dict(self.direct.assumed).keys())
        return [self.direct.assuming(whole)] if whole else []

    @cached_property
    def indirect(self) -> list[Target]:
        """Each further target that differs from those before it."""
        changes = (*self._other_readings(), *self._earlier_lines())
        found: dict[object, Target] = {}
        for target in (self.direct, *(self._target(replace(self.aim.world, **c)) for c in changes)):
            formula = self.expand(self.check.supported[0], target.world)
            found.setdefault((target.value, target.setting, formula), target)
        return list(found.values())[1:]

    def _other_readings(self) -> Iterator[dict[str, Any]]:
        """Other ways to take what the line is derived from."""
        is_derivative = nodes.Slope in nodes.kinds_in(self.aim.value)
        if is_derivative and self.line.expectation is None and self.seen.has_expectation:
            yield from ({"expectation": each} for each in ("mean", "sum", "integral"))
        for line in (self.line.script[label] for label in sorted(self.seen.labels)):
            standing = self.standings.get(line.label)
            is_quoted = line.label in self.seen.quoted
            others = list(line.readings[1 : _OTHER_READINGS + 1]) if is_quoted else []
            if standing and standing.verdict is Verdict.WRONG and line.meanings[1:]:
                # A wrong line leaves open which of its meanings the author had in mind.
                others += filter(None, (truth(line, meaning) for meaning in line.meanings))
            if standing and standing.mended:
                others.append(standing.mended)
            yield from ({"trusted": ((line.label, node),)} for node in others)

    def _earlier_lines(self) -> Iterator[dict[str, Any]]:
        """Each doubtful line trusted by itself, and then all of them together."""
        doubtful = self._doubtful()
        for label, printed in doubtful:
            yield {"trusted": ((label, printed),)}
            if self.table.signature(nodes.Reference(label)).topic in DEFINITIONS:
                yield {"trusted": ((label, printed),), "throughout": True}
            if mended := self.standings[label].mended:
                yield {"trusted": ((label, mended),)}
        yield {"trusted": tuple(sorted(doubtful, key=lambda pair: self.line.script[pair[0]].place))}

    def _doubtful(self) -> list[tuple[str, Node]]:
        """Earlier lines that bear on this one and are not simply correct, the nearest first."""
        ancestry = [*(line.label for line in self.line.ancestry[1:]), *self.sources]
        equivalent, others = list[tuple[str, Node]](), list[tuple[str, Node]]()
        for label in dict.fromkeys([*ancestry, *reversed(self.standings.keys())]):
            standing = self.standings.get(label)
            if standing is None or standing.printed is None or label == self.line.label:
                continue
            is_open = standing.verdict is Verdict.UNDECIDED and label in ancestry
            is_equivalent = standing.verdict is Verdict.EQUIVALENT
            if (is_equivalent or standing.is_false or is_open) and self._bears(label):
                (equivalent if is_equivalent else others).append((label, standing.printed))
        return equivalent[:_MAX_DOUBTFUL] + others[:_MAX_DOUBTFUL]  # the kinder explanation first

    def _bears(self, label: str) -> bool:
        return bears(self.table, label, self.aim, self.seen)

    def _target(self, world: World) -> Target:
        target = self.table.target(self.frame, self.aim, world)
        formula = self.expand((*self.check.supported, nodes.ZERO)[0], world)
        counted = nodes.counted(formula) | nodes.counted(target.value)
        if whole := self._wholes(counted - self.line.conditions.keys()):
            target = target.assuming(whole)
        return self._with_sources(target, formula)

    def _with_sources(self, target: Target, formula: Node) -> Target:
        standings, world = self.standings, target.world
        trusted = {label: node for label, node in world.trusted[::-1] if label in standings}
        if mended := [label for label, node in trusted.items() if node is standings[label].mended]:
            # A line that is true only once its own helper is mended is false as it stands.
            helpers = nodes.quoted(self.expand(self.check.supported[0], self.aim.world))
            false = tuple(label for label in mended if label in helpers)
            return replace(target, sources=tuple(mended), false_sources=false, is_mended=not false)
        printed = [
            k for k, n in trusted.items() if n is standings[k].printed or k in self.seen.quoted
        ]
        quoted = self.table.expanded(self.aim.value, world).quoted
        taken = {k: standings[k] for k in [*printed, *sorted(quoted)] if k in standings}
        # A line that claims nothing can still be differentiated or restated, as it is printed.
        unsettled = (Verdict.UNDECIDED, Verdict.UNREADABLE)
        opened = tuple(
            k for k, s in taken.items() if s.verdict in unsettled and s.truth is not None
        )
        false = tuple(k for k, s in taken.items() if s.is_false)
        equivalent = [k for k, s in taken.items() if s.verdict is Verdict.EQUIVALENT]
        sources = tuple(k for k in taken if k in (*opened, *false, *equivalent))
        return replace(target, sources=sources, false_sources=false, open_sources=opened)

    def _wholes(self, keys: Iterable[str]) -> dict[str, Condition]:
        """Whole values for those of some parameters whose ranges allow them."""
        ranges = {k: interval_ends(c) for k, c in self.aim.world.model.ranges if isinstance(c, str)}
        return {
            k: WHOLE for k in sorted(keys) if k in ranges and ranges[k][0] < 2 < 4 < ranges[k][1]
        }


def bears(table: Table, label: str, aim: Aim, seen: Expanded) -> bool:
    """Whether a line states something that an aim is made from."""
    if label in seen.labels:
        return True
    is_alike = table.standings[label].about == aim.about
    return is_alike and table.signature(nodes.Reference(label)).topic in seen.topics


def observed_in_sums(node: Node, index: str | None = None) -> Node:
    """Inside a sum over the sample, a name that has no argument is one observation's."""
    is_bare = isinstance(node, nodes.Quantity) and node.argument is None
    if (is_bare or isinstance(node, nodes.Reference)) and index is not None:
        return nodes.Let((X,), (Element(SAMPLE, Variable(index)),), node, span=node.span)
    is_given = isinstance(node, nodes.Let) and X in node.keys
    if is_given or isinstance(node, nodes.Quadrature | tree.Expectation):
        return node
    if not nodes.kinds_in(node) & {nodes.Quantity, nodes.Reference}:
        return node
    if isinstance(node, nodes.Fold) and node.upper in (Variable(nodes.SIZE), Variable(nodes.COUNT)):
        index = node.key
    return node.map(lambda child: observed_in_sums(child, index))
