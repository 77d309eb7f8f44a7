"""Everything that a formula can be compared with in a frame, and what each choice costs."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import combinations_with_replacement, permutations

from derive.audit.bind.cues import LETTERS, LOSSES
from derive.audit.bind.lines import Line
from derive.audit.claims import Censoring, Meaning
from derive.audit.evaluate import nodes as n
from derive.audit.match.costs import COMMON, CONTRADICTED, RARE, USUAL
from derive.audit.match.targets import Frame, Table
from derive.latex.tree import Probability, Symbol
from derive.symbolic.quantities import QUANTITIES

Priced = tuple[float, Meaning]

_COMMON = (
    "pdf",
    "cdf",
    "sf",
    "hazard",
    "quantile",
    "moment",
    "mgf",
    "mean",
    "variance",
    "order_pdf",
)
_OBJECTIVES = (
    Meaning("objective", method="cvm"),
    Meaning("objective", method="ols", options=(("offset", 0.0),)),
    *(Meaning("objective", method=name) for name in ("ols", "wls", "ad", "mps")),
)
#: The numbers that may stand for the argument of a quantity.
_NUMBERED = {
    "moment": ("2", "3", "4"),
    "central_moment": ("3", "4"),
    "quantile": ("0.25", "0.75"),
    "incomplete_moment": ("1",),
    "upper_moment": ("1",),
}
#: Coefficients of skewness and kurtosis that some papers take about zero, or square.
_RATIOS = (r"\frac{E[X^3]}{(E[X^2])^{3/2}}", r"\frac{E[X^4]}{(E[X^2])^2} - 3")
_RECENT, _RECENT_CRITERIA = 5, 3


def catalogue(table: Table, frame: Frame, keys: frozenset[str]) -> list[Priced]:
    """`keys` are those of the line's formulas, and the roles of its letters."""
    line, model = frame.line, frame.world.model
    parameters = tuple(map(line.letters.spell, model.keys))
    found = list(_of_lines(table, frame, keys))
    if n.SAMPLE in keys and n.ORDER not in keys:
        given = tuple(
            (p, f"{p}_i") for p, k in zip(parameters, model.keys, strict=True) if f"{k}_" in keys
        )
        found += _of_sample(parameters, frame.censoring, given, n.SET_SIZE in keys)
        return found
    roles = {n.X if key == n.SAMPLE else key for key in keys} & {
        n.X,
        n.ARGUMENT,
        n.SIZE,
        n.FAILURES,
    }
    if roles and roles <= {n.SIZE, n.FAILURES}:
        found += _information(parameters, Meaning("loglikelihood", censoring=frame.censoring))
        found += _derivatives(
            parameters, Meaning("loglikelihood", censoring=frame.censoring), COMMON
        )
    found += _quantities(frozenset(roles), n.ORDER in keys, parameters)
    return found + list(_stress_strength(frame))


def _slope(of: Meaning, wrt: Sequence[str]) -> Meaning:
    return replace(of, kind="derivative", of=of.of or of.kind, wrt=tuple(wrt))


def _derivatives(parameters: Sequence[str], of: Meaning, bits: float) -> Iterator[Priced]:
    for order in (1, 2):
        for wrt in combinations_with_replacement(parameters, order):
            yield bits + order, _slope(of, wrt)
            yield bits + 4, replace(_slope(of, wrt), negated=True)


def _information(parameters: Sequence[str], of: Meaning) -> Iterator[Priced]:
    for wrt in combinations_with_replacement(parameters, 2):
        expected = replace(_slope(of, wrt), expected=True)
        yield from ((USUAL + 1, replace(expected, negated=True)), (RARE, expected))


@cache
def _quantities(roles: frozenset[str], has_rank: bool, parameters: Sequence[str]) -> list[Priced]:
    found: list[Priced] = []
    for name, each in QUANTITIES.items():
        bits = COMMON if name in _COMMON else USUAL
        needs = {r for r, is_so in ((n.X, each.of_variable), (n.SIZE, each.is_ranked)) if is_so}
        if each.usual and needs == roles:
            found += ((USUAL, Meaning(name, at=number)) for number in _NUMBERED.get(name, ()))
        if needs | ({n.ARGUMENT} if each.usual else set()) != roles or name == "stress_strength":
            continue
        ranks = (None,) if has_rank or not each.is_ranked else ("1", n.SIZE)
        found += ((bits, Meaning(name, rank=rank)) for rank in ranks)
    if roles == {n.X}:
        for name in ("cdf", "pdf", "logpdf", "sf", "hazard"):
            found += ((RARE - k, _slope(Meaning(name), [n.X] * (2 - k))) for k in (0, 1))
        for name in ("cdf", "logpdf"):
            found += _derivatives(parameters, Meaning(name), USUAL)
    if roles == {n.ARGUMENT}:
        found.append((USUAL, _slope(Meaning("quantile"), [n.ARGUMENT])))
    if not roles:
        found += _information(parameters, Meaning("logpdf"))
        found += _derivatives(parameters, Meaning("logpdf"), RARE)
        found += ((RARE, Meaning("expression", equals=text)) for text in _RATIOS)
    return found


