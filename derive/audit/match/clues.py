"""How much the words and the left side of a line speak for each meaning."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

from derive.audit.bind.cues import KIN, LETTERS, LOSSES
from derive.audit.bind.lines import Line
from derive.audit.bind.matrices import POSITION
from derive.audit.bind.names import marks_of
from derive.audit.bind.scope import usual_role
from derive.audit.bind.sides import arguments_of, symbol_of
from derive.audit.claims import CRITERIA, Meaning
from derive.audit.distributions.model import Model
from derive.audit.evaluate import nodes
from derive.audit.match import costs
from derive.audit.match.targets import Table
from derive.latex import tree
from derive.latex.tree import Node, Symbol
from derive.symbolic.family import DEFINITIONS
from derive.symbolic.quantities import QUANTITIES


class Clues:
    def __init__(self, table: Table, line: Line) -> None:
        self.table, self.line, self.context = table, line, line.claim.context
        self.head = next(filter(None, line.heads), None)
        self._known: dict[tuple[Meaning, Model], tuple[float, float]] = {}

    @cached_property
    def _left(self) -> list[Node]:
        """The parts of the first side, if that is short enough to be a name."""
        first = self.line.checks[:1]
        is_name = len(self.line.checks) > 1 and (self.line.heads[0] or first[0].is_name)
        return list(first[0].sides[0].readings[0].walk()) if is_name and first[0].readings else []

    @cached_property
    def name(self) -> Symbol | None:
        """The letter that the left side is about."""
        base = self.head.base if isinstance(self.head, tree.Pow) else self.head
        return symbol_of(base) or next((p for p in self._left if isinstance(p, Symbol)), None)

    @cached_property
    def written(self) -> list[str]:
        """The variables of a derivative that the left side writes out."""
        slopes = (part for part in self._left if isinstance(part, tree.Derivative))
        return sorted(
            each.name if each.accent else each.key for p in slopes for each in p.variables
        )

    def of(self, meaning: Meaning, model: Model) -> tuple[float, float]:
        """The bits that all the cues take off a meaning, and those that the left side does."""
        if (meaning, model) not in self._known:
            named = self._by_name(meaning, model)
            against = costs.CONTRADICTED * self._is_contradicted(meaning, model)
            self._known[meaning, model] = named + self._by_words(meaning) - against, named
        return self._known[meaning, model]

    def _is_contradicted(self, meaning: Meaning, model: Model) -> bool:
        said = [each for each in self.context.said if each in DEFINITIONS]
        if meaning.kind not in DEFINITIONS or meaning.kind in said:
            return False
        own = self._by_name(meaning, model)
        needed = {k: costs.LETTER + (0 if k in said else costs.NAME) for k in DEFINITIONS}
        return any(self._by_name(Meaning(k), model) >= own + bits for k, bits in needed.items())

    def _by_words(self, meaning: Meaning) -> float:
        claim = self.line.claim
        if meaning in (claim.meaning, *claim.alternatives):
            return costs.WORD
        topics = list(self._topics(meaning))
        ordinals = {each for each in self.context.said if each.isdigit()}
        is_other = meaning.at and meaning.at.isdigit() and meaning.at not in ordinals
        is_clear = not set(self.context.said) & QUANTITIES.keys()
        for said, bits in ((self.context.said, costs.WORD), (self.context.nearby, costs.NEARBY)):
            if set(topics) & set(said) and (is_clear or bits == costs.WORD):
                return bits / 2 if is_other or meaning.wrt else bits
            if any(topic in KIN.get(word, ()) for word in said for topic in topics):
                return 0.6 * bits
        return 0

    def _topics(self, meaning: Meaning) -> Iterator[str]:
        if meaning.kind in ("estimator", "estimating_equation"):
            yield {"mle": "estimator", "moments": "moment"}.get(meaning.method, meaning.method)
        elif "objective" in (meaning.kind, meaning.of):
            yield meaning.method
        elif meaning.equals:
            shape = re.sub(r"\{\\?[a-zA-Z]+\}", "θ", meaning.equals)
            yield from (name for name, text in LOSSES.items() if text == shape)
            yield from ["skewness"] if "X^3" in shape else ["kurtosis"] if "X^4" in shape else []
        else:
            yield meaning.kind

    def _by_name(self, meaning: Meaning, model: Model) -> float:
        is_likelihood = bool(self.name and self.name.name in LETTERS["likelihood"])
        if meaning.kind == "derivative":
            return self._as_derivative(meaning, model, is_likelihood)
        if self.written:
            return -costs.MARKS
        if self.name is None:
            source = self.line.script.lines.get(meaning.of or "")
            return costs.NAME if source and source.shares_side(self.line) else 0
        if meaning.kind == "estimator":
            return costs.LETTER if self.name.accent else 0
        if meaning.kind in CRITERIA and meaning.wrt:  # Its arguments say which parameters vary.
            given = {getattr(each, "key", "") for each in arguments_of(self.head or self.name)}
            if given & set(model.keys) != set(map(self.line.letters.key, meaning.wrt)):
                return -costs.MARKS
        by_letter = is_likelihood if meaning.kind in CRITERIA[:2] else self._is_letter_of(meaning)
        bits = costs.LIKELIHOOD if meaning.kind in CRITERIA[:2] else costs.LETTER
        return bits * by_letter + self._by_earlier_name(meaning, model)

    def _is_letter_of(self, meaning: Meaning) -> bool:
        name, kind = self.name, meaning.kind
        assert name is not None
        mark = Symbol("", name.subscript).key[1:]
        if isinstance(self.head, tree.Pow):
            return kind == "variance"
        if kind.endswith("moment") and name.name in LETTERS.get(kind, ()):
            is_order = mark == meaning.at or (meaning.at is None and mark.isalpha())
            return is_order and not (kind == "central_moment" and name.primes)
        if kind == "mean" and name.name in LETTERS["moment"] and mark == "1":
            return True
        if kind in (*DEFINITIONS, "mgf") and arguments_of(self.head or name):
            return usual_role(name) == kind and any(name.name in each for each in LETTERS.values())
        if kind in ("order_pdf", "order_cdf"):
            return usual_role(name) == kind[-3:]
        if kind in ("quantile", "variate") and name.name in self.line.letters.arguments:
            return True
        is_plain = name.key in LETTERS.get(kind, ()) or name.name in LETTERS.get(kind, ())[:1]
        return is_plain and (kind != "mean" or not mark.isdigit())

    def _by_earlier_name(self, meaning: Meaning, model: Model) -> float:
        """A name keeps its meaning, and the capital of a density's letter is its cdf."""
        script, name = self.line.script, self.name
        assert name is not None
        if meaning.kind == "expression" and meaning.of in script.lines:
            source = script[meaning.of]
            is_near = source.place > self.line.place - 4
            return (costs.NAME if is_near else 2) if source.shares_side(self.line) else 0
        own = script.distributions.get(model.name)
        stated = {label: role for role, label in own.stated.items()} if own else {}
        settled = self.table.standings.items()
        stated |= {
            k: s.meaning.kind
            for k, s in settled
            if s.about == model.name and s.meaning and s.truth and s.meaning.at == meaning.at
        }
        stated.pop(self.line.label, None)
        names = [(each.symbol, kind) for k, kind in stated.items() for each in script[k].names[:1]]
        if (name, meaning.kind) in names:
            return costs.NAME / 2
        capital = replace(name, name=name.name.swapcase())
        if (capital, {"pdf": "cdf", "cdf": "pdf"}.get(meaning.kind)) in names:
            return costs.NAME * (name.name.isupper() == (meaning.kind == "cdf"))
        is_taken = meaning.kind in QUANTITIES and any(kind == meaning.kind for _, kind in names)
        return -costs.RESTATED if is_taken else 0

    def _as_derivative(self, meaning: Meaning, model: Model, is_likelihood: bool) -> float:
        wrt = sorted(self.line.variable(text)[0] for text in meaning.wrt)
        source, name = self.line.script.lines.get(meaning.of or ""), self.name
        kinds = set(map(type, self._left))
        if source is not None:
            stems = {each.symbol.name.lower() for each in source.names if each.symbol}
            is_of_name = name is not None and name.name.lower() in stems
        else:
            is_of_name = is_likelihood if meaning.of in CRITERIA else self._is_function(meaning)
        is_plain = name and source and Symbol(name.name) in {each.symbol for each in source.names}
        by_source = costs.NEARBY * (is_of_name + bool(is_plain and not self.written))
        if self.written:
            is_variable = set(wrt) <= {nodes.X, nodes.ARGUMENT} and not set(self.written) & set(
                model.keys
            )
            is_same = wrt == self.written or (is_variable and len(wrt) == len(self.written))
            is_same &= meaning.negated == (tree.Neg in kinds) and meaning.expected <= (
                tree.Expectation in kinds
            )
            return costs.MARKS + by_source if is_same else -costs.MARKS
        if wrt in self._marked(model, source):
            is_usual = name and name.name in (
                *LETTERS["score"],
                *LETTERS["information"],
                *LETTERS["hessian"],
            )
            is_information = len(wrt) == 2 and source is None and (is_usual or not name)
            if (meaning.negated and not is_information) or self._breaks_matrix(meaning):
                return -costs.NEARBY
            is_of_criterion = meaning.of in ("loglikelihood", "logpdf") and (is_usual or not name)
            return costs.LETTER + 1 + max(by_source, costs.NEARBY * bool(is_of_criterion))
        return 0

    def is_level(self, letter: str) -> bool:
        """Whether a letter has just been set equal to the cdf or the survival function."""
        earlier = self.line.script.printed[max(0, self.line.place - 6) : self.line.place]
        for each in (e for e in earlier if e.claim.context.section == self.context.section):
            sides = [node for side in each.sides for node in side.readings[:1]]
            called = {usual_role(node.head) for node in sides if isinstance(node, tree.Apply)}
            if called & {"cdf", "sf"} and any(getattr(n, "key", "") == letter for n in sides):
                return True
        return False

    def _breaks_matrix(self, meaning: Meaning) -> bool:
        """Whether the first entry of its matrix was found to have the other sign."""
        cell = POSITION.search(self.line.label)
        first = cell and self.table.standings.get(
            f"{self.line.label[: cell.start()].strip()} [1,1]"
        )
        return bool(first and first.meaning and first.meaning.negated != meaning.negated)

    def _is_function(self, meaning: Meaning) -> bool:
        role = "pdf" if meaning.of == "logpdf" else meaning.of
        return self.name is not None and usual_role(self.name) == role

    def _marked(self, model: Model, source: Line | None) -> list[list[str]]:
        """The variables that `U_a`, `I_{12}`, `M'(t)` or the place in a matrix may stand for."""
        name, cell = self.name, POSITION.search(self.line.label)
        marks = [Symbol("", each).key[1:] for each in marks_of(name)] if name else []
        places = [d for d in cell.groups() if d] if cell else list("".join(marks))
        found = [sorted(marks)]
        is_family = name and name.name in "fF" and not cell  # F₂ is a second distribution's.
        if (
            places
            and not is_family
            and all(each.isdigit() and 0 < int(each) <= len(model.keys) for each in places)
        ):
            found.append(sorted(model.keys[int(each) - 1] for each in places))
        given = [getattr(each, "key", "") for each in arguments_of(self.head or Node())]
        given = given or (list(model.keys) if len(model.keys) == 1 else [])
        if name and given and not marks:
            is_second = name.name in LETTERS["information"]
            is_derived = source is not None and not source.shares_side(self.line)
            is_first = not given[1:] and (name.name in LETTERS["score"] or is_derived)
            count = name.primes or (2 if is_second else is_first)
            found += [given[:1] * count, *([[nodes.X] * count] if name.primes else [])]
        return found
