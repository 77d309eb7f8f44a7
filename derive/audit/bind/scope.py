"""Which line each name in a manuscript may refer to. Where there is a choice, values make it."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from derive.audit.bind import cues
from derive.audit.bind.cues import LETTERS
from derive.audit.bind.letters import latex_of
from derive.audit.bind.names import INDICES, Name, formal_indices, marks_of
from derive.audit.bind.sides import arguments_of, given_names, symbol_of, symbols_in
from derive.audit.claims import BASELINE, Binding, Meaning
from derive.audit.evaluate.nodes import Reference
from derive.documents import Entry
from derive.latex import Notation as Grammar
from derive.latex import tree
from derive.latex.operators import MEMBER
from derive.latex.tree import Node, Symbol

Use = tuple[Symbol, tuple[Node, ...]]

_MAX_BINDINGS = 6
#: Equations within which a definition is a remark on a formula, and within which it may follow it.
_REMARK, _LATER = 12, 40
#: The letters of the special functions that a document may define for itself.
_STANDARD = {
    "uppergamma": "Gamma",
    "lowergamma": "gamma",
    "incomplete_beta": "B",
    "lambertw": "W",
    "normal_pdf": "phi",
}
_ROLES = ("pdf", "cdf", "sf", "hazard", "cumulative_hazard", "quantile", "mgf")
_ARGUMENTS = (r"\omega_{1}", r"\omega_{2}", r"\omega_{3}")


@dataclass(frozen=True, eq=False)
class Printed:
    """An equation, with the shape that it has before its names are bound."""

    entry: Entry
    grammar: Grammar
    number: int

    @cached_property
    def heads(self) -> list[Node | None]:
        found = [] if self.entry.is_anonymous else given_names(self.entry.sides)
        return [head for head, _ in found] or [None] * len(self.entry.sides)

    @cached_property
    def formulas(self) -> list[Node]:
        """The sides that can be read and are not names."""
        pairs = list(zip(self.entry.sides, self.heads, strict=True))[self.entry.is_anonymous :]
        found = (side.likeliest(self.grammar) for side, head in pairs if head is None)
        return [each for each in found if each]

    @cached_property
    def listed(self) -> list[Symbol]:
        """The letters among the arguments of its fullest name."""
        calls = (arguments_of(head) for head in self.heads if head)
        return [s for each in max(calls, key=len, default=()) for s in symbols_in(each)]

    @cached_property
    def names(self) -> list[Name]:
        """The names that it defines. Setting a letter to a number, or solving for it, does not."""
        formula = self.formulas[-1] if self.formulas else None
        if not self.entry.is_equation or self.entry.relations[0] == "approx":
            return []
        if formula is None and ("," in self.entry.sides[-1].text or not self.listed):
            return []
        if isinstance(formula, tree.Matrix | tree.Probability):
            return []
        used = {use for each in self.formulas[-1:] for use, _ in uses_in(each)}
        is_number = not used and not (formula and formula.children) and not self.listed
        if (is_number and not re.search(r"\.\d{3}", self.entry.sides[-1].text)) or (
            isinstance(formula, Symbol) and self.listed and len(self.formulas) == 1
        ):
            return []
        return [
            Name(head, Reference(self.entry.label), _indices(head, formula))
            for head in filter(None, self.heads)
            if (symbol := symbol_of(head)) and symbol not in used
            if symbol.accent not in ("hat", "tilde") or arguments_of(head)
        ]

    def may_follow(self, user: "Printed") -> bool:
        """Whether it can define a name after its use: it is plain, and not made from the user."""
        needed = {use for each in self.formulas for use, _ in uses_in(each)}
        is_circular = any(name.symbol in needed for name in user.names)
        return not (is_circular or given_names(self.entry.sides)[0][1])


def uses_in(node: Node, bound: frozenset[Node | None] = frozenset()) -> Iterator[Use]:
    """Each name that a formula needs, with its arguments."""
    if isinstance(node, Symbol):
        yield from [] if node in bound else [(node, ())]
        return
    if isinstance(node, tree.Apply):
        yield node.head, arguments_of(node)
    elif isinstance(node, tree.Call) and node.function in _STANDARD:
        yield Symbol(_STANDARD[node.function]), node.arguments[node.function == "lambertw" :]
    bound |= {getattr(node, "index", None), getattr(node, "variable", None)}
    for child in node.arguments if isinstance(node, tree.Apply) else node.children:
        yield from uses_in(child, bound)


def _indices(head: Node, formula: Node | None) -> tuple[Symbol, ...]:
    """The quantile `x_p` is no definition of the observations `x_i`."""
    found = formal_indices(head, formula)
    return (
        ()
        if any(each.key in ("p", "q", "u") for each in found) and not arguments_of(head)
        else found
    )


def is_indexed(symbol: Symbol) -> bool:
    return symbol.subscript is not None and any(
        each.key in INDICES for each in symbols_in(symbol.subscript)
    )


def usual_role(symbol: Symbol) -> str:
    """The function of a distribution that a letter is most often used for."""
    if symbol.tag == "-1":
        return "quantile"
    if symbol.accent == "bar":
        return "sf"
    known = (role for role in _ROLES if symbol.name in LETTERS[role])
    return next(known, "cdf" if symbol.name[0].isupper() else "pdf")


class Scope:
    def __init__(self, equations: Sequence[Printed]) -> None:
        self._defining: dict[str, list[Printed]] = defaultdict(list)
        #: The functions of one variable, by what the letters of one distribution's share.
        self._kin: dict[object, list[Printed]] = defaultdict(list)
        for each in equations:
            for symbol in dict.fromkeys(name.symbol for name in each.names if name.symbol):
                self._defining[symbol.name].append(each)
                self._kin[_kin(symbol)] += [each] if each.listed else []
        bounded = (end for e in equations for bound in e.entry.bounds for end in bound[:2])
        #: Letters that the text treats as free, by listing them as arguments or by bounding them.
        self._free = {*(s for e in equations for s in e.listed), *bounded}
        self._parameters = {s for e in equations for s in e.listed[1:]}

    def bindings(self, user: Printed) -> list[Binding]:
        """The likeliest way to take a line's names, then those that differ in one or in all."""
        found_uses = [pair for side in user.formulas for pair in uses_in(side)]
        uses = {(use, len(given)): (use, given) for use, given in found_uses[::-1]}
        choices = [
            sorted(self._options(*use, user), key=lambda b: b.bits)[:3]
            for use in list(uses.values())[::-1]
        ]
        best = [options[0] for options in choices]
        changed = [
            [*best[:place], other, *best[place + 1 :]]
            for place, options in enumerate(choices)
            for other in options[1:]
        ]
        near = [o[1] if o[1:] and o[1].bits < o[0].bits + 3 else o[0] for o in choices]
        found = sorted(map(_joined, [best, *changed, near]), key=lambda each: each.bits)
        distinct = {(b.uses, tuple(b.names.items()), b.where): b for b in reversed(found)}
        ranked = sorted(distinct.values(), key=found.index)[:_MAX_BINDINGS]
        return [replace(each, bits=min(each.bits - found[0].bits, 5)) for each in ranked]

    def _options(self, use: Symbol, given: tuple[Node, ...], user: Printed) -> Iterator[Binding]:
        count = len(given)
        if own := self._by_parameter(use, given, user):
            yield Binding((own.entry.label,))
            return
        if not count and use in user.listed:
            yield Binding()
            return
        defined = list(self._definitions(use, count, user))
        if not defined and count == 1 and is_indexed(use):  # It may be a factor of the bracket.
            defined = list(self._definitions(use, 0, user))
        # Primes and a subscript may mark a derivative.
        for base in dict.fromkeys([replace(use, primes=0), Symbol(use.name)]):
            if not defined and base != use and (count or use.primes) and not use.accent + use.tag:
                defined = [d for d in self._definitions(base, count, user) if _marks(use, d[1])]
        yield from (Binding((each.entry.label,), bits=bits) for bits, each in defined)
        if count or use.name in LETTERS["baseline"]:
            yield from self._functions(replace(use, primes=0), count, user)
        if not count:
            yield from self._values(use, user)

    def _by_parameter(self, use: Symbol, given: tuple[Node, ...], user: Printed) -> Printed | None:
        """Beside f(α) = …, f(β) = … is another function, and neither is the density f(x)."""
        if len(given) != 1 or getattr(given[0], "name", "x").lower() in LETTERS["variable"]:
            return None
        earlier = (each for each in self._defining.get(use.name, ()) if each.number < user.number)
        same = [e for e in earlier if any((n.symbol, n.formals) == (use, given) for n in e.names)]
        return same[-1] if same else None

    def _definitions(
        self, use: Symbol, count: int, user: Printed
    ) -> Iterator[tuple[float, Printed]]:
        """The nearest on each side, of those that fit best."""
        fitting = []
        for each in self._defining.get(use.name, ()):
            misfits = [m for name in each.names if (m := name.misfit(use, count)) is not None]
            if each is not user and misfits and (each.listed or not count):
                is_loose = min(misfits) > 3 or bool(count) != bool(each.listed)
                is_miscounted = count > 1 and all(len(n.formals) != count for n in each.names)
                fitting.append((2.5 * is_loose + 1.5 * is_miscounted + min(misfits) / 10, each))
        before = [pair for pair in fitting[::-1] if pair[1].number < user.number]
        after = [pair for pair in fitting if 0 < pair[1].number - user.number <= _LATER]
        after = [pair for pair in after if pair[1].may_follow(user)]
        for side in (before, after):
            ranked = [(bits + self._distance(each, use, user), each) for bits, each in side]
            yield from sorted(ranked, key=lambda pair: pair[0])[
                : 2 if count and side is before else 1
            ]

    def _distance(self, definition: Printed, use: Symbol, user: Printed) -> float:
        """A remark on the formula comes first; then the section, back and forth; then the rest."""
        gap, ours, theirs = definition.number - user.number, user.entry, definition.entry
        is_near = theirs.prose.section == ours.prose.section
        if theirs.display is ours.display:
            return 0 if gap < 0 else 0.2
        if use in self._parameters and gap < 0:  # A substitution may borrow a parameter's letter.
            return 4 + min(-gap, 50) / 100
        if gap < 0:
            is_helper = definition.listed or is_indexed(use)
            return (1 if is_near else 2 if is_helper else 4) + min(-gap, 50) / 100
        # A remark is on the last display before it. One that ends in "with u = …," is on the next.
        is_remark = gap <= _REMARK and theirs.inline and theirs.prose.before.count("\n\n") < 2
        is_remark = is_remark and ours.prose.after.startswith(theirs.prose.before[:30])
        if is_near and (
            (is_remark and "." not in _without_formulas(theirs.prose.before)) or gap == 1
        ):
            return 0.8 if not definition.listed or theirs.inline else 3.5
        return (3 if is_near else 6) + (1.5 if definition.listed else 0) + gap / 100

    def _values(self, use: Symbol, user: Printed) -> Iterator[Binding]:
        """A letter that nothing defines is free, unless its value goes without saying."""
        latex = latex_of(use)
        if use.tag == MEMBER:
            is_censored = use.name in LETTERS["censored_set"] or use.name.startswith("cens")
            member = latex_of(replace(use, subscript=Symbol("i")))
            yield Binding(where=(f"{member} = {'1 - ' if is_censored else ''}\\delta_i",))
            return
        plain = replace(use, accent="")
        if use.accent == "bar" and use.name.islower() and use.name not in LETTERS["variable"]:
            yield Binding(where=(f"{latex} = 1 - {latex_of(plain)}",), bits=1.5)
        if use == Symbol("a", use.subscript) and isinstance(use.subscript, Symbol):
            # The aₙ of a power series family. One sequence with no special property stands for all.
            index = latex_of(use.subscript)
            yield Binding(where=(rf"{latex} = \frac{{2}}{{({index} + 2) \cdot {index}!}}",), bits=4)
        is_variable = use.key.lower() in LETTERS["variable"] or use.key in INDICES
        is_variable &= use.key in "xtX" or not self._is_helper(use)
        yield Binding(bits=0.7 if is_variable else 2 if use in self._free else 5)
        for name in cues.topics_in(_said_of(use, user))[:1]:
            yield from [Binding(names={latex: Meaning(name)}, bits=3)] if name in _CONSTANTS else []

    def _is_helper(self, letter: Symbol) -> bool:
        """Whether a letter is given as a function of the variable, and is never an argument."""
        formulas = (each for line in self._defining.get(letter.name, ()) for each in line.formulas)
        is_given = any(s.name in "xt" for each in formulas for s in symbols_in(each))
        return is_given and letter not in self._free

    def _functions(self, use: Symbol, count: int, user: Printed) -> Iterator[Binding]:
        """A function that no line gives is a special one, a distribution's, or any baseline's."""
        for formula in cues.found_in(_said_of(use, user), cues.SPECIAL_FUNCTIONS):
            if max(map(int, re.findall(r"#(\d)", formula))) == count:
                body = re.sub(r"#(\d)", lambda found: _ARGUMENTS[int(found[1]) - 1], formula)
                head = f"{latex_of(use)}({', '.join(_ARGUMENTS[:count])})"
                yield Binding(where=(f"{head} = {body}",), bits=2.5)
        is_other = use.name in (*_STANDARD.values(), *LETTERS["likelihood"]) and use.name != "W"
        if is_other or (use.name in "KIE" and use.subscript):
            yield Binding(bits=3)
            return
        role, latex = usual_role(use), latex_of(use)
        kin = [each for each in self._kin[_kin(use)] if each.number < user.number]
        if kin and not (use.accent or use.tag) and use.name.lower() != "h":
            role = "pdf" if use.name.islower() else "cdf"
        is_baseline = use.name in LETTERS["baseline"] or use.key.endswith(("_0", "_G"))
        is_usual = any(use.name in LETTERS[each] for each in _ROLES) and use.name not in "prs"
        bits = 0 if count else 2
        if kin:
            yield Binding(names={latex: Meaning(role, of=kin[-1].entry.label)}, bits=bits + 2.6)
        if is_usual or kin or use.name.isupper():
            own, any_other = (5, 3) if is_baseline else (3, 4) if is_usual else (7, 7)
            yield Binding(names={latex: Meaning(role)}, bits=bits + own)
            yield Binding(names={latex: Meaning(role, of=BASELINE)}, bits=bits + any_other)
        yield Binding(bits=6)


