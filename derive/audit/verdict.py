"""Explanations give a verdict. Nothing else decides one, or changes it."""

from collections.abc import Sequence
from dataclasses import dataclass

from derive.audit.bind.lines import Line
from derive.audit.evaluate.allowances import EXACT
from derive.audit.findings import Verdict
from derive.audit.match import costs
from derive.audit.match.accounts import Account, State
from derive.audit.match.explanations import Explanation

GRAVITY = (Verdict.WRONG, Verdict.INHERITED, Verdict.EQUIVALENT, Verdict.CORRECT)
_FALSE, _TRUE = GRAVITY[:2], GRAVITY[2:]
#: With cues of so many bits, a line claims something even if later lines use its name.
_CLAIMING = 8


@dataclass(frozen=True)
class Decision:
    verdict: Verdict
    explanation: Explanation
    #: The account that the verdict rests on, if there is one.
    account: Account | None = None
    #: The cheapest explanation with another verdict, where that is too near to rule out.
    rival: Explanation | None = None
    #: It is undecided, though its cheapest explanation is a mistake.
    is_suspect: bool = False


def decide(line: Line, explanations: Sequence[Explanation]) -> Decision:
    """The verdict of the cheapest explanation, if that is cheap enough beside the others."""
    ranked = sorted(explanations, key=lambda each: each.bits)
    best, *others = (_implied(line, each) for each in ranked)
    is_false = best.verdict in _FALSE
    if is_false:
        # Where every other explanation is as little tested, the accusation stands alone.
        rivals, needed = [each for each in others if each.verdict not in _FALSE], costs.TO_ACCUSE
        if best.verdict is Verdict.INHERITED and not best.explanation.is_fault:
            needed = costs.TO_CONFIRM
    else:
        rivals = [each for each in others if best.verdict in _TRUE and each.verdict in _FALSE]
        needed = costs.TO_CONFIRM
    if not rivals or rivals[0].explanation.bits - best.explanation.bits >= needed:
        return best
    is_suspect = is_false and rivals[0].verdict is not Verdict.CORRECT
    return Decision(
        Verdict.UNDECIDED, best.explanation, best.account, rivals[0].explanation, is_suspect
    )


def _implied(line: Line, explanation: Explanation) -> Decision:
    """What would follow if an explanation were the only one."""
    found = [each for each in explanation.accounts if each.state is not State.IGNORED]
    decided = [(verdict, each) for each in found if (verdict := _of_account(each)) in GRAVITY]
    # A chain is confirmed only if its result is, and no link is known to be broken.
    results = [each for each in found if each.state is State.EXCUSED] or found[-1:]
    if line.claim.uses is None:
        results = sorted(found, key=lambda each: each.check.span.start - each.check.span.end)
    if false := [pair for pair in decided if pair[0] in _FALSE]:
        verdict, account = min(false, key=lambda p: (GRAVITY.index(p[0]), p[1].shown is None))
        return Decision(verdict, explanation, account)
    if results and _of_account(results[0]) in _TRUE:
        verdict, account = min(decided[::-1], key=lambda pair: GRAVITY.index(pair[0]))
        return Decision(verdict, explanation, account)
    if results:
        is_read = bool(results[0].check.readings)
        return Decision(
            Verdict.UNDECIDED if is_read else Verdict.UNREADABLE, explanation, results[0]
        )
    ignored = next((each for each in explanation.accounts if not each.check.is_name), None)
    return Decision(_of_unchecked(line, explanation), explanation, ignored)


def _of_account(account: Account) -> Verdict:
    if account.is_fault:
        return Verdict.INHERITED if account.helper else Verdict.WRONG
    if account.state is not State.MATCHED or account.match is None:
        return Verdict.UNDECIDED
    target = account.match.target
    if target.false_sources:
        return Verdict.INHERITED
    if target.open_sources:  # A line can be differentiated as printed, whatever it is.
        is_own = target.open_sources[0] in account.trial.sources
        return Verdict.CORRECT if is_own else Verdict.UNDECIDED
    is_special = any(len(values) == 1 for _, values in target.assumed)
    is_exact = account.match.allowance == EXACT and not (target.sources or is_special)
    return Verdict.CORRECT if is_exact else Verdict.EQUIVALENT


def _of_unchecked(line: Line, explanation: Explanation) -> Verdict:
    """Nothing in the line was compared with anything."""
    claim = line.claim
    if not line.is_legible:
        return Verdict.UNREADABLE
    if claim.meaning.kind == "definition" and not claim.is_open:
        return Verdict.DEFINITION
    is_unread = not any(side.readings for side in line.sides[-1:])
    if is_unread and (
        claim.is_open or claim.meaning.kind != "unknown" or (line.error and claim.file)
    ):
        return Verdict.UNREADABLE
    if claim.is_open and line.is_layout:
        return Verdict.DEFINITION
    is_named = bool(line.names) and not (line.checks[0].is_name and not line.heads[0])
    most = _CLAIMING if line.script.is_used(line) else costs.LETTER
    is_plain = claim.is_open and is_named and explanation.cue < most
    return Verdict.DEFINITION if is_plain else Verdict.UNDECIDED
