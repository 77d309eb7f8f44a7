"""The edit that makes a formula a distribution's function, where nothing else states that one."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from derive.audit.bind.lines import Line, Script
from derive.audit.claims import Distribution
from derive.audit.distributions.domains import ends_and_ranges
from derive.audit.distributions.expansion import Expansion, World
from derive.audit.distributions.model import NO_MODEL
from derive.audit.evaluate import nodes
from derive.audit.evaluate.comparison import Comparer
from derive.audit.evaluate.evaluator import Budget, Exhausted
from derive.audit.evaluate.points import Points, Population, Setting
from derive.audit.evaluate.validity import defect
from derive.audit.findings import Edit, apply_edits
from derive.audit.repair.rewrites import Piece
from derive.audit.repair.screen import Goal
from derive.audit.repair.search import SMALL, Attempt, Search, Stock, pieces_of
from derive.audit.repair.sites import Site, sites, with_node
from derive.latex.tree import Call, Div, Neg, Node, Number

_WORK = 250_000
#: Any density serves to place the points, since an integral does not depend on them.
_DECAY = Call("exp", (Neg(Call("abs", (nodes.Variable(nodes.X),))),))


def made_valid(script: Script, line: Line, variable: str, own: Distribution) -> str | None:
    """The line's text after one small edit, if that leaves every parameter in it."""
    text, role = line.claim.text, next(iter(own.stated))
    formula = Expansion(script, {}, World(NO_MODEL, is_literal=True))(line.readings[own.reading])
    ends, ranges = ends_and_ranges(script, own)
    if nodes.series_depth(formula):  # Too slow, and seldom the first that is said of a family.
        return None
    budget, used = Budget(_WORK), nodes.free_keys(formula)

    def is_valid(edited: Node) -> bool:
        function = nodes.let({variable: nodes.Variable(nodes.X)}, edited)
        return used <= nodes.free_keys(edited) and not defect(role, function, ends, ranges, budget)

    with suppress(Exhausted):
        if role != "pdf":
            # Many edits may make a formula some cdf. Of several, the first is taken
            # only if it is a change of sign, or if the text says what the formula is.
            slips = _slips(line, sites(text, formula), sorted(used))
            valid = (
                (e, node) for site, node, e in slips if is_valid(with_node(formula, [site], node))
            )
            edit, node = next(valid, (None, None))
            is_said = role in line.claim.context.said
            is_sure = edit and (is_said or isinstance(node, Neg) or next(valid, None) is None)
            return apply_edits(text, [edit]) if edit and is_sure else None
        setting = Setting(Population(_DECAY, *ends, ranges))
        total = nodes.Quadrature(variable, *ends, formula)
        letters = [
            Piece(line.spell(key), nodes.Variable(key))
            for key in sorted(used)
            if nodes.is_letter(key)
        ]
        stock = Stock([*letters, *pieces_of(text, formula)], (), lambda: ())
        comparer = Comparer(Points(script.letters.index, script.letters.rank), {}, budget)
        search = Search[None](text, stock, comparer, lambda *_: None, budget=Budget(_WORK / 2))
        found = search.survey([Attempt(total, total, Goal(nodes.ONE, setting))])
        for each in sorted(found, key=lambda each: each.cost)[:4]:
            mended = apply_edits(text, each.edits)
            readings = script.line(replace(line.claim, reading=mended)).readings[own.reading :]
            expand = Expansion(script, {}, World(NO_MODEL, is_literal=True))
            if each.cost <= SMALL and readings and is_valid(expand(readings[0])):
                return mended
    return None


def _slips(line: Line, places: list[Site], keys: list[str]) -> Iterator[tuple[Site, Node, Edit]]:
    for site in places:
        is_signed = isinstance(site.node, Neg) or not (site.is_factor or site.is_base)
        if is_signed and not isinstance(site.parent, Neg):
            yield site, Neg(site.node), site.negated()
    for site in places:
        node = site.node
        if isinstance(node, Number) and node.text.isdigit():
            for text in (str(k) for k in (int(node.text) - 1, int(node.text) + 1) if k > 0):
                yield site, Number(text), site.replaced(text, is_atom=True)
        elif isinstance(node, nodes.Variable):
            for key in (each for each in keys if each != node.key and nodes.is_letter(each)):
                yield site, nodes.Variable(key), site.replaced(line.spell(key), is_atom=True)
        elif isinstance(node, Div):
            above, below = (site.below(each).text for each in node.children)
            yield (
                site,
                Div(node.denominator, node.numerator),
                site.replaced(rf"\frac{{{below}}}{{{above}}}"),
            )
