"""Typos planted in true equations are caught and mended; harmless rewrites are left alone."""

import math
import random
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache

import pytest

from derive.audit.bind.lines import Line
from derive.audit.claimsfile import load_paper
from derive.audit.driver import Auditor
from derive.audit.findings import Finding, Verdict
from derive.latex import tree
from derive.papers import PAPERS

SEED = 1
TYPOS = 300
SOURCES = {
    "weighted_rayleigh": "2 3 4 5 6 7 8 15 16 17 18 20 22",
    "ierd": "2 7 8 9 10 11 12",
    "mwer": "1 2 4 5 13 14 17 27 29 41",
    "ger": "f(x) F(x) h(x) OLS",
    "idal": "1 2 5",
}
SAMPLE = (0.7, 1.3, 1.9)
CONSTANTS = {"e": math.e, "pi": math.pi}
CALLS = {"exp": math.exp, "log": math.log, "sqrt": math.sqrt, "gamma": math.gamma}


def value(node: tree.Node, known: dict[str, float]) -> float:
    """The value at one fixed point, computed without the audit's evaluator."""
    parts = (value(child, known) for child in node.children)
    match node:
        case tree.Number(text):
            return float(text)
        case tree.Constant(name):
            return CONSTANTS[name]
        case tree.Symbol(subscript=tree.Symbol(index)):
            return SAMPLE[int(known[index]) - 1]
        case tree.Symbol(name):
            return known.get(name) or random.Random(name).uniform(0.6, 1.8)
        case tree.Sum(body, index) | tree.Product(body, index):
            terms = [value(body, known | {index.name if index else "i": k}) for k in (1, 2, 3)]
            return sum(terms) if isinstance(node, tree.Sum) else math.prod(terms)
        case tree.Call(function):
            return CALLS[function](*parts)
    return {
        tree.Add: lambda *terms: sum(terms),
        tree.Mul: lambda *factors: math.prod(factors),
        tree.Div: lambda a, b: a / b,
        tree.Pow: math.pow,
        tree.Neg: lambda a: -a,
        tree.Group: lambda a: a,
    }[type(node)](*parts)


@cache
def auditor(name: str) -> Auditor:
    return Auditor(load_paper(PAPERS[name]))


@dataclass(frozen=True)
class Change:
    """Other text for one span of an equation, which lies inside the node `around`."""

    line: Line
    start: int
    end: int
    new: str
    around: tree.Node

    @property
    def text(self) -> str:
        return self.line.claim.text[: self.start] + self.new + self.line.claim.text[self.end :]

    def audit(self) -> Finding:
        return auditor(self.line.script.paper.name).finding(
            replace(self.line.claim, reading=self.text)
        )

    def keeps_value(self, text: str) -> bool:
        """Whether some reading of `text` has the value of the true equation."""
        edited = self.line.script.line(replace(self.line.claim, reading=text))
        return any(math.isclose(a, b) for a in values(self.line)[:1] for b in values(edited))

    def is_undone_by(self, finding: Finding) -> bool:
        """One edit, where the typo is, that restores the value."""
        grown = len(self.new) - (self.end - self.start)
        start, end = self.around.span.start - 3, self.around.span.end + grown + 3
        is_there = (
            len(finding.edits) == 1
            and finding.edits[0].start <= end
            and start <= finding.edits[0].end
        )
        return is_there and self.keeps_value(finding.corrected)


def values(line: Line) -> list[float]:
    found = []
    for reading in line.formulas[-1].readings:
        try:
            found.append(value(reading, {"n": 3, "w": 3}))
        except (ValueError, KeyError, ArithmeticError):
            found.append(math.nan)
    return found


def parts(line: Line) -> Iterator[tuple[tree.Node, tree.Node]]:
    """Each node of the formula with its parent, subscripts and limits aside."""
    pending = [line.formulas[-1].readings[0]]
    for parent in pending:
        is_range = isinstance(parent, tree.Sum | tree.Product)
        for child in (
            () if isinstance(parent, tree.Symbol) else parent.children[: 1 if is_range else None]
        ):
            pending.append(child)
            yield child, parent


