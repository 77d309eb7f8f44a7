"""How much it shows that a formula is true after some edits, or false after none."""

from collections.abc import Sequence
from contextlib import suppress

from derive.audit.evaluate import nodes
from derive.audit.evaluate.allowances import EXACT
from derive.audit.evaluate.evaluator import Scope
from derive.audit.evaluate.functions import Undefined
from derive.audit.findings import Edit, Kind
from derive.audit.match import costs
from derive.audit.match.trial import Match, Trial
from derive.latex import tree
from derive.latex.tree import Node
from derive.symbolic.family import DEFINITIONS

_OPERATORS = {nodes.Slope, nodes.Quadrature, tree.Expectation, tree.Variance}
_NAMES = {nodes.Reference, nodes.Quantity}
_IMPLIED = {nodes.SIZE, nodes.COUNT, nodes.BASELINE, nodes.UNIT}


def letters_of(trial: Trial, formula: Node) -> frozenset[str]:
    """What a formula with no names in it depends on: a role, where a letter has one."""
    roles = {letter: role for role, letter in trial.frame.roles.pairs}
    keys = (roles.get(key, key) for key in nodes.free_keys(formula))
    return frozenset(keys) - _IMPLIED


def is_hollow(trial: Trial, match: Match) -> bool:
    """Whether an edited formula is true only because a part of it has come to cancel."""
    target = match.target
    formula = trial.expand(match.reading, target.world)
    ours, theirs = letters_of(trial, formula), letters_of(trial, target.value)
    if not (target.setting.constraints or abs(match.comparison.derived) > 1e-10):
        return trial.line.claim.is_open  # So small a value agrees with too much.
    if target.setting.constraints:  # Without the data, an estimating equation says nothing.
        if nodes.SAMPLE not in ours:
            return True
    elif trial.line.claim.is_open and match.allowance == EXACT and not trial.aim.level:
        is_extra = bool(ours - theirs - {nodes.ORDER, nodes.FAILURES, nodes.EVENT})
        if is_extra or not theirs:
            return True
    return cancels(trial, match)


def cancels(trial: Trial, match: Match) -> bool:
    point = match.comparison.point
    # A whole formula may be zero, as a score is at the estimate.
    walked = dict.fromkeys(match.reading.walk())
    parts = [p for p in walked if p is not match.reading or isinstance(p, tree.Div)]
    return point is not None and any(_cancels(trial, match, p, point) for p in parts[:200])


def _cancels(trial: Trial, match: Match, part: Node, point: Scope) -> bool:
    """A sum that is 0, or a quotient or a power that is 1."""
    is_log = isinstance(part, tree.Call) and part.function == "log"
    if not (is_log or isinstance(part, tree.Add | tree.Div | tree.Pow)):
        return False
    neutral = int(isinstance(part, tree.Div | tree.Pow))
    with suppress(Undefined):
        expanded = trial.expand(part, match.target.world)
        keys = nodes.free_keys(expanded)
        # Counts and indices take few values, at which anything may happen to vanish.
        is_free = all(type(point.get(key)) is float and point[key] % 1 for key in keys)
        if is_free and nodes.is_closed(expanded):
            return bool(abs(trial.comparer.value(expanded, point) - neutral) < 1e-13)
    return False


def changed_letters(trial: Trial, before: Node, after: Match) -> tuple[set[str], set[str]]:
    """The letters that edits take out of a formula altogether, and those that they bring in."""
    world = after.target.world
    old, new = (nodes.free_keys(trial.expand(each, world)) for each in (before, after.reading))
    implied = _IMPLIED | {trial.frame.roles.letters.get(nodes.SIZE, "")}
    return set(old - new) - implied, set(new - old) - implied


def has_estimates(trial: Trial) -> bool:
    """Whether a formula is written at the estimate, where it may have been simplified."""
    parts = (part for side in trial.check.sides for t in side.readings[:1] for part in t.walk())
    is_sample = nodes.SAMPLE in letters_of(trial, trial.direct.value)
    return is_sample and any(getattr(part, "accent", "") == "hat" for part in parts)


def is_transformed(trial: Trial, edits: Sequence[Edit], kinds: Sequence[Kind]) -> bool:
    """Whether edits may only undo a logarithm, or a change of variable, that the author meant."""
    start, end = trial.check.span
    if Kind.OTHER in kinds and any(each.end - each.start > 0.9 * (end - start) for each in edits):
        return True
    script, letter = trial.line.script, trial.frame.roles.letters.get(nodes.X)
    own = script.distributions.get(trial.aim.about)
    founder = trial.standings.get(next(iter(own.stated.values()))) if own else None
    usual = founder.roles.letters.get(nodes.X) if founder else letter
    is_function = trial.aim.meaning.kind in DEFINITIONS and Kind.SIGN not in kinds
    return is_function and letter not in (usual, "x", "t") and usual in ("x", "t")


def of_misreading(trial: Trial, reading: Node) -> float:
    """The bits to say that the audit mistook what a formula is about, and the author did not err.

    That is cheap, unless the line spells out what it is and has just the letters for that.
    """
    aim, frame, line = trial.aim, trial.frame, trial.line
    formula = trial.expand(reading, aim.world)
    ours, theirs = letters_of(trial, formula), letters_of(trial, trial.direct.value)
    is_one = nodes.Element in nodes.kinds_in(formula) and nodes.Fold not in nodes.kinds_in(formula)
    if (
        is_one
        or has_estimates(trial)
        or aim.constraints
        or frame.assumed
        or line.claim.aside
        or trial.check.is_value
    ):
        return 0
    kinds = nodes.kinds_in(aim.value)
    if aim.side:
        is_spelt = bool(kinds & _OPERATORS) and not nodes.kinds_in(reading) & {
            *_OPERATORS,
            nodes.Quantity,
        }
        is_spelt &= line.checks[aim.side - 1].is_name or not kinds & _NAMES
    else:
        is_spelt = trial.hypothesis.is_named and trial.hypothesis.cue >= costs.WORD + costs.LETTER
        names = (each.supported[0] for each in line.checks if each.is_name and each.supported)
        is_spelt |= any(nodes.kinds_in(each) & _OPERATORS for each in names)
        is_spelt &= aim.meaning.kind != "expression"
    # A derivative need not keep every letter of what it is of.
    is_alike = ours <= theirs if nodes.Slope in kinds else ours == theirs
    is_near = frame.bits <= costs.ANOTHER or not (kinds - {nodes.Reference}) & (
        _NAMES | {tree.Expectation}
    )
    # One line alone does not show that a distribution is the one whose moments are taken.
    own = line.script.distributions.get(aim.about)
    is_near &= tree.Expectation not in kinds or not own or len(own.members) != 1
    is_plain = is_near and len(line.checks) <= 4 and nodes.BASELINE not in nodes.free_keys(formula)
    if is_spelt and is_alike and is_plain:
        return costs.MISREAD[2 if not line.claim.page else 1]
    return costs.MISREAD[is_alike and (is_spelt or trial.hypothesis.cue >= costs.WORD)]
