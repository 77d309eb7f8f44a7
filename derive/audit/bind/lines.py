"""The equations of a paper, read in its notation and linked to each other."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache, partial
from typing import Any

from derive.audit import claims
from derive.audit.bind.binder import Binder
from derive.audit.bind.checks import Check
from derive.audit.bind.letters import Letters, design_keys, read_letter
from derive.audit.bind.names import OVERLOADED, Name, formal_indices
from derive.audit.bind.sides import (
    Side,
    formula_sides,
    given_names,
    read_head,
    read_sides,
    symbol_of,
    symbols_in,
)
from derive.audit.claims import EQREF as EQREF
from derive.audit.claims import Claim, Condition, Distribution, Meaning, Paper
from derive.audit.evaluate import nodes
from derive.audit.evaluate.nodes import Quantity, Reference, Variable
from derive.errors import InputError
from derive.latex import Equation, Fragment, LatexError, free_symbols, read_equations, readings
from derive.latex import Notation as Grammar
from derive.latex.tree import Add, Apply, Derivative, Matrix, Node, Number, Pow, Span, Symbol

_USUAL_FUNCTIONS = {"f": "pdf", "F": "cdf", "S": "sf"}
_CALLED = (*claims.FUNCTIONS, "quantile", "mgf")
_NAME_SHAPES = (Symbol, Apply, Derivative)
_DIFFERENTIAL = re.compile(r"\s*(?:d|\\mathrm\{d\})\s*(?:[a-z]|\\[a-z]+)\s*&?\s*=")
_INVERSE = "^{-1}"
_NAMELESS = ("estimator", "estimating_equation", "identity")
_read_equations = lru_cache(maxsize=2048)(read_equations)


@dataclass(frozen=True, eq=False)
class Script:
    """A paper as it is read, before anything is judged. Its tables only remember."""

    paper: Paper
    models: dict[object, Any] = field(default_factory=dict)
    _helpers: dict[str, "Line"] = field(default_factory=dict)

    @cached_property
    def letters(self) -> Letters:
        return Letters(self.paper.family, self.paper.notation)

    @cached_property
    def printed(self) -> tuple["Line", ...]:
        every = sorted((*self.paper.background, *self.paper.claims), key=lambda c: c.context.number)
        return tuple(Line(self, claim, place) for place, claim in enumerate(every))

    @cached_property
    def lines(self) -> dict[str, "Line"]:
        return {line.label: line for line in self.printed}

    @cached_property
    def distributions(self) -> dict[str, Distribution]:
        return {each.name: each for each in self.paper.distributions}

    @property
    def parameters(self) -> set[str]:
        """The keys of those of any distribution; or, while none is known, of any value."""
        stated = {self.letters.key(k) for d in self.distributions.values() for k in d.parameters}
        return stated or set(self.letters.parameters.values() or self.letters.values)

    def places(self, name: str) -> list[int]:
        """Those of the lines that state a distribution."""
        own = self.distributions[name]
        return [self.lines[label].place for label in own.members or own.labels]

    @cached_property
    def _used(self) -> frozenset[str]:
        return frozenset(label for line in self.printed for label in line.claim.uses or ())

    def is_used(self, line: "Line") -> bool:
        return line.label in self._used

    def __getitem__(self, label: str) -> "Line":
        """A printed line, or a definition that is given by `where`."""
        return self.lines.get(label) or self._helpers[label]

    def line(self, claim: Claim, *, likeliest_only: bool = False) -> "Line":
        """A line for any claim: in the place of the one with its label, or else at the end."""
        known = self.lines.get(claim.label)
        if known is not None and known.claim is claim:
            return known
        place = len(self.printed) if known is None else known.place
        return Line(self, claim, place, likeliest_only=likeliest_only)

    def marked(self, latex: str) -> str:
        r"""The text with a symbol in the place of each \eqref."""
        return EQREF.sub(lambda found: rf"\Xi_{{{self._mark(found[1])}}}", latex)

    def _mark(self, label: str) -> str:
        return f"90{self.lines[label].place if label in self.lines else '00'}"

    def references(self, latex: str) -> list[Name]:
        labels = (label for label in EQREF.findall(latex) if label in self.lines)
        return [Name(Symbol("Xi", Number(self._mark(k))), Reference(k)) for k in labels]

    def helper(self, latex: str, owner: "Line") -> "Line":
        """The line of a definition that is given for `owner`."""
        label = f"{latex} (for {owner.label})"
        if label not in self._helpers:
            claim = Claim(label, self.marked(latex), Meaning("definition"))
            self._helpers[label] = Line(self, claim, owner.place, owner)
        return self._helpers[label]

    @cached_property
    def functions(self) -> list[Name]:
        """The letters of the family's functions: as declared, or as first printed."""
        plain = (line for line in self.printed if line.claim.uses is None)
        stated = [n for line in plain for n in line.names if isinstance(n.value, Quantity)]
        declared = [_named(k, Meaning(kind)) for k, kind in self.paper.notation.functions.items()]
        usual = [_named(letter, Meaning(kind)) for letter, kind in _USUAL_FUNCTIONS.items()]
        printed = {(name.symbol, name.value): name for name in reversed(stated)}
        return [printed.get((n.symbol, n.value), n) for n in declared] + stated + usual