@cache
def _of_sample(
    parameters: Sequence[str],
    censoring: Censoring,
    given: tuple[tuple[str, str], ...],
    has_sets: bool,
) -> list[Priced]:
    """Likelihoods and objectives, their derivatives, and what holds at their estimates."""
    usual = Meaning("loglikelihood", censoring=censoring, given=given)
    criteria = [(COMMON - 2, Meaning("loglikelihood", method="rss") if has_sets else usual)]
    if censoring == "none" and not (has_sets or given):
        criteria += [(USUAL - 1, Meaning("loglikelihood", method="rss"))]
        criteria += ((USUAL, each) for each in _OBJECTIVES)
    found: list[Priced] = []
    for bits, each in criteria:
        found += [(bits, each), (bits + 4, replace(each, negated=True))]
        found += _derivatives(parameters, each, bits + 1)
        if each.kind == "loglikelihood":
            likelihood = replace(each, kind="likelihood")
            found.append((bits + 1, likelihood))
            # Where the other parameters are known, the terms in them alone may be left out.
            partial = (replace(m, wrt=(p,)) for m in (each, likelihood) for p in parameters)
            found += ((RARE + 2, m) for m in partial if parameters[1:])
        found += _at_estimate(parameters, replace(each, kind=""), bits + 2)
    found += _at_estimate(parameters, Meaning("", method="moments"), USUAL)
    residuals = (rf"E[X^{k}] - \overline{{X^{k}}}" for k in range(1, min(len(parameters), 4) + 1))
    return found + [(RARE, Meaning("expression", equals=text)) for text in residuals]


def _at_estimate(parameters: Sequence[str], of: Meaning, bits: float) -> Iterator[Priced]:
    yield bits, replace(of, kind="estimating_equation")
    yield from ((bits, replace(of, kind="estimator", wrt=(each,))) for each in parameters)


def _of_lines(table: Table, frame: Frame, keys: frozenset[str]) -> Iterator[Priced]:
    """Other lines under a few operations. One that is a quantity is in the catalogue as that."""
    line, model = frame.line, frame.world.model
    for source in _sources(table, line):
        label, standing = source.label, table.standings.get(source.label)
        kind = standing.meaning.kind if standing and standing.truth and standing.meaning else ""
        if kind in QUANTITIES and not _is_plain_name(source, line):
            continue
        own = n.free_keys(table.expanded(n.Reference(label), frame.world).value)
        yield USUAL - 1, Meaning("expression", of=label)
        for text in (r"\ln(\eqref{%s})", r"1 - \eqref{%s}", r"-\eqref{%s}"):
            yield USUAL + 2, Meaning("expression", equals=text % label)
        shared = sorted(key for key in own if n.is_letter(key) and key in {*keys, *model.keys})
        letters = [
            line.letters.spell(k)
            for k in shared
            if k not in frame.roles.letters.values() or k == frame.roles.letters.get(n.X)
            if k in model.keys or k not in LETTERS["size"][:1]
        ]
        yield from _derivatives(letters[:6], Meaning("", of=label), USUAL)
        if n.SAMPLE in keys and any(key == n.SAMPLE or key.endswith("_") for key in own):
            yield USUAL, Meaning("estimating_equation", of=label)


def _sources(table: Table, line: Line) -> list[Line]:
    """The last few displays, the last functions of a sample, and lines that share a name."""
    earlier = table.script.printed[max(0, line.place - 60) : line.place][::-1]
    shown = [each for each in earlier if each.readings and not each.claim.aside]
    criteria = [each for each in shown if each.names and each.is_summed]
    named = [
        each for each in shown if each.label in (line.claim.uses or ()) or each.shares_side(line)
    ]
    named[:0] = [each for each in shown if _is_plain_name(each, line)][:1]
    return list(dict.fromkeys([*named[:3], *shown[:_RECENT], *criteria[:_RECENT_CRITERIA]]))


def _is_plain_name(source: Line, line: Line) -> bool:
    """A subscript or a prime on a name may mark a derivative of what has the plain name."""
    marked = (name.symbol for name in line.names if name.symbol)
    plain = {Symbol(each.name) for each in marked if each.subscript or each.primes}
    return any(name.symbol in plain for name in source.names)


def _stress_strength(frame: Frame) -> Iterator[Priced]:
    """Two copies of the parameters, which subscripts tell apart."""
    keys, spell = frame.world.model.keys, frame.line.letters.spell
    copies = sorted(key.partition("_") for key in frame.others if key.partition("_")[0] in keys)
    is_first = _is_first_stronger(frame.line)
    for marks in permutations(sorted({mark for _, _, mark in copies if mark}), 2):
        is_reversed = is_first is not None and is_first != (marks[0] < marks[1])
        given, against = (
            tuple((spell(k), f"{spell(k)}_{{{mark}}}") for k, _, own in copies if own == mark)
            for mark in marks
        )
        bits = USUAL + 2 * CONTRADICTED * is_reversed
        yield bits, Meaning("stress_strength", given=given, against=against)


def _is_first_stronger(line: Line) -> bool | None:
    """In P(Y < X), whether the greater has the earlier letter, and so the earlier subscripts."""
    for side in (node for each in line.sides for node in each.readings[:1]):
        if isinstance(side, Probability) and side.relation[0] in "<>":
            left, right = (getattr(each, "key", "") for each in (side.left, side.right))
            return (left < right) == (side.relation[0] == ">")
    return None


def bayesian(frame: Frame) -> Iterator[Priced]:
    """What there is under a prior: the posterior, and the estimator for each loss."""
    assert frame.world.prior is not None
    yield COMMON, Meaning("posterior", censoring=frame.censoring)
    spell = frame.line.letters.spell
    for key in frame.world.prior.keys:
        for text in (*LOSSES.values(), "E[θ^2]", "Var[θ]"):
            for constant in sorted(frame.others) if "κ" in text else [""]:
                equals = text.replace("θ", f"{{{spell(key)}}}").replace("κ", spell(constant or key))
                yield USUAL, Meaning("expression", equals=equals)
