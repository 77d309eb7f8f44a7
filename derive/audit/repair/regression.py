"""Several bad coefficients at once, by regressing the true value on the printed terms."""

from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from derive.audit.evaluate import nodes
from derive.audit.evaluate.allowances import CONSTANT_FACTOR, EXACT
from derive.audit.evaluate.evaluator import Scope
from derive.audit.findings import Edit, Kind
from derive.audit.repair.screen import Candidate, Screen
from derive.audit.repair.sites import Site, with_node
from derive.audit.repair.sweep import Sweep
from derive.latex import tree
from derive.latex.tree import Node

_MAX_TERMS = 16
_SPARE_POINTS = 3
_MAX_DENOMINATOR = 16
_KINDS = {Fraction(0): Kind.TERM, Fraction(-1): Kind.SIGN}


def coefficients(sweep: Sweep, screen: Screen, points: Iterator[Scope]) -> Iterator[Candidate]:
    """Rescale the outer terms or, failing that, the terms inside their sums and brackets."""
    if screen.allowance not in (EXACT, CONSTANT_FACTOR) or screen.is_empty:
        return
    by_node = {id(site.node): site for site in sweep.sites}
    outer = [by_node[id(term)] for term in sweep.terms if id(term) in by_node]
    inner = [by_node[id(leaf)] for leaf in _leaves(sweep.formula) if id(leaf) in by_node]
    targets: list[tuple[Scope, float]] = []
    for terms in (outer, inner) if len(inner) > len(outer) else (outer,):
        if not 1 < len(terms) <= _MAX_TERMS:
            continue
        while len(targets) < len(terms) + _SPARE_POINTS and (point := next(points, None)):
            if np.isfinite(value := sweep.bench.value(screen.goal.value, point)):
                targets.append((point, value))
        scales = _fit(sweep, terms, targets) if len(targets) > len(terms) + 1 else None
        if scales is not None and (candidate := _candidate(terms, scales, screen)):
            yield candidate
            return


def _leaves(node: Node) -> list[Node]:
    """The terms, at any depth, in which a formula is linear."""
    if isinstance(node, tree.Add):
        return [leaf for term in node.terms for leaf in _leaves(term)]
    is_sum = isinstance(node, nodes.Fold) and not node.is_product
    if is_sum or isinstance(node, tree.Neg | tree.Group):
        ways = [node.children[-1]]
    elif isinstance(node, tree.Div | tree.Mul):
        ways = [node.numerator] if isinstance(node, tree.Div) else list(node.factors)
    else:
        ways = []
    found = max(map(_leaves, ways), key=len, default=[])
    return found if len(found) > 1 else [node]


def _fit(
    sweep: Sweep, terms: Sequence[Site], targets: Sequence[tuple[Scope, float]]
) -> list[Fraction] | None:
    """The simple fractions by which the terms must be multiplied, if there are any."""
    value, formula = sweep.bench.value, sweep.formula
    without = [with_node(formula, [term], nodes.ZERO) for term in terms]
    rows = np.array([[value(formula, p) - value(each, p) for each in without] for p, _ in targets])
    missing = np.array([target - value(formula, p) for p, target in targets])
    if not (np.isfinite(rows).all() and np.isfinite(missing).all()):
        return None
    sizes = abs(rows).sum(axis=1) + 1e-300
    rows, missing = rows / sizes[:, None], missing / sizes
    solution = np.linalg.lstsq(rows, missing, rcond=None)[0].real
    changes = [
        Fraction(float(c)).limit_denominator(_MAX_DENOMINATOR) for c in np.clip(solution, -99, 99)
    ]
    fits = abs(rows @ np.array(changes, float) - missing).max() < 1e-7
    return [1 + change for change in changes] if fits else None


def _candidate(
    terms: Sequence[Site], scales: Sequence[Fraction], screen: Screen
) -> Candidate | None:
    if screen.allowance != EXACT:
        usual = Counter(scale for scale in scales if scale).most_common(1)
        scales = [scale / usual[0][0] for scale in scales] if usual else scales
    changed = [(term, scale) for term, scale in zip(terms, scales, strict=True) if scale != 1]
    if not changed or not any(scales):
        return None
    edits = tuple(edit for term, scale in changed for edit in scaled(term, scale))
    kinds = tuple(_KINDS.get(scale, Kind.FACTOR) for _, scale in changed)
    cost = sum(1.5 if scale == -1 else 2.1 for _, scale in changed)
    return Candidate(edits, kinds, cost + 0.9 * (screen.allowance != EXACT), screen)


def scaled(term: Site, scale: Fraction) -> Iterator[Edit]:
    """The edits that multiply a term by a number."""
    if scale == 0:
        yield term.dropped()
        return
    body = term.below(term.node.body) if isinstance(term.node, tree.Neg) else term
    edit = _with_coefficient(body, abs(scale)) if abs(scale) != 1 else None
    flip = term.negated() if scale < 0 else None
    if (edit and flip and flip.end > edit.start) or (edit and flip and flip.start == edit.start):
        yield Edit(edit.start, edit.end, "-" + edit.replacement)
    else:
        yield from (each for each in (flip, edit) if each)


def _with_coefficient(term: Site, scale: Fraction) -> Edit:
    """Changes the number that leads a term, or puts one in front."""
    first = term.below(term.node.factors[0]) if isinstance(term.node, tree.Mul) else term
    printed = _fraction(first.node)
    if printed is None:
        return term.times(_latex(scale))
    if printed * scale == 1 and first is not term:
        return first.dropped()
    return first.replaced(_latex(printed * scale))


def _fraction(node: Node) -> Fraction | None:
    match node:
        case tree.Number(text):
            return Fraction(text)
        case tree.Div(tree.Number(above), tree.Number(below)) if Fraction(below):
            return Fraction(above) / Fraction(below)
    return None


def _latex(number: Fraction) -> str:
    return (
        rf"\frac{{{number.numerator}}}{{{number.denominator}}}"
        if number.denominator > 1
        else str(number)
    )
