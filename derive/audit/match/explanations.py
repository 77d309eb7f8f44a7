"""The explanations of a line: fingerprints choose among hypotheses, and those are then examined."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, islice

import numpy as np

from derive.audit.bind.checks import Check
from derive.audit.bind.lines import Line
from derive.audit.claims import Meaning
from derive.audit.distributions.expansion import World
from derive.audit.evaluate import nodes
from derive.audit.evaluate.allowances import EXACT
from derive.audit.evaluate.comparison import Comparer
from derive.audit.evaluate.evaluator import Budget
from derive.audit.evaluate.rounding import rounded_in
from derive.audit.findings import Kind
from derive.audit.match import accounts, costs
from derive.audit.match.accounts import Account, State
from derive.audit.match.hypotheses import Hypotheses
from derive.audit.match.hypothesis import Hypothesis
from derive.audit.match.mender import Mender
from derive.audit.match.targets import Table, Target
from derive.audit.match.trial import Trial, bears
from derive.audit.repair.screen import Goal
from derive.symbolic.family import DEFINITIONS

#: Work for the fingerprints of one line's targets that no earlier line has needed.
_SCREENING_WORK, _SURVEYING_WORK = 80_000, 45_000
_SCREENED_READINGS, _MAX_EQUAL, _MAX_CUED, _MENDS = 8, 4, 2, 3
_SURVEYED_FRAMES, _SURVEYED_AIMS, _FALSE_LINES = 2, 30, 3
_FAR = costs.RARE + 1  # bits, from which no edit is looked for


@dataclass(frozen=True, eq=False)
class Explanation:
    """A hypothesis, with how each formula comes to print what it does. None: nothing was tested."""

    hypothesis: Hypothesis | None
    accounts: tuple[Account, ...] = ()
    bits: float = 0
    #: The most that words and letters say for any meaning of the line.
    cue: float = 0
    #: A quantity that has the value of the line's left side, if that is the aim.
    name: Meaning | None = None

    @property
    def is_fault(self) -> bool:
        return any(each.is_fault for each in self.accounts)


class Matcher:
    """Finds a line's explanations. `helpers` gives those that may hold a formula's mistake."""

    def __init__(
        self, table: Table, line: Line, comparer: Comparer, helpers: Callable[[Account], list[Line]]
    ) -> None:
        self.table, self.line, self.comparer, self.helpers = table, line, comparer, helpers
        self.hypotheses = Hypotheses(table, line)
        self._examined: dict[Hypothesis, list[Account]] = {}
        self._explained: dict[Hypothesis, list[Explanation]] = {}
        #: The work left for fingerprints. Those at an estimate are slow, and have their own.
        self._left = {False: float(_SCREENING_WORK), True: float(_SCREENING_WORK)}

    def forget_equal(self) -> None:
        """Leave out every target that has the line's value, as if the audit did not know them."""
        found = self.hypotheses
        equal = {each.aim.meaning for each in found.below(np.inf) if self._is_equal(each)}
        found.options = [each for each in found.options if each.meaning not in equal]

    def explanations(self) -> list[Explanation]:
        anchored = sorted(self.hypotheses.anchored(), key=lambda each: each.bits)
        for each in anchored:
            is_new = not each.aim.level and each.bits < self._bound() + costs.TO_CONFIRM
            if is_new or (each.aim.level and self._is_equal(each)):
                self._examine(each)
        if self.line.claim.is_open:
            self._shortlist([each for each in anchored if each.aim.level and each.is_named][:4])
        else:
            for each in sorted(self.hypotheses.below(np.inf), key=lambda each: each.bits):
                if each.bits < self._bound(State.MATCHED):
                    self._examine(each)
        self._mend()
        self._confirm()
        # The same value under a name of the catalogue tells a reader what a left side is.
        named = (h for h, found in self._examined.items() if found and not h.aim.side)
        name = next(
            (h.aim.meaning for h in named if self._examined[h][0].state is State.MATCHED), None
        )
        found = [replace(each, name=name) for each in self._all()]
        return found or [Explanation(None, cue=self.hypotheses.cue)]

    def _examine(self, hypothesis: Hypothesis) -> None:
        if hypothesis not in self._examined:
            trials = (Trial(self.table, hypothesis, c, self.comparer) for c in hypothesis.checks())
            self._note(hypothesis, list(map(accounts.examine, trials)))

    def _note(self, hypothesis: Hypothesis, found: list[Account]) -> None:
        self._examined[hypothesis] = found
        self._explained[hypothesis] = list(_explanations(hypothesis, found, self.hypotheses.cue))

    def _all(self) -> Iterator[Explanation]:
        return (each for found in self._explained.values() for each in found)

    def _bound(self, *states: State) -> float:
        """The bits of the cheapest explanation without a mistake, or with only such accounts."""
        found = (each for each in self._all() if not each.is_fault)
        kept = (e for e in found if not states or all(a.state in states for a in e.accounts))
        return min((each.bits for each in kept), default=np.inf)

    def _shortlist(self, levels: Sequence[Hypothesis]) -> None:
        """Examine what equals the line, what it is cued to be, and what is one edit from it."""
        # A line whose left side says what it is still gets the name of a target that it equals.
        bound, equal = max(self._bound() + costs.TO_CONFIRM, costs.COMMON + 3), 0
        bound = min(bound, 2 * _FAR)
        for each in self.hypotheses.below(bound):
            if each.bits >= bound + costs.STRAY or equal == _MAX_EQUAL:
                break
            if each.bits < bound and self._within_work(each, self._is_equal):
                self._examine(each)
                equal += 1
                true = [e.bits for e in self._explained[each] if all(a.match for a in e.accounts)]
                bound = min([bound, *true])
        rivals = self.hypotheses.below(self._bound() + costs.TO_CONFIRM - costs.SMALLEST_EDIT)
        cued = islice((each for each in rivals if each.cue >= costs.CUED), 4 * _MAX_CUED)
        for each in sorted(cued, key=lambda each: each.bits)[:_MAX_CUED]:
            self._examine(each)
        bound = min([self._bound() + costs.TO_CONFIRM, *(e.bits + 8 for e in self._all())])
        rivals = chain(levels, self.hypotheses.below(min(bound - costs.SMALLEST_EDIT, _FAR)))
        for each in self._near([each for each in rivals if each not in self._examined], bound):
            self._examine(each)

    def _within_work(self, hypothesis: Hypothesis, test: Callable[[Hypothesis], bool]) -> bool:
        kind, before = bool(hypothesis.aim.constraints), self.table.fingerprints.spent
        is_so = self._left[kind] > 0 and test(hypothesis)
        self._left[kind] -= self.table.fingerprints.spent - before
        return is_so

    def _has_value(self, hypothesis: Hypothesis) -> bool:
        aim = hypothesis.aim
        return not self._is_idle(self.table.target(hypothesis.frame, aim, aim.world))

    def _result(self, hypothesis: Hypothesis) -> Check | None:
        """The formula that tells most about a line: its last, unless that is a lone value."""
        checks = [each for each in hypothesis.checks() if each.supported and each.is_equality]
        formulas = [each for each in checks if not (each.is_value or each.is_name)]
        return (*formulas[-1:], *checks[-1:], None)[0]

    def _worlds(self, hypothesis: Hypothesis) -> Iterator[World]:
        """The truth, and what follows from each of the last false lines."""
        aim, table = hypothesis.aim, self.table
        yield aim.world
        seen = table.expanded(aim.value, aim.world)
        false = (k for k in table.false_lines[::-1][:20] if bears(table, k, aim, seen))
        for label in list(false)[:_FALSE_LINES] if hypothesis.bits < costs.RARE + 3 else ():
            printed = table.standings[label].printed
            assert printed is not None
            world = replace(aim.world, trusted=((label, printed),))
            yield world
            if table.signature(nodes.Reference(label)).topic in DEFINITIONS:
                yield replace(world, throughout=True)

    def _is_equal(self, hypothesis: Hypothesis) -> bool:
        """Whether the fingerprints of a line and of an aim agree."""
        table, check = self.table, self._result(hypothesis)
        readings = check.supported[:_SCREENED_READINGS] if check else []
        for world in self._worlds(hypothesis) if readings else ():
            target = table.target(hypothesis.frame, hypothesis.aim, world)
            if self._is_idle(target):
                continue
            formulas = [table.expanded(each, world).value for each in readings]
            slack = 0.02 if rounded_in(formulas[0]) else 1e-6
            for screen in (table.screen(target, each) for each in (EXACT, *target.allowances)):
                with np.errstate(all="ignore"):
                    values = (partial(table.fingerprints.value, each) for each in formulas)
                    if any(screen.admits(each, slack) for each in values):
                        return True
        return False

    def _is_idle(self, target: Target) -> bool:
        """Whether a target has no value, or is zero, which any formula is a few edits from."""
        first = next(self.table.screen(target, EXACT).probes(), None)
        is_zero = first and abs(first[1][0]) < 1e-9 and not target.setting.constraints
        return first is None or bool(is_zero)

    def _near(self, rivals: Sequence[Hypothesis], bound: float) -> list[Hypothesis]:
        """Those whose fingerprints are one edit from the line's, the cheapest first."""
        groups: dict[object, list[Hypothesis]] = {}  # by the formula that they are about
        for each in (h for h in rivals if h.cue >= costs.LETTER or not h.aim.constraints):
            key = each.frame, each.aim.side, _is_solved(each)
            groups.setdefault(key, []).append(each)
        found: dict[Hypothesis, float] = {}
        self._left[False] = _SCREENING_WORK / 2
        is_equation = (
            any(side.is_zero for side in self.line.sides) and not self.line.checks[0].is_name
        )
        ranked = sorted(groups.values(), key=lambda group: _is_solved(group[0]) != is_equation)
        for group in ranked[:_SURVEYED_FRAMES]:
            check = self._result(group[0])
            if check is None or check.is_name or check.length < 3:
                continue
            trial = Trial(self.table, group[0], check, self.comparer)
            owners: dict[Goal, Hypothesis] = {}
            for each in group[:_SURVEYED_AIMS]:
                if self._within_work(each, self._has_value):
                    owners.setdefault(self.table.target(each.frame, each.aim, each.aim.world), each)
            formula = trial.expand(check.supported[0], trial.aim.world)
            goals = [(target, formula) for target in owners]
            budget = Budget(_SURVEYING_WORK)
            for candidate in Mender(trial).survey(goals, budget) if goals else ():
                owner = owners[candidate.screen.goal]
                bits = owner.bits + costs.of_edits(candidate.cost, 1, check.length)
                found[owner] = min(bits, found.get(owner, bits))
        return [each for each in sorted(found, key=found.__getitem__) if found[each] < bound][:2]

    def _mend(self) -> None:
        """Look for edits under each hypothesis that they could make the cheapest."""
        is_open, searched = self.line.claim.is_open, 0
        for hypothesis in sorted(self._examined, key=self._least):
            best = min((each.bits for each in self._all() if each.is_fault), default=np.inf)
            bound = min(self._bound() + costs.TO_CONFIRM, best)
            is_wanted = not searched and (best < self._bound() or not is_open)
            is_wanted = is_wanted and self._bound(State.MATCHED) > min(best, 1e9)
            if self._least(hypothesis) >= bound and not is_wanted:
                continue
            if is_open and not hypothesis.aim.side and hypothesis.bits > _FAR:
                continue
            found = list(self._examined[hypothesis])
            for place, account in enumerate(found):
                if account.state is State.MISDERIVED and account.is_accusable and searched < _MENDS:
                    searched += 1
                    is_small = bound - hypothesis.bits < costs.SEVERAL_EDITS or searched > 1
                    is_small = is_small or _vouching(hypothesis, found) < costs.CUED
                    is_small = is_open and (is_small or bool(hypothesis.aim.constraints))
                    found[place] = accounts.mended(
                        account, self.helpers(account), only_small=is_small
                    )
            self._note(hypothesis, found)

    def _least(self, hypothesis: Hypothesis) -> float:
        """The bits that a hypothesis would take if the smallest edits mended it."""
        found = self._examined[hypothesis]
        faults = [each for each in found if each.is_accusable]
        others = (costs.OTHER_SUBJECT if a.is_fault else a.bits for a in found if a not in faults)
        return hypothesis.bits + sum(others) + (costs.STRAY if faults else np.inf)

    def _confirm(self) -> None:
        """A mistake that may be reported is compared at all the points, and at higher precision."""
        done: set[Hypothesis | None] = set()
        while (best := min(self._all(), key=lambda e: e.bits, default=None)) and best.is_fault:
            if best.hypothesis in done or best.hypothesis is None:
                break
            done.add(best.hypothesis)
            found = self._examined[best.hypothesis]
            self._note(best.hypothesis, [accounts.confirmed(a) if a.is_fault else a for a in found])


