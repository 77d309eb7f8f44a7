"""What a decision leaves behind: a standing for later lines, and a claim to write down."""

from dataclasses import replace

from derive.audit.bind.lines import Line
from derive.audit.bind.scope import usual_role
from derive.audit.claims import Claim, Meaning
from derive.audit.distributions.standing import Standing
from derive.audit.evaluate import nodes
from derive.audit.evaluate.allowances import EXACT
from derive.audit.findings import Finding, Verdict
from derive.audit.match.accounts import State
from derive.audit.match.hypothesis import Hypothesis
from derive.audit.report.subjects import meaning_of
from derive.audit.verdict import GRAVITY, Decision
from derive.latex import tree


def standing_of(line: Line, decision: Decision, finding: Finding) -> tuple[Standing, Claim]:
    hypothesis, account, verdict = (
        decision.explanation.hypothesis,
        decision.account,
        finding.verdict,
    )
    is_decided, is_open = verdict in GRAVITY, line.claim.is_open
    if hypothesis is None or (is_open and not is_decided):
        # It keeps its likeliest names, unless values spoke for others.
        is_borne = any(each.match for each in decision.explanation.accounts)
        is_other = is_borne or not all(each.supported for each in line.checks[-1:])
        chosen = hypothesis.frame.line if hypothesis and is_other else line
        differs = bool(
            account and account.shown and not account.trial.undefined(account.shown.reading)
        )
        is_turn = verdict is not Verdict.DEFINITION and not finding.suspect
        is_turn = is_turn and _may_state_distribution(line)
        standing = Standing(verdict, (*chosen.readings, None)[0], differs=differs, is_turn=is_turn)
        return standing, _as_unclaimed(chosen.claim, finding)
    frame, aim = hypothesis.frame, hypothesis.aim
    alike = [a for a in decision.explanation.accounts if account and a.state is account.state]
    last = next(
        (m for a in alike[::-1] if (m := a.shown or a.match) and not a.check.is_value), None
    )
    is_side = aim.side and not frame.line.checks[aim.side - 1].is_name
    has_truth = not (
        aim.constraints or aim.level or aim.meaning.kind == "normalised" or frame.assumed
    )
    has_truth &= not aim.side or (is_open and (not is_side or finding.is_fault))
    is_equivalent = account and account.match and account.match.allowance != EXACT
    is_mended = (
        is_equivalent
        and account
        and account.edits
        and account.match
        and not account.match.target.false_sources
    )
    standing = Standing(
        verdict,
        last.reading if last and (has_truth or not aim.side) else (*frame.line.readings, None)[0],
        aim.value if has_truth else None,
        meaning_of(decision),
        aim.about,
        line.label if verdict is Verdict.WRONG and not finding.minor else finding.inherits,
        account.match.reading if is_mended and account and account.match else None,
        bool(account and account.shown and not is_decided),
        frame.roles,
        frame.censoring if aim.meaning.censoring == "none" else aim.meaning.censoring,
        assumed=frame.assumed if is_open else (),
    )
    return standing, _as_claimed(hypothesis, decision) if is_open else line.claim


def _may_state_distribution(line: Line) -> bool:
    """Whether a line that was not understood looks like the start of another distribution."""
    if not line.claim.is_open or line.claim.aside:
        return False
    left = [node for side in line.sides[:1] for node in side.readings[:1]]
    is_mass = any(isinstance(each, tree.Probability) and each.relation == "=" for each in left)
    names = (name.symbol for name in line.names if name.symbol and name.formals)
    is_named = any(s.name in "fFgp" and usual_role(s) in ("pdf", "cdf") for s in names)
    return is_mass or (is_named and not line.is_summed and not line.claim.uses)


def _as_unclaimed(claim: Claim, finding: Finding) -> Claim:
    if not claim.is_open:
        return claim
    is_definition = finding.verdict is Verdict.DEFINITION
    meaning, note = Meaning("definition" if is_definition else "unknown"), finding.explanation
    return replace(
        _closed(claim), meaning=meaning, note=None if is_definition else note, special={}
    )


def _as_claimed(hypothesis: Hypothesis, decision: Decision) -> Claim:
    frame, aim = hypothesis.frame, hypothesis.aim
    line, letters = frame.line, frame.roles.letters

    def spelt(text: str) -> str:
        return line.spell(letters.get(text, text)) if text[0] == "<" else text

    meaning = aim.meaning
    meaning = replace(
        meaning, wrt=tuple(map(spelt, meaning.wrt)), rank=meaning.rank and spelt(meaning.rank)
    )
    used = (
        a for a in decision.explanation.accounts if a.state not in (State.IGNORED, State.UNTESTED)
    )
    sides = {aim.side, *(number for each in used for number in each.check.numbers)} - {0}
    level = f"{line.spell(letters[nodes.LEVEL])} = " if aim.level else ""
    variable = line.spell(letters.get(nodes.X, nodes.X))
    return replace(
        _closed(line.claim),
        meaning=meaning,
        sides=tuple(sorted(sides)),
        about=(aim.about,) if aim.about else (),
        special={line.spell(key): values for key, values in frame.assumed},
        priors=(aim.world.prior.text,) if aim.world.prior else (),
        where=(
            *line.claim.where,
            *(
                [f"{level}P(X {'<' if aim.level == nodes.Quantity('cdf') else '>'} {variable})"]
                if level
                else []
            ),
        ),
    )


def _closed(claim: Claim) -> Claim:
    return replace(claim, tentative=False, guesses=(), alternatives=(), untied=0)
