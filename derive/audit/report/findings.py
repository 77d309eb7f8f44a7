"""A decision in words, with its correction and its witness."""

from contextlib import suppress
from dataclasses import replace

from derive.audit.bind.lines import Line
from derive.audit.claims import Meaning
from derive.audit.evaluate import nodes
from derive.audit.evaluate.evaluator import Exhausted
from derive.audit.findings import Edit, Finding, Kind, Verdict, apply_edits
from derive.audit.match.accounts import Account, State
from derive.audit.match.mender import Mender
from derive.audit.match.targets import Target
from derive.audit.report import sentences, wording
from derive.audit.report.subjects import meaning_of, subject
from derive.audit.verdict import GRAVITY, Decision


def finding(line: Line, decision: Decision, reason: str = "") -> Finding:
    """`reason` says why nothing could be tested, if something stood in the way."""
    claim, verdict, account = line.claim, decision.verdict, decision.account
    is_decided = verdict in GRAVITY
    is_known = is_decided or decision.is_suspect or not claim.is_open
    blank = replace(
        _blank(line, verdict),
        subject=subject(line, meaning_of(decision) or claim.meaning) if is_known else "",
    )
    own = (claim.note,) if claim.note and not (is_decided and claim.uses is not None) else ()
    if account is None or not (is_decided or decision.is_suspect):
        said = sentences.unsettled(line, decision, reason)
        return replace(blank, explanation=said, notes=() if said == claim.note else own)
    accounts = decision.explanation.accounts
    notes = [*own, *(note for each in accounts for note in sentences.notes(each))]
    notes += sentences.besides(account) + sentences.reliance(line)
    found = replace(
        blank, notes=tuple(dict.fromkeys(notes)), assumption=sentences.assumption(account)
    )
    if account.is_fault or (account.match and account.match.target.false_sources):
        found = _corrected(_false(found, account, meaning_of(decision)), accounts)
    else:
        found = replace(found, explanation=sentences.true(account, meaning_of(decision)))
    if decision.is_suspect:
        said = sentences.suspect(decision, found.explanation)
        return replace(found, explanation=said, suspect=True, inherits=None)
    return found


def _blank(line: Line, verdict: Verdict) -> Finding:
    claim = line.claim
    return Finding(
        *(claim.label, verdict, ""),
        printed=claim.latex,
        line=claim.line,
        file=claim.file,
        reading=claim.reading,
        damage=claim.damage,
        page=claim.page,
        regions=claim.regions,
    )


def _false(found: Finding, account: Account, meaning: Meaning | None) -> Finding:
    trial, match = account.trial, account.match
    witness = sentences.witness(trial, account.shown) if account.shown else None
    if account.helper:
        cause = account.helper.label
        said = f"It is false only because of the mistake in ({cause}), which it uses."
        return replace(found, explanation=said, inherits=cause, witness=witness)
    if account.state is State.MATCHED and match:
        source = _earliest_cause(account)
        root = trial.standings[source].root
        with suppress(Exhausted):
            shown = trial.compare(match.reading, trial.direct)
            witness = None if trial.direct.sources else sentences.witness(trial, shown)
        return replace(
            found, explanation=sentences.inherited(source, root), inherits=root, witness=witness
        )
    kinds = account.kinds or ([Kind.SYMBOL] if match else [Kind.OTHER])
    # A fault in a later link of a chain is on that link's line of the file.
    claim, side = trial.line.claim, account.check.sides[-1]
    is_later = found.line and claim.file and side.number > 2
    rows = claim.text.count("\n", 0, side.fragment.span.start) if is_later else 0
    return replace(
        found,
        explanation=sentences.mistaken(account, meaning),
        kind=Kind.SIGN if Kind.SIGN in kinds else kinds[0],
        witness=witness,
        minor=account.shown is None,
        line=found.line and found.line + rows,
    )


def _earliest_cause(account: Account) -> str:
    """A slip may drop out of a derivative, which then owes its fault to an earlier one."""
    trial, match = account.trial, account.match
    assert match is not None

    def origin(target: Target) -> int:
        return trial.line.script[trial.standings[target.false_sources[0]].root or ""].place

    nearest = {origin(each): each for each in trial.indirect[::-1] if len(each.false_sources) == 1}
    with suppress(Exhausted):
        for place, target in sorted(nearest.items()):
            if place < origin(match.target) and trial.among([match.reading], [target]):
                return target.false_sources[0]
    return match.target.false_sources[0]


def _corrected(found: Finding, accounts: tuple[Account, ...]) -> Finding:
    """With the edits of all its sides, or else with the derived formula in the place of a side."""
    edits, derived, implicit = list[Edit](), list[Edit](), None
    for each in accounts:
        mender, match = Mender(each.trial), each.match
        if each.state is State.MISPRINTED and not each.helper:
            edits += (*each.edits, *(each.renaming.slips if each.renaming else ()))
        is_inherited = each.state is State.MATCHED and match and match.target.false_sources
        target = each.shown.target if each.shown else each.trial.direct
        is_closed = not target.sources and nodes.Quadrature not in nodes.kinds_in(target.value)
        with suppress(Exhausted):
            if each.state is State.MISDERIVED or (is_inherited and is_closed):
                if latex := mender.derived(target):
                    derived.append(
                        Edit(*each.check.span, latex + (" = 0" if each.check.sides[1:] else ""))
                    )
                implicit = implicit or (None if latex else mender.implicit(target))
    corrected = apply_edits(found.text, edits + derived) if edits or derived else implicit
    said = found.explanation
    if found.kind is Kind.OTHER and not (edits or derived):
        said = said.replace("mends it.", "mends it, and no short closed form was found.")
    return replace(
        found, edits=() if derived else tuple(sorted(edits)), corrected=corrected, explanation=said
    )


def of_helper(helper: Line, verdict: Verdict, account: Account, user: Finding) -> Finding:
    """The finding on a helper whose mistake has shown in a line that uses it."""
    mistakes = wording.mistakes(helper, account.edits, account.kinds)
    return replace(
        _blank(helper, verdict),
        explanation=f"{mistakes} Mended, it makes ({user.label}) true.",
        subject="a definition",
        kind=Kind.SIGN if Kind.SIGN in account.kinds else account.kinds[0],
        edits=account.edits,
        corrected=apply_edits(helper.claim.text, account.edits),
        witness=user.witness,
        notes=(f"The witness has the values of ({user.label}).",),
    )