def _is_solved(hypothesis: Hypothesis) -> bool:
    return hypothesis.aim.meaning.kind == "estimating_equation"


def _explanations(
    hypothesis: Hypothesis, found: list[Account], cue: float
) -> Iterator[Explanation]:
    """The cheapest without a mistake, and the cheapest with one."""
    is_open = hypothesis.frame.line.claim.is_open
    pairs = [(each, accounts.innocent(each) if each.is_fault else each) for each in found]
    if len(spared := tuple(b for _, b in pairs if b)) == len(found):
        yield Explanation(hypothesis, spared, _total(hypothesis, spared), cue)
    accusable = [a for a, b in pairs if a.is_accusable and (is_open or not b or b.bits >= a.bits)]
    if not accusable:
        return
    # A mistake in one formula is enough; each of the others is taken at its cheapest.
    first = min(accusable, key=lambda each: each.bits - accounts.unexplained(each.trial))
    kept = tuple(
        a if a is first or not b or (a in accusable and a.bits <= b.bits) else b for a, b in pairs
    )
    bits = _total(hypothesis, kept)
    yield Explanation(hypothesis, kept, bits, cue)
    kinds = first.kinds or ((Kind.SYMBOL,) if first.match else ())
    if is_open and (more := costs.of_variant(kinds)) < np.inf:
        more = 0 if first.is_rewritten else more + _vouching(hypothesis, kept)
        reason = "it may be something else that differs from a known quantity in one part"
        # A variant that nothing speaks against, and that later lines use, is just a helper.
        line = hypothesis.frame.line
        is_helper = more <= 0 and not (cue or hypothesis.aim.side) and line.script.is_used(line)
        variant = Account(first.trial, State.IGNORED if is_helper else State.EXCUSED, reason=reason)
        yield Explanation(hypothesis, (variant,), bits + more - costs.TO_CONFIRM * is_helper, cue)


