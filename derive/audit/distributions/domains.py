"""The ranges of parameters and the supports that a text may leave unsaid."""

from collections.abc import Iterator, Mapping

from derive.audit.bind.binder import Binder
from derive.audit.bind.letters import latex_of
from derive.audit.bind.lines import Script
from derive.audit.bind.sides import symbols_in
from derive.audit.claims import Distribution
from derive.audit.evaluate.points import Pairs
from derive.latex import read_expression
from derive.latex.tree import Node, Symbol
from derive.symbolic.family import POSITIVE

Support = tuple[str, ...]

HALF_LINE: Support = Distribution.support
REAL_LINE: Support = (r"-\infty", r"\infty")
_USUAL: tuple[Support, ...] = (HALF_LINE, REAL_LINE, ("0", "1"), ("1", r"\infty"))


def domains(
    said: Mapping[str, str | None], support: Support | None, *, is_sure: bool
) -> Iterator[tuple[dict[str, str], Support]]:
    """The ranges, by LaTeX, and the supports to try, likeliest first."""
    ranges = {letter: each or POSITIVE for letter, each in said.items()}
    stated = support or HALF_LINE
    others = () if is_sure else _USUAL
    yield from ((ranges, each) for each in dict.fromkeys([stated, *others]))
    # Where the text names the letter that ends the support, no other letter does.
    for letter in () if is_sure else [latex_of(each) for each in letters_of(stated)] or ranges:
        yield from ((ranges, each) for each in ((letter, r"\infty"), ("0", letter)))
    for letter, own in ranges.items():
        narrower = ("(0, 1)", "(1, inf)") if own == POSITIVE else (POSITIVE, "(0, 1)")
        for each in dict.fromkeys([stated, *(others[1:3] if support is None else ())]):
            yield from (({**ranges, letter: other}, each) for other in narrower)
    yield from ((dict.fromkeys(ranges, common), stated) for common in (POSITIVE, "(0, 1)"))
    # Moments in a normalising constant need large shapes, beside which one letter may be a weight.
    large = dict.fromkeys(ranges, "(2, inf)")
    for tried in (large, *({**large, letter: "(0, 1)"} for letter in ranges)):
        yield from ((tried, each) for each in dict.fromkeys([stated, *others[1:2]]))


def letters_of(support: Support) -> list[Symbol]:
    return [symbol for end in support for symbol in symbols_in(read_expression(end))]


def ends_and_ranges(script: Script, own: Distribution) -> tuple[tuple[Node, Node], Pairs]:
    lower, upper = (Binder(script.letters)(read_expression(end)) for end in own.support)
    return (lower, upper), tuple((script.letters.key(k), v) for k, v in own.parameters.items())