_CONSTANTS = ("mean", "median", "variance", "sd")


def _kin(symbol: Symbol) -> object:
    return symbol.name.lower(), symbol.subscript


def _marks(use: Symbol, definition: Printed) -> bool:
    """Whether a subscript names letters that a definition depends on."""
    letters = {*definition.listed, *(s for each in definition.formulas for s in symbols_in(each))}
    return use.primes > 0 or set(marks_of(use)) <= letters


def _joined(parts: Sequence[Binding]) -> Binding:
    return Binding(
        tuple(dict.fromkeys(label for each in parts for label in each.uses)),
        {latex: meaning for each in parts for latex, meaning in each.names.items()},
        tuple(dict.fromkeys(text for each in parts for text in each.where)),
        sum(each.bits for each in parts),
    )


def _without_formulas(prose: str) -> str:
    return re.sub(r"\$[^$]*\$", "", prose)


def _said_of(use: Symbol, user: Printed) -> str:
    """The words that follow a letter in the prose, as in "where $M$ is the median"."""
    prose = f"{user.entry.prose.before[-400:]} {user.entry.prose.after}"
    letter = re.escape(latex_of(use)).replace(r"\{", r"\{?").replace(r"\}", r"\}?")
    found = re.search(rf"\$\s*{letter}\s*(?:(?:\\left)?\([^$=]*)?\$\s+(\w+ [^$.,;]{{3,60}})", prose)
    return found[1] if found else ""
