"""The sentences that explain each verdict."""

from contextlib import suppress
from dataclasses import replace
from itertools import chain

from derive.audit.bind.lines import EQREF, Line
from derive.audit.claims import Meaning
from derive.audit.evaluate import nodes
from derive.audit.evaluate.allowances import EXACT, PROPORTIONAL
from derive.audit.evaluate.comparison import FAILURES, Result
from derive.audit.evaluate.evaluator import Exhausted
from derive.audit.findings import Kind, Verdict, Witness
from derive.audit.match.accounts import Account, State
from derive.audit.match.targets import Target
from derive.audit.match.trial import Match, Trial
from derive.audit.report import wording
from derive.audit.report.subjects import cited, listed, names, subject
from derive.audit.verdict import Decision
from derive.symbolic.family import DEFINITIONS

#: For each start of a reason why a line is undecided, the one fact that would decide it.
_DECIDING = {
    "no distribution": "Its distribution, given by --family or by a pdf, would decide it.",
    "its left side": "Knowing which distribution or line its left side is about would decide it.",
    "its sides differ": "Knowing whether it is an identity would decide it.",
    "it sets a value": "Knowing whether it is an identity would decide it.",
    "it equates": "Knowing which estimator it defines would decide it.",
    "it uses": "A verdict on that line would decide it.",
    "it is only claimed": "An exact statement would decide it.",
    "it is an inequality": "Only equations are compared.",
    "its brackets": "The missing bracket would decide it.",
    "there is a fault": "",
    "it may be something": "Knowing what it is meant as would decide it.",
}
_BY_WORD = {
    "defin": "A definition of that would decide it.",
    "depends on": "A formula that shows the dependence would decide it.",
    "distribution of": "That distribution would decide it.",
    "condition": "The range that it assumes would decide it.",
    "no value": "A range of its letters in which it has a value would decide it.",
}
_UNKNOWN = "It equals nothing that derive knows. Knowing what it is meant as would decide it."


def unsettled(line: Line, decision: Decision, reason: str) -> str:
    """Why a line is neither true nor false, and what would decide it."""
    claim, account = line.claim, decision.account
    if decision.verdict is Verdict.DEFINITION:
        return "It defines a name, and claims nothing that can be checked."
    if not line.is_legible:  # A reader gives a clause. What a claims file says is shown apart.
        is_clause = (claim.damage or "")[:1].islower() and claim.file is not None
        return (
            f"It could not be read: {claim.damage}."
            if is_clause
            else "The copy is too damaged to read."
        )
    if decision.verdict is Verdict.UNREADABLE:
        reason = (account.reason if account else "") or line.error or "it holds no formula"
        return f"It could not be read: {reason}."
    if decision.rival and decision.explanation.hypothesis and decision.rival.hypothesis:
        one, other = (
            subject(line, e.hypothesis.aim.meaning)
            for e in (decision.explanation, decision.rival)
            if e.hypothesis
        )
        said = f"It may be {one} or {other}, and is false as only one of them."
        return f"{said} Knowing which would decide it."
    if account and account.match and account.match.target.open_sources:
        sources = cited(account.match.target.open_sources)
        return f"It follows from {sources}, which is undecided. {_DECIDING['it uses']}"
    unsupported = (
        nodes.unsupported(c.readings[0]) for c in line.checks[-1:] if c.readings and claim.is_open
    )
    if reason := reason or (account.reason if account else next(unsupported, "")):
        return f"It could not be checked: {reason}. {_deciding(reason)}".rstrip()
    return claim.note or _UNKNOWN


def _deciding(reason: str) -> str:
    by_start = (fact for start, fact in _DECIDING.items() if reason.startswith(start))
    by_word = (fact for word, fact in _BY_WORD.items() if word in reason)
    return next(chain(by_start, by_word), "A closed form for it would decide it.")


def suspect(decision: Decision, said: str) -> str:
    rival = decision.rival.accounts if decision.rival else ()
    reason = next((each.reason for each in rival[::-1] if each.reason), "")
    reason = reason or "it may be something that derive does not know"
    return f"It is probably false. {said} However, {reason}. {_deciding(reason)}"


