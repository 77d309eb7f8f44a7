"""A line as a function of one of its letters, which may be that of a distribution."""

from collections.abc import Iterator
from dataclasses import dataclass

from derive.audit.bind.cues import LETTERS
from derive.audit.bind.lines import Line
from derive.audit.bind.scope import usual_role
from derive.audit.bind.sides import symbols_in
from derive.audit.distributions.expansion import Expansion, World
from derive.audit.distributions.model import NO_MODEL, density_of
from derive.audit.evaluate import nodes
from derive.audit.evaluate.nodes import Variable, X
from derive.latex.tree import Node, Symbol

MAX_PARAMETERS = 9
BOUNDED = ("pdf", "cdf", "sf")
FUNCTIONS = (*BOUNDED, "hazard", "cumulative_hazard", "reversed_hazard")

_READINGS = 3


@dataclass(frozen=True, eq=False)
class Function:
    """One reading of a line, as a function of one of its letters."""

    line: Line
    reading: int
    formula: Node
    #: None for a log-likelihood, whose formula is then the density that it implies.
    variable: str | None
    letters: frozenset[str]

    @property
    def is_generic(self) -> bool:
        return nodes.BASELINE in nodes.free_keys(self.formula)

    @property
    def cued(self) -> list[str]:
        """The functions that its words and its letter suggest, the likeliest first."""
        names = (n.symbol for n in self.line.names[:1] if n.symbol and not n.wrapping)
        known = [usual_role(s) for s in names if any(s.name in LETTERS[k] for k in FUNCTIONS[:5])]
        said = [each for each in self.line.claim.context.said if each in FUNCTIONS]
        return list(dict.fromkeys([*(each for each in known if each in said), *said, *known]))

    @property
    def is_particular(self) -> bool:
        """Neither g = G' nor F(x) = u is: they hold for any distribution."""
        is_short = nodes.symbol_count(self.line.readings[self.reading]) < 2
        is_short |= any(
            isinstance(s.readings[0], Symbol) for s in self.line.formulas[-1:] if s.readings
        )
        is_hazard = self.cued[:1] in (["hazard"], ["cumulative_hazard"])
        if not self.letters:
            return not (self.is_generic or is_short)
        return is_hazard or not is_short


def read_functions(line: Line) -> Iterator[Function]:
    """Any free letter may be the variable. The first argument of its name is the likeliest."""
    for _, variant in line.variants[:4]:
        listed = [s.key for n in variant.names[:1] for each in n.formals for s in symbols_in(each)]
        for place, reading in enumerate(variant.readings[:_READINGS]):
            formula = Expansion(line.script, {}, World(NO_MODEL, is_literal=True))(reading)
            keys = nodes.free_keys(formula)
            letters = frozenset(filter(nodes.is_letter, keys))
            if nodes.unsupported(formula) or len(letters) > MAX_PARAMETERS:
                continue
            if any(key.endswith("_") or key == nodes.SAMPLE for key in keys):
                own = letters - nodes.counted(formula) - set(LETTERS["size"][:1])
                yield Function(variant, place, density_of(formula, own), None, own)
                continue
            usual = sorted(letters & line.script.letters.arguments - set(listed[1:]))
            for key in listed[:1] if letters & set(listed[:1]) else usual or listed[:1]:
                yield Function(
                    variant, place, nodes.let({key: Variable(X)}, formula), key, letters - {key}
                )