@dataclass(frozen=True, eq=False)
class Line:
    """One equation."""

    script: Script
    claim: Claim
    place: int
    #: The line for which it is a definition.
    owner: "Line | None" = None
    #: This spares the search for other readings.
    likeliest_only: bool = False

    @property
    def label(self) -> str:
        return self.claim.label

    @property
    def letters(self) -> Letters:
        return self.script.letters

    @property
    def meanings(self) -> tuple[Meaning, ...]:
        return (self.claim.meaning, *self.claim.alternatives)

    @cached_property
    def variants(self) -> list[tuple[float, "Line"]]:
        """The line under each way to take its names, with the bits that it takes to say which."""
        others = [
            (each.bits, replace(self.claim, uses=each.uses, names=each.names, where=each.where))
            for each in self.claim.context.bindings[1:]
        ]
        # In `ln u = …` or `α² = …` the letter may be no name, but one that the line constrains.
        is_wrapped = any(around and type(head) is Symbol for head, around in self._given_names)
        heads = (getattr(head, "base", head) for head in self.heads)
        known = self.script.parameters | (self.letters.arguments if self.claim.uses else set())
        is_wrapped |= any(getattr(each, "key", "") in known for each in heads)
        every = tuple(side.number for side in self.sides)
        plain = [(0.0, self.claim), *others[:1]] if is_wrapped and self.claim.is_open else []
        others += [(bits + 2, replace(claim, sides=every)) for bits, claim in plain]
        return [(0, self), *((bits, replace(self, claim=claim)) for bits, claim in others)]

    @property
    def is_legible(self) -> bool:
        return self.claim.damage is None or self.claim.reading is not None

    @cached_property
    def may_claim(self) -> bool:
        """Whether there is anything to compare. A remark such as "n = 100" has nothing."""
        if not self.claim.is_open:
            return self.is_legible and bool(self.equations) and not self.is_unclaimed
        is_setting = self.claim.aside and len(self.checks) == 2 and self.checks[1].is_value
        is_setting = is_setting and not (
            self.checks[0].is_name or any(n.formals for n in self.names)
        )
        is_setting = is_setting or bool(_DIFFERENTIAL.match(self.claim.text))
        return any(each.supported for each in self.checks[1:] or self.checks) and not is_setting

    @cached_property
    def is_summed(self) -> bool:
        """Whether it prints a sum or a product over a sample."""
        parts = (part for node in self.readings[:1] for part in node.walk())
        return any(isinstance(p, nodes.Fold) and p.upper != nodes.INFINITY for p in parts)

    @property
    def is_layout(self) -> bool:
        """Whether it only sets names out in vectors and matrices, as Newton's step does."""
        parts = (p for side in self.sides for tree in side.readings[:1] for p in tree.walk())
        entries = [entry for each in parts if isinstance(each, Matrix) for entry in each.entries]
        shapes = (each.base if isinstance(each, Pow) else each for each in entries)
        return bool(entries) and all(isinstance(each, _NAME_SHAPES) for each in shapes)

    @cached_property
    def _short_sides(self) -> set[object]:
        found = {
            side.readings[0]
            for side in self.sides
            if side.readings and len(side.fragment.text) < 30
        }
        return {each for each in found if not isinstance(each, Number)} | {
            n.symbol for n in self.names
        }

    def shares_side(self, other: "Line") -> bool:
        """Whether two lines say what one name or one short expression is."""
        return bool(self._short_sides & other._short_sides - {None})

    @property
    def is_unclaimed(self) -> bool:
        return self.claim.meaning.kind in claims.UNCLAIMED

    @cached_property
    def _parted(self) -> tuple[list[Equation], str]:
        try:
            return (_read_equations(self.claim.text) if self.is_legible else []), ""
        except LatexError as error:
            return [], error.reason

    @property
    def equations(self) -> list[Equation]:
        return self._parted[0]

    @property
    def error(self) -> str:
        """Why it, or its first unreadable side, cannot be read."""
        return self._parted[1] or next((side.error for side in self.sides if side.error), "")

    @cached_property
    def ancestry(self) -> list["Line"]:
        """This line and all that it refers to or follows, nearest first."""
        found = [self.owner or self]
        for line in found:
            sources = (self.script.lines.get(label) for label in line.sources)
            found += [source for source in sources if source and source not in found]
        return found

    @cached_property
    def _texts(self) -> list[str]:
        meanings = (*self.meanings, *self.claim.guesses)
        return [*(each.equals or "" for each in meanings), *self.claim.where, *self.claim.priors]

    @cached_property
    def sources(self) -> list[str]:
        labels = [*(meaning.of for meaning in self.meanings if meaning.of), *self.claim.follows]
        texts = [*(each.equals or "" for each in self.meanings), *self.claim.where]
        return list(dict.fromkeys([*labels, *EQREF.findall(" ".join(texts))]))

    @cached_property
    def conditions(self) -> dict[str, Condition]:
        tables = [self.script.paper.notation.assume, *(a.claim.assume for a in self.ancestry[::-1])]
        own = {self.letters.key(text): value for table in tables for text, value in table.items()}
        return self._helpers_conditions() | own

    def _helpers_conditions(self) -> dict[str, Condition]:
        """A constant that comes in with a helper keeps the range that it was given there."""
        used = list(self.ancestry)
        for line in used:
            others = (self.script.lines.get(label) for label in line.claim.uses or ())
            used += [each for each in others if each and each not in used]
        pairs = ((self.letters.key(k), v) for line in used for k, v in line.claim.assume.items())
        stated = self.script.distributions.values()
        parameters = {self.letters.key(text) for each in stated for text in each.parameters}
        return {key: value for key, value in pairs if key not in parameters}

    @cached_property
    def design(self) -> dict[str, str]:
        """The key of each letter of the sampling design, by the key of its role."""
        tables = [self.script.paper.notation.design, *(a.claim.design for a in self.ancestry[::-1])]
        return design_keys({role: text for table in tables for role, text in table.items()})

    @property
    def expectation(self) -> claims.Expectation | None:
        return next((a.claim.expectation for a in self.ancestry if a.claim.expectation), None)

    @cached_property
    def _given_names(self) -> list[tuple[Node | None, str]]:
        fragments = [side for equation in self.equations[:1] for side in equation.sides]
        found = given_names(fragments)
        if self.claim.uses is None:  # A transcriber says what a line is, and names only the left.
            found = [(None, "") if around else (head, "") for head, around in found[:-1]]
        return [(head if self._is_new(head) else None, around) for head, around in found]

    @property
    def heads(self) -> list[Node | None]:
        """What each side names, if that is no value of the notation."""
        return [head for head, _ in self._given_names]

    def _is_new(self, head: Node | None) -> bool:
        symbol = symbol_of(head) or symbol_of(getattr(head, "base", None))
        if symbol is None or self.claim.uses is not None or self.owner:
            return symbol is not None
        is_function = isinstance(head, Apply) and symbol.name.isupper()
        return not self.letters.value_key(symbol) and (
            is_function or not self.letters.is_value(symbol)
        )

    @cached_property
    def names(self) -> list[Name]:
        """The names that this line gives to its value."""
        meaning, heads = self.claim.meaning, [head for head in self.heads if head]
        if meaning.kind in _NAMELESS and self.claim.uses is None:
            return []
        if meaning.kind in _CALLED and not meaning.negated and self.claim.uses is None:
            return [
                Name(head, _quantity(meaning, is_called=True)) for head in self.heads[:1] if head
            ]
        formula = self.equations[0].sides[-1].likeliest() if heads else None
        return [
            Name(head, Reference(self.label), formal_indices(head, formula), around)
            for head, around in self._given_names
            if head
        ]

    def _visible_names(self, later_first: bool) -> list[Name]:
        script, claim = self.script, self.ancestry[0].claim
        given = [(text, line) for line in self.ancestry for text in line.claim.where]
        given += [(text, self.ancestry[0]) for text in script.paper.notation.where]
        helpers = [script.helper(text, line) for text, line in given]
        found = [name for helper in helpers if helper is not self for name in helper.names]
        texts = [self.label, *(text for line in self.ancestry for text in line._texts)]
        found += script.references(" ".join(texts))  # A helper's label is its text.
        found += [_named(latex, meaning) for latex, meaning in claim.names.items()]
        if claim.uses is not None:
            return found + [name for label in claim.uses for name in script[label].names]
        before = script.printed[: self.place][::-1]
        after = [
            b for b in script.printed[self.place + 1 :] if b.claim.meaning.kind == "definition"
        ]
        others = (*after, *before) if later_first else (*before, *after)
        usual = len(_USUAL_FUNCTIONS)
        named = (name for line in others for name in line.names)
        return [*found, *script.functions[:-usual], *named, *script.functions[-usual:]]

    @cached_property
    def _binders(self) -> list[Binder]:
        """A name defined both before and after this line may mean either."""
        first, second = (self._visible_names(later) for later in (False, True))
        nearest = [
            {name.identity: name for name in reversed(names) if self._is_helper(name)}
            for names in (first, second)
        ]
        own = {key: key for key in self.conditions if key[0] != "<" and self.claim.uses is None}
        choices = (first, second)[: 1 + (nearest[0] != nearest[1])]
        design = frozenset(self.design.values())
        return [Binder(self.letters, names, design, own) for names in choices]

    def _is_helper(self, name: Name) -> bool:
        if not isinstance(name.value, Reference):
            return False
        claim = self.script[name.value.label].claim
        return claim.meaning.kind == "definition" or claim.uses is not None

    @cached_property
    def grammar(self) -> Grammar:
        binder, letters = self._binders[0], self.letters
        symbols = {*letters.values, *letters.variables, *binder.own}
        symbols |= {key.rstrip("_") for key in self.design.values()}
        functions = set[str]()
        for name in reversed(binder.names):
            symbol, is_quantity = name.symbol, isinstance(name.value, Quantity)
            if symbol is None or not (is_quantity or self._is_helper(name) or symbol.name == "Xi"):
                continue
            if not (name.formals or getattr(name.value, "name", "") in _CALLED):
                symbols |= {symbol.key, symbol.name} if symbol.tag else {symbol.key}
            elif name.formals and symbol.key in OVERLOADED:
                functions.add(f"{symbol.key}/{len(name.formals)}")
            elif symbol.key not in letters.values or self.claim.uses is not None:
                functions |= {symbol.key, symbol.name} if name.indices else {symbol.key}
                symbols -= {symbol.key} - set(letters.values)
        return Grammar(frozenset(symbols), frozenset(functions), self.claim.uses is not None)

    def bind(self, trees: Iterable[Node], more: Sequence[Name] = ()) -> tuple[Node, ...]:
        """Readings share the terms on which they agree, and with them all later work."""
        known: dict[tuple[int, Span, Node], Node] = {}

        def term(node: Node, binder: Binder) -> Node:
            key = id(binder), node.span, node
            return known.get(key) or known.setdefault(key, binder(node))

        binders = [replace(b, names=[*more, *b.names]) if more else b for b in self._apart]
        bound = (
            node.map(partial(term, binder=binder)) if isinstance(node, Add) else binder(node)
            for node in trees
            for binder in binders
        )
        return tuple(dict.fromkeys(bound) if self._binders[1:] else bound)

    @cached_property
    def _apart(self) -> list[Binder]:
        """Where one formula holds two letters of the variable, the second is something else."""
        if not self.letters.variables:
            return self._binders
        used = [self._variables(side) for equation in self.equations for side in equation.sides]
        extra = {key for letters in used[1:] or used if len(letters) > 1 for key in letters}
        ranked = [*sorted(set[str]().union(*used[:1])), *self.script.paper.notation.variables]
        extra -= {next((key for key in ranked if key in extra), "")}
        return [replace(each, own={**each.own, **{k: k for k in extra}}) for each in self._binders]

    def _variables(self, side: Fragment) -> set[str]:
        node = side.likeliest(self.grammar)
        symbols = free_symbols(node) if node else ()
        return {
            s.key for s in symbols if s.key.islower() and self._binders[0](s) == Variable(nodes.X)
        }

    def spell(self, key: str) -> str:
        """The LaTeX of a variable, as this line writes it if it does."""
        return self._spelling.get(key.rstrip("_")) or self.letters.spell(key)

    @cached_property
    def _spelling(self) -> dict[str, str]:
        symbols = (s for side in self.sides for t in side.readings[:1] for s in symbols_in(t))
        texts = {s.key: self.claim.text[slice(*s.span)] for s in symbols if s.key == s.name}
        return {key: text for key, text in texts.items() if re.fullmatch(r"\\[a-zA-Z]+", text)}

    @cached_property
    def checks(self) -> tuple[Check, ...]:
        """Its sides in each of their readings, with all names bound."""
        return tuple(Check((side,), self.bind(side.readings)) for side in self.sides)

    def read(self, latex: str) -> tuple[Node, ...]:
        """The readings of other LaTeX in this line's notation."""
        references = self.script.references(latex)
        marks = {name.symbol.key for name in references if name.symbol}
        grammar = replace(self.grammar, symbols=self.grammar.symbols | marks)
        return self.bind(readings(self.script.marked(latex), grammar), references)

    def variable(self, text: str) -> tuple[str, Node | None]:
        """The key of what a derivative is in, with the function of it, such as σ², if any."""
        with suppress(InputError):
            return self.letters.key(text), None
        function = self.read(text)[0]
        keys = nodes.free_keys(function)
        if len(keys) != 1 or not keys <= self.letters.values.keys():
            raise InputError(f"{text!r} is neither a symbol nor a function of one parameter")
        return min(keys), function

    @cached_property
    def sides(self) -> list[Side]:
        return read_sides(self.equations, self.grammar, self.likeliest_only)

    @cached_property
    def formulas(self) -> list[Side]:
        """The sides that state its value."""
        if self.claim.sides:
            chosen = [side for side in self.sides if side.number in self.claim.sides]
            return (
                chosen if self.claim.uses is None else formula_sides(chosen, self.letters) or chosen
            )
        if (
            self.claim.meaning.kind in ("identity", "estimating_equation")
            and not self.claim.is_open
        ):
            return self.sides
        named = {place + 1 for place, head in enumerate(self.heads) if head}
        return formula_sides([s for s in self.sides if s.number not in named - {1}], self.letters)

    @cached_property
    def readings(self) -> tuple[Node, ...]:
        """What the line prints as its value: its last formula that can be read."""
        if self.claim.meaning.kind == "estimating_equation" and len(self.formulas) > 1:
            left, right = (self.bind(side.readings) for side in self.formulas[-2:])
            return tuple(nodes.difference(a, b) for a in left[:1] for b in right[:1])
        return next(
            (self.checks[s.number - 1].readings for s in self.formulas[::-1] if s.readings), ()
        )


def _named(latex: str, meaning: Meaning) -> Name:
    if latex.endswith(_INVERSE):
        head: Node = replace(read_letter(latex.removesuffix(_INVERSE)), tag="-1")
    else:
        head = ("(" in latex and read_head(Fragment(latex, Span(0, len(latex))))[0]) or read_letter(
            latex
        )
    return Name(head, _quantity(meaning, is_called=meaning.at is None))


def _quantity(meaning: Meaning, *, is_called: bool) -> Quantity:
    """A quantity as its letter stands for it, before a call gives it an argument."""
    argument = Variable(nodes.ARGUMENT) if is_called else Number(meaning.at or "")
    return Quantity(
        meaning.kind, argument if meaning.kind in claims.TRANSFORMS else None, of=meaning.of
    )