def true(account: Account, meaning: Meaning | None) -> str:
    trial, match = account.trial, account.match
    assert match is not None and meaning is not None
    line, target, aim = trial.line, match.target, _aim(trial.line, meaning)
    own = line.script.distributions.get(trial.aim.about)
    if target.open_sources:
        said = f"It is {aim} as that is printed"
    elif match.allowance == EXACT and target.sources:
        said = f"It matches {_source(target)}, so it gives the same estimate"
    elif match.allowance == PROPORTIONAL or (
        match.allowance != EXACT and meaning.kind == "posterior"
    ):
        said = f"It is proportional to {aim}, as it claims"
    elif match.allowance != EXACT:
        how = wording.difference(match.allowance, match.comparison)
        said = f"It is {aim} but for {how}, so it gives the same estimate"
    elif trial.aim.constraints:
        said = "It holds at the estimate, on every test sample"
    elif meaning.kind in ("identity", "normalised"):
        said = "Its sides agree" if meaning.kind == "identity" else "It integrates to 1"
        said += " at every test point"
    elif own and next(iter(own.stated.items())) == (meaning.kind, line.label):
        said = f"It is valid as {aim}, and the distribution is taken from it"
    else:
        said = f"It equals {aim} at every test point"
    return f"{said}, for {confined} only." if (confined := assumption(account)) else f"{said}."


def inherited(source: str, root: str | None) -> str:
    cause = "" if root == source else f" because ({root}) is"
    return f"It follows correctly from ({source}), which is false{cause}."


def mistaken(account: Account, name: Meaning | None) -> str:
    """`name` is what the side that it should equal is, if it is one."""
    trial, match, meaning = account.trial, account.match, account.trial.aim.meaning
    line, side = trial.line, trial.check.numbers[-1]
    said = [_mistaken_for(account)]
    if meaning.kind == "normalised":
        said = ["It does not integrate to 1."]
    elif trial.aim.side and name and name.kind != "identity":
        said = [f"{f'Side {side}' if line.checks[2:] else 'It'} is not {_aim(line, name)}."]
    elif trial.aim.side:
        said = [f"Side {side} differs from side {trial.aim.side}."]
    elif match and meaning != line.claim.meaning and not line.claim.is_open:
        said.append(f"It is closest to {_aim(line, meaning)}.")
    if match is None:
        return " ".join(filter(None, [*said, _unmended(account), "No small edit mends it."]))
    slips = account.renaming.slips if account.renaming else ()
    kinds = (*account.kinds, Kind.SYMBOL) if slips else account.kinds
    said.append(wording.mistakes(line, (*account.edits, *slips), kinds))
    if false := match.target.false_sources:
        said.append(f"Mended, it follows from ({false[0]}), which is itself false.")
    elif match.allowance != EXACT:
        said.append(
            f"Mended, it is right but for {wording.difference(match.allowance, match.comparison)}."
        )
    return " ".join(filter(None, said))


def _unmended(account: Account) -> str:
    trial, shown = account.trial, account.shown
    if trial.aim.side or shown is None:
        return ""
    fault = f"It is not {_aim(trial.line, trial.aim.meaning)}"
    parents = dict.fromkeys(k for each in trial.targets for k in each.sources if k in trial.sources)
    if shown.target.sources:
        return f"{fault}, even taking {_source(shown.target)}."
    return (
        f"{fault}, nor does it follow from {cited(parents)} as printed." if parents else f"{fault}."
    )


def notes(account: Account) -> list[str]:
    """What had to be assumed in order to compare a formula, or why it was not compared."""
    trial, match = account.trial, account.match or account.shown
    line, side = trial.line, trial.check.sides[-1]
    if account.state in (State.UNTESTED, State.EXCUSED) and not side.is_first:
        return [f"Side {side.number}: It could not be checked: {account.reason}."]
    if match is None or account.state is State.IGNORED:
        return []
    target, found = (
        match.target,
        [trial.aim.note, *(account.renaming.notes if account.renaming else ())],
    )
    if not side.fragment.is_balanced:
        found.append("Its brackets do not pair. It was read with one added or dropped.")
    if target.guessed and not trial.aim.side:
        found.append(f"It was checked for arbitrary values of {names(line, target.guessed)}.")
    if nodes.BASELINE in nodes.free_keys(target.value):
        found.append("It was checked under three different baselines.")
    if target.assumed:
        found.append(f"It was checked for {assumption(account)}.")
    if target.open_sources:
        found.append(f"({target.open_sources[0]}) itself is undecided.")
    if target.world.expectation != (line.expectation or "integral"):
        found.append(f"E[…] is read as a {target.world.expectation} over the sample.")
    if target.world.prior and len(line.claim.priors) != 1:
        found.append(f"The prior is taken to be {wording.formula(target.world.prior.text)}.")
    return list(filter(None, found))