def _vouching(hypothesis: Hypothesis, found: Sequence[Account]) -> float:
    """What speaks for an aim besides the misprinted formula: cues, and the line's other sides."""
    aim, sides = hypothesis.aim, hypothesis.frame.line.checks
    true = [each for each in found if each.state is State.MATCHED]
    is_named = any(each.check.is_name for each in true) or (
        aim.side and sides[aim.side - 1].is_name
    )
    is_named = is_named and not (aim.side and isinstance(aim.value, nodes.Let | nodes.Reference))
    is_worked = aim.side and nodes.kinds_in(aim.value) & {nodes.Quadrature, nodes.Fold, nodes.Slope}
    bits = costs.MARKS if is_named else costs.NEARBY if true or is_worked else 0
    others = [each for each in found if each.state in (State.EXCUSED, State.UNTESTED)]
    if any(not each.check.is_name for each in others) and not (aim.side and true):
        bits -= hypothesis.cue + costs.NEARBY  # The rest of the chain does not bear the aim out.
    line = hypothesis.frame.line
    if not aim.side and aim.meaning.kind != "expression" and hypothesis.cue < costs.CUED:
        # A variant of a known quantity has letters of its own, or is made in order to be used.
        own = line.script.distributions.get(aim.about)
        is_plain = hypothesis.frame.bits < costs.UNUSUAL and not hypothesis.frame.others
        is_plain &= bool(own and own.members[1:]) and not line.script.is_used(line)
        bits += costs.USED if is_plain else -costs.USED
    # A step of algebra does to a line just what an edit would undo.
    is_step = aim.meaning.kind == "expression"
    is_step |= aim.meaning.kind == "derivative" and not hypothesis.cue and line.script.is_used(line)
    return hypothesis.cue + bits - costs.NAME * (is_step and not true)


def _total(hypothesis: Hypothesis, found: Sequence[Account]) -> float:
    """A side that only repeats the value of a false one before it costs nothing more."""
    total, seen = hypothesis.bits, set()
    for each in found:
        value = each.shown.comparison.printed if each.shown else None
        key = None if value is None else f"{complex(value):.6g}"
        # What may be taken for granted explains any formula, and so is no evidence for one aim.
        least = accounts.unexplained(each.trial) if each.state is State.EXCUSED else 0
        total += min(each.bits, 1) if key and key in seen else max(each.bits, least)
        seen.add(key)
    return total