def typos(line: Line) -> Iterator[tuple[str, Change]]:
    text, letters = line.claim.text, line.script.letters
    parameters = list(letters.parameters.values())
    for node, parent in parts(line):
        start, end = node.span
        follows = isinstance(parent, tree.Add) and node is not parent.terms[0]
        sign = start if isinstance(node, tree.Neg) else text.rfind("+", 0, start)
        if isinstance(node, tree.Neg) or follows:
            flipped = "-" if text[sign] == "+" else "+" * follows
            yield "sign", Change(line, sign, sign + 1, flipped, parent)
        if follows:
            yield "dropped term", Change(line, sign, end, "", parent)
            yield (
                "extra term",
                Change(line, end, end, f" + {letters.spell(parameters[0])} ", parent),
            )
        if isinstance(node, tree.Number) and node.text.isdigit():
            is_exponent = isinstance(parent, tree.Pow)
            new = str(int(node.text) + 1)
            yield (
                "exponent" if is_exponent else "coefficient",
                Change(line, start, end, new, parent),
            )
        if isinstance(node, tree.Symbol) and node.key in parameters:
            other = letters.spell(parameters[parameters.index(node.key) - 1])
            yield "symbol", Change(line, start, end, f" {other} ", parent)
        if isinstance(parent, tree.Mul) and node is parent.factors[0]:
            yield "dropped factor", Change(line, start, end, "", parent)


def rewrites(line: Line) -> Iterator[Change]:
    text = line.claim.text
    for node, _ in [(line.formulas[-1].readings[0], None), *parts(line)]:
        pieces = [rf"\left({text[slice(*child.span)]}\right)" for child in node.children]
        if any("&" in piece for piece in pieces):
            continue
        if isinstance(node, tree.Add):
            yield Change(line, *node.span, " + ".join(pieces[::-1]), node)
            factored = " + ".join(rf"\frac{{{piece}}}{{{pieces[0]}}}" for piece in pieces[1:])
            yield Change(line, *node.span, rf"{pieces[0]} \left(1 + {factored}\right)", node)
        elif isinstance(node, tree.Mul):
            yield Change(line, *node.span, r" \cdot ".join(pieces[::-1]), node)
        elif isinstance(node, tree.Div):
            yield Change(line, *node.span, rf"\left({pieces[0]} {pieces[1]}^{{-1}}\right)", node)


@pytest.fixture(scope="module")
def lines() -> list[Line]:
    found = [
        auditor(name).script.lines[label] for name in SOURCES for label in SOURCES[name].split()
    ]
    for line in found:
        assert auditor(line.script.paper.name).settle(line.label).verdict is Verdict.CORRECT
    return found


def planted(lines: list[Line]) -> Iterator[Change]:
    """Typos that change the value, taking each sort in turn."""
    by_sort: dict[str, list[Change]] = {}
    for sort, change in (typo for line in lines for typo in typos(line)):
        by_sort.setdefault(sort, []).append(change)
    generator = random.Random(SEED)
    shuffled = [generator.sample(changes, len(changes)) for changes in by_sort.values()]
    changes = (change for turn in zip(*shuffled, strict=False) for change in turn)
    return (change for change in changes if not change.keeps_value(change.text))


def test_typos_are_caught_and_mended(lines: list[Line]) -> None:
    mended = []
    for change in planted(lines):
        finding = change.audit()
        if (
            finding.verdict is Verdict.EQUIVALENT
        ):  # the typo is in a constant, and the audit says so
            assert change.line.claim.meaning.kind in ("likelihood", "loglikelihood", "derivative")
            continue
        assert finding.verdict is Verdict.WRONG, (change.text, finding.explanation)
        assert finding.witness is not None
        mended.append(change.is_undone_by(finding))
        if len(mended) == TYPOS:
            break
    assert len(mended) == TYPOS
    assert sum(mended) >= 0.9 * TYPOS


def test_harmless_rewrites_are_not_flagged(lines: list[Line]) -> None:
    changes = [change for line in lines for change in rewrites(line)]
    for change in random.Random(SEED).sample(changes, 150):
        assert change.keeps_value(change.text), change.text
        assert change.audit().verdict is Verdict.CORRECT, change.text