def assumption(account: Account) -> str | None:
    match, line = account.match or account.shown, account.trial.line
    assumed = match.target.assumed if match else ()
    whole = [key for key, values in assumed if len(values) > 1]
    fixed = [f"{names(line, [key])} = {values[0]:g}" for key, values in assumed if len(values) == 1]
    return listed([*fixed, *([f"whole values of {names(line, whole)}"] if whole else [])]) or None


def reliance(line: Line) -> list[str]:
    """Says so if a verdict is only as good as what a transcriber wrote."""
    ancestry = line.ancestry if line.claim.uses is None else []
    stating = [each for each in ancestry if each.claim.meaning.equals and not each.is_unclaimed]
    found = []
    for each in stating[:1]:
        text = wording.formula(EQREF.sub(r"(\1)", each.claim.meaning.equals or ""))
        which = "it" if each is line else f"({each.label})"
        found.append(
            f"The verdict rests on the transcriber's word that {which} should equal {text}."
        )
    if read := [each.label for each in ancestry if each.claim.reading is not None]:
        found.append(f"The verdict rests on the transcriber's reading of {cited(read)}.")
    return found


def besides(account: Account) -> list[str]:
    """The comparison with the meaning that a line has besides. Its derivatives get that one's."""
    line, wrt = account.trial.line, tuple[str, ...]()
    for each in line.ancestry:
        meaning, also = each.claim.meaning, each.claim.also
        if also or meaning.kind not in ("derivative", "expression") or meaning.equals:
            break
        wrt = (*meaning.wrt, *wrt)
    if also and wrt:
        of = also.of if also.kind == "derivative" else also.kind
        also = replace(also, kind="derivative", of=of, wrt=(*also.wrt, *wrt))
    found = also and _compared(account, also)
    if not (also and found) or found.comparison.result is Result.UNKNOWN:
        return []
    verb = "also agrees with" if found.agrees else "differs from"
    return [f"It {verb} {subject(line, also)}, as derive derives it."]


def _compared(account: Account, meaning: Meaning) -> Match | None:
    trial = account.trial
    frame = replace(
        trial.frame, others=trial.frame.others | trial.undefined(trial.readings[0]) - {nodes.X}
    )
    with suppress(Exhausted):
        for aim in trial.table.aims(frame, meaning, is_shared=False)[:1]:
            other = Trial(
                trial.table,
                replace(trial.hypothesis, frame=frame, aim=aim),
                trial.check,
                trial.comparer,
            )
            return other.among(trial.readings[:1], [other.direct]) or other.record[0]
    return None


def witness(trial: Trial, match: Match) -> Witness | None:
    comparison, target = match.comparison, match.target
    if comparison.result not in FAILURES or comparison.point is None:
        return None
    keys = nodes.free_keys(trial.expand(match.reading, target.world)) | nodes.free_keys(
        target.value
    )
    shown = [*target.world.model.keys, *sorted(keys)]
    values = comparison.printed, comparison.derived
    return wording.witness(trial.line, trial.frame.roles, comparison.point, shown, *values)


def _aim(line: Line, meaning: Meaning) -> str:
    is_stated = meaning.equals and meaning.kind == "expression"
    return wording.formula(meaning.equals or "") if is_stated else subject(line, meaning)


def _source(target: Target) -> str:
    return f"({target.sources[0]}) as {'mended' if target.is_mended else 'printed'}"


def _mistaken_for(account: Account) -> str:
    """Says so if one function of the variable has been printed for another."""
    own = account.trial.aim.meaning
    for kind in DEFINITIONS if own.kind in DEFINITIONS and account.shown else ():
        found = _compared(account, meaning := Meaning(kind, negated=own.negated))
        if found and found.agrees:
            return f"As printed it is {subject(account.trial.line, meaning)}."
    return ""
