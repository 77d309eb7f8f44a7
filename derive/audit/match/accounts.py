"""How one formula comes to print what it does, if a hypothesis is true."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property

from derive.audit.bind.checks import Check
from derive.audit.bind.lines import Line
from derive.audit.bind.names import INDICES
from derive.audit.evaluate import nodes
from derive.audit.evaluate.allowances import EXACT
from derive.audit.evaluate.comparison import FAILURES, Result
from derive.audit.evaluate.evaluator import Exhausted
from derive.audit.findings import Edit, Kind
from derive.audit.match import costs, weights
from derive.audit.match.mender import Mender
from derive.audit.match.renaming import Renaming
from derive.audit.match.targets import Target
from derive.audit.match.trial import Match, Trial
from derive.audit.repair.search import Mend
from derive.audit.repair.sites import removed_symbols
from derive.latex.tree import Node

EXHAUSTED = "it needs more than the limit on the work for one equation"
_MAX_HELPERS = 2
_SLIP = 5  # symbols
_IN_CASES = "it holds at some test points and not at others"
#: The ends of those doubts that an edit removes.
_MENDABLE = ("is not defined", _IN_CASES, "pair them", "at the test points")
_MISREAD = (
    "it may be something else than it seems to be, since no small edit makes it that",
    "its sides differ, but a name or a letter in it may have a meaning that was not found",
)


class State(Enum):
    #: It has the value of a target, which may itself rest on earlier lines as they are printed.
    MATCHED = auto()
    #: It does after some edits, in its own text or in a helper's.
    MISPRINTED = auto()
    MISDERIVED = auto()
    #: It differs, but is not meant to be equal: it sets a condition, or names something else.
    EXCUSED = auto()
    #: It is a name, or a value that the others are set to, and no part of the claim.
    IGNORED = auto()
    UNTESTED = auto()


@dataclass(frozen=True, eq=False)
class Account:
    trial: Trial
    state: State
    bits: float = 0
    #: How the formula is true, after any edits; and the comparison that shows it false.
    match: Match | None = None
    shown: Match | None = None
    edits: tuple[Edit, ...] = ()
    kinds: tuple[Kind, ...] = ()
    renaming: Renaming | None = None
    #: The helper in whose text the edits are, if they are not in the line's own.
    helper: Line | None = None
    #: Why it is excused or untested.
    reason: str = ""
    #: The edits do more than undo a slip.
    is_rewritten: bool = False
    #: The readings that have a value where it fails.
    readings: tuple[Node, ...] = ()

    @property
    def check(self) -> Check:
        return self.trial.check

    @property
    def is_fault(self) -> bool:
        return self.state in (State.MISPRINTED, State.MISDERIVED)

    @cached_property
    def is_accusable(self) -> bool:
        """In a manuscript, no name is, and nothing that is approximate or may assume something."""
        check, trial = self.check, self.trial
        is_loose = check.relation == "propto" and not trial.aim.allowances
        claim = trial.line.claim
        is_untied = trial.aim.about in claim.about[len(claim.about) - claim.untied :]
        own = trial.line.script.distributions.get(trial.aim.about)
        is_stating = (
            own and not own.mended and own.stated.get(trial.aim.meaning.kind) == claim.label
        )
        is_spared = is_stating or is_loose or is_untied or check.is_name
        if not trial.line.claim.is_open:
            return self.is_fault
        if not self.is_fault or check.relation == "approx" or is_spared:
            return False
        doubts = _assumptions(self, self.shown, 1) if self.shown else ()
        return all(r.endswith(_MENDABLE) for _, r in doubts)


def written(check: Check) -> float:
    """The bits that it takes to write a formula out."""
    return 0 if check.is_name else costs.SYMBOL * check.length


def unexplained(trial: Trial) -> float:
    """The bits of a formula that does not equal its aim. Of two sides, the longer is counted."""
    return max(written(trial.check), written(_opposite(trial))) if written(trial.check) else 0


def _opposite(trial: Trial) -> Check:
    return trial.line.checks[trial.aim.side - 1] if trial.aim.side else trial.check


def examine(trial: Trial) -> Account:
    """Whether some reading is true or follows from earlier lines. If none is, it is misderived."""
    check = trial.check
    reason = check.error or nodes.unsupported((*check.supported, *check.readings, nodes.ZERO)[0])
    reason = reason or ("" if check.is_equality else "it is an inequality")
    try:
        if reason := reason or nodes.unsupported(trial.direct.value):
            return _untested(trial, reason)
        found = trial.among(trial.readings, [trial.direct])
        found = found or trial.among(trial.readings, [*trial.narrowed, *trial.indirect])
        return _matched(trial, found) if found else _failed(trial, trial.readings)
    except Exhausted:
        return _untested(trial, EXHAUSTED)


def _untested(trial: Trial, reason: str) -> Account:
    state = State.IGNORED if trial.check.is_name and trial.line.claim.is_open else State.UNTESTED
    return Account(trial, state, unexplained(trial), reason=reason)


def _matched(trial: Trial, match: Match) -> Account:
    target, value = match.target, match.comparison.printed
    is_sought = trial.line.claim.is_open and not (trial.aim.side or target.setting.constraints)
    if is_sought and value is not None and not trial.check.is_value and abs(value) < 1e-12:
        return _untested(trial, "it is zero at the test points, which shows nothing")
    is_constant = not (nodes.free_keys(target.value) and trial.keys(match.reading))
    if is_sought and is_constant and trial.hypothesis.cue < costs.LETTER:
        found = _untested(trial, "it is a constant, which many things equal")
        return replace(found, bits=found.bits + costs.COMMON)
    is_inexact = match.allowance != EXACT or target.sources or target.assumed
    bits = costs.INHERITED if target.false_sources else costs.CONSTANT * bool(is_inexact)
    return Account(trial, State.MATCHED, bits, match)


def _failed(trial: Trial, readings: Sequence[Node]) -> Account:
    def failures() -> list[Match]:
        tries = [m for m in trial.record if any(m.reading is node for node in readings)]
        differing = [m for m in tries if m.comparison.result is Result.DIFFER]
        return differing or [m for m in tries if m.comparison.result is Result.VALUELESS]

    formulas = trial.expand(readings[0], trial.aim.world), trial.direct.value
    is_slow = trial.line.claim.is_open and max(map(nodes.series_depth, formulas)) > 1
    if not is_slow and not any(each.comparison.result is Result.DIFFER for each in failures()):
        # Floats gave no value, so mpmath has the last word.
        trial.record.append(last := trial.compare(readings[0], trial.direct, thorough=True))
        if last.agrees:
            return _matched(trial, last)
    if not any(_is_ground(trial, each.target) for each in failures()):
        reasons = (each.comparison.reason for each in trial.record if each.comparison.reason)
        return _untested(trial, next(reasons, "it could be tested at too few points"))
    evaluable = tuple(node for node in readings if any(m.reading is node for m in failures()))
    target = _main_target(trial, [m.target for m in failures() if m.reading is evaluable[0]])
    shown = trial.compare(evaluable[0], target)
    bits = costs.MISDERIVED + unexplained(trial)
    return Account(trial, State.MISDERIVED, bits, shown=shown, readings=evaluable)


def confirmed(account: Account) -> Account:
    """A difference at all the points and at higher precision, which alone may be reported."""
    trial, shown = account.trial, account.shown
    if shown is None or account.helper:
        return account
    try:
        shown = trial.compare(shown.reading, shown.target, thorough=True)
    except Exhausted:
        return _untested(trial, EXHAUSTED)
    if shown.agrees:
        return _matched(trial, shown)
    if shown.comparison.result not in FAILURES:
        return _untested(trial, "a difference was not confirmed at higher precision")
    return replace(account, shown=shown)


def _is_ground(trial: Trial, target: Target) -> bool:
    """Whether differing from a target shows a mistake: it is the truth, or the stated source."""
    return target is trial.direct or any(k in trial.sources for k in target.false_sources[:1])


def _main_target(trial: Trial, targets: Sequence[Target]) -> Target:
    """The target against which a mistake is shown.

    That is the truth, on the scale of a parent line that is equivalent to it. For a step in an
    argument that has already left the truth, it is the step before.
    """
    for target in targets:
        is_stated = any(label in trial.sources for label in target.sources[:1])
        if is_stated and not target.false_sources and not target.open_sources:
            return target
    sound = [target for target in targets if _is_ground(trial, target)] or list(targets)
    base = trial.table.signature(trial.aim.value).base
    is_step = isinstance(base, nodes.Reference) or trial.aim.meaning.kind == "expression"
    return next((target for target in sound if target.sources and is_step), sound[0])


def mended(account: Account, helpers: Sequence[Line], *, only_small: bool) -> Account:
    """A misderived formula as a misprinted one, if other letters or some edits make it true."""
    trial, renaming = account.trial, None
    mender = Mender(trial)
    with suppress(Exhausted):
        if trial.undefined(trial.readings[0]):
            if renamed := mender.renamed():
                state = State.MISPRINTED if renamed[0].slips else State.MATCHED
                bits = _matched(trial, renamed[1]).bits + costs.STRAY
                return Account(trial, state, bits, renamed[1], renaming=renamed[0])
            if renaming := next((each for each in mender.renamings() if each.is_forced), None):
                trial.among([renaming.formula], trial.targets)
                account = replace(_failed(trial, [renaming.formula]), renaming=renaming)
        if account.shown:
            return _edited(mender, account, helpers, only_small) or account
    return account


def _edited(
    mender: Mender, account: Account, helpers: Sequence[Line], only_small: bool
) -> Account | None:
    assert account.shown is not None
    trial, made = account.trial, account.renaming.edits if account.renaming else ()
    best = mender.mend(account.readings, account.shown.target, made, only_small=only_small)
    helper = None
    for each in helpers[:_MAX_HELPERS] if best is None or best.candidate.cost > 1 else ():
        with suppress(Exhausted):
            other = mender.mend_helper(account.readings[0], each)
            if other and (best is None or _is_likelier(other, best, each)):
                best, helper = other, each
    if best is None:
        return None
    edits, kinds = best.candidate.edits, best.candidate.kinds
    removed = removed_symbols((helper or trial.line).claim.text, edits)
    length, claim = trial.check.length, trial.line.claim
    is_rewritten = False
    added = 0 if helper else nodes.symbol_count(best.match.reading) - length + removed
    bits = costs.of_edits(best.candidate.cost, len(kinds), length, removed, added)
    if claim.is_open:
        # Only what the edits leave of this very formula is evidence for them.
        is_swap = set(kinds) == {Kind.SYMBOL}
        lost, gained = weights.changed_letters(trial, best.reading, best.match)
        bits += costs.LOST_LETTER if lost and not is_swap else costs.STRAY * len(lost | gained)
        # Without one of its letters, a formula may well be meant for a special case.
        is_rewritten = (
            removed > _SLIP or added > 3 * _SLIP or bool(gained and not (is_swap or helper))
        )
        # A letter of the author's that is neither a parameter nor an index has some meaning.
        is_rewritten |= bool(lost - {*trial.aim.world.model.keys, *INDICES})
        is_rewritten |= Kind.OTHER in kinds and removed + added > _SLIP
        is_sought = not (trial.aim.side or trial.hypothesis.cue >= costs.CUED)
        is_rewritten |= (
            is_sought and best.match.allowance != EXACT and not trial.direct.is_scale_free
        )
        is_rewritten |= weights.is_transformed(trial, edits, kinds)
        credit = min(written(trial.check), written(_opposite(trial)) or float("inf"))
        bits += unexplained(trial) - credit + costs.ASIDE * claim.aside
        if bits >= account.bits:
            return None
    bits = min(bits, account.bits) + costs.INHERITED * bool(best.match.target.false_sources)
    shown = account.shown if helper else trial.compare(best.reading, best.match.target)
    found = replace(account, state=State.MISPRINTED, bits=bits, match=best.match, shown=shown)
    return replace(found, edits=edits, kinds=kinds, helper=helper, is_rewritten=is_rewritten)


def _is_likelier(in_helper: Mend[Match], rival: Mend[Match], helper: Line) -> bool:
    """A factor that a series lacks belongs in its coefficients, if it has them."""
    is_coefficient = any(n.indices for n in helper.names) and nodes.series_depth(rival.reading)
    return in_helper.candidate.cost < rival.candidate.cost + (0.01 if is_coefficient else -0.01)


def innocent(account: Account) -> Account | None:
    """The cheapest account of a formula that differs, in which its author made no mistake."""
    bits, state, reason = min(_innocent(account), key=lambda row: row[0], default=(0, None, ""))
    if state is None:
        return None
    return Account(account.trial, state, bits, shown=account.shown, reason=reason)


def _innocent(account: Account) -> Iterator[tuple[float, State, str]]:
    trial, shown = account.trial, account.shown
    check, line, aim, length = trial.check, trial.line, trial.aim, unexplained(trial)
    if shown is None:
        return
    for bits, reason in _assumptions(account, shown, length):
        # A left side that has no value here is only a name.
        is_name = check.is_name and line.claim.is_open and not aim.side
        yield bits, State.IGNORED if is_name else State.EXCUSED, reason
    if not line.claim.is_open:
        return
    if account.state is State.MISDERIVED and not check.is_name:
        bits = weights.of_misreading(trial, account.readings[0])
        yield bits + length, State.EXCUSED, _MISREAD[bool(aim.side)]
    if check.is_name:
        # Authors take a name up again, but E(X) does not come to mean the variance.
        state = State.IGNORED if trial.hypothesis.is_named else State.EXCUSED
        yield costs.OTHER_SUBJECT, state, "its left side may be about something else"
    elif aim.side and line.checks[aim.side - 1].is_name:
        yield (
            costs.OTHER_SUBJECT + length,
            State.EXCUSED,
            "its left side may be about something else",
        )
    elif aim.side and not aim.level:
        bits = costs.NO_CALCULATION * _is_calculation(trial)
        yield bits + length, State.EXCUSED, "its sides differ, but it may be an equation to solve"
    ours, theirs = trial.keys(account.readings[0]), nodes.free_keys(trial.direct.value)
    is_sample = nodes.SAMPLE in ours and not theirs & {
        nodes.SAMPLE,
        *trial.frame.roles.letters.values(),
    }
    if aim.side and is_sample and not any(key.endswith("_") for key in theirs):
        yield 0, State.EXCUSED, "it equates a quantity with a statistic, which holds at an estimate"
    if check.is_value and not check.sides[0].is_first:
        yield min(length, 3), State.IGNORED, "it sets a value, and so may be an equation to solve"


def _assumptions(account: Account, shown: Match, length: float) -> Iterator[tuple[float, str]]:
    """What the author may take for granted, and the audit does not know."""
    trial, comparison, aim = account.trial, shown.comparison, account.trial.aim
    name, keys = trial.line.letters.plain_name, trial.keys(account.readings[0])
    if trial.check.relation == "approx" or (
        trial.check.relation == "propto" and not aim.allowances
    ):
        yield 0, "it is only claimed as an approximation, or up to a factor"
    if not all(side.fragment.is_balanced for side in trial.check.sides):
        yield 0, "its brackets do not pair, and it is true in none of the ways to pair them"
    if aim.constraints and aim.world.model.bounding:
        yield 0, "an estimate that is an end of the support solves no equation"
    if nodes.BASELINE in nodes.free_keys(shown.target.value) - keys:
        yield 0, "no distribution was found for it"
    for label in sorted(trial.seen.quoted - set(trial.sources)):
        if label in trial.standings and trial.standings[label].differs:
            yield costs.STRAY, f"it uses ({label}), which is undecided"
    slope = trial.table.signature(aim.value)
    if absent := sorted(set(slope.keys) - trial.keys(slope.base)):
        yield 0, f"it is not clear what depends on {name(absent[0])}"
    if undefined := sorted(map(name, trial.undefined(account.readings[0]))):
        verb = "are" if undefined[1:] else "is"
        yield min(length, 3 * costs.STRAY), f"{' and '.join(undefined)} {verb} not defined"
    shared = keys if trial.line.claim.is_open else frozenset()
    if guessed := sorted(map(name, shown.target.guessed - shared)):
        yield length, f"it depends on {' and '.join(guessed)}, which nothing defines"
    if comparison.result is Result.VALUELESS:
        yield length, comparison.reason
    elif comparison.agreed >= comparison.differed or any(
        m.comparison.agreed > 1 for m in trial.record
    ):
        has_cases = any(getattr(p, "function", "") == "where" for p in account.readings[0].walk())
        yield length, _IN_CASES if has_cases else f"{_IN_CASES}, so it may assume a condition"
    elif comparison.printed.imag and not comparison.derived.imag:
        yield length, "it is not a real number at the test points, so it may assume a condition"
    if aim.meaning.kind == "mode":
        yield length, "it differs from one stationary point of the density, which may have others"
    if account.readings[0] is not trial.readings[0] and not account.renaming:
        yield length, "its likeliest reading has no value at the test points"


def _is_calculation(trial: Trial) -> bool:
    """Whether an equation says what something comes to: it is a chain, or works an operator out."""
    sides = (trial.aim.value, trial.readings[0])
    operators = {nodes.Quadrature, nodes.Slope}
    is_worked = any(nodes.kinds_in(s) & operators or nodes.series_depth(s) for s in sides)
    return bool(is_worked) or len(trial.line.checks) > 2
