"""A paper's notation as the keys of symbols, and the LaTeX that spells each key."""

import re
from collections.abc import Iterable, Mapping
from functools import lru_cache

import sympy as sp

from derive.audit.claims import Notation
from derive.audit.evaluate import nodes
from derive.errors import InputError
from derive.latex import LatexError, read_expression
from derive.latex import Notation as Grammar
from derive.latex.tree import Mul, Node, Symbol
from derive.latex.vocabulary import LETTERS
from derive.symbolic.family import Family

_COLUMNS = ("event", "removals", "weight")


@lru_cache(maxsize=4096)
def read_letter(latex: str) -> Symbol:
    """The one symbol that `latex` spells."""
    try:
        node = read_expression(latex, Grammar(symbols=frozenset({latex.lstrip("\\")})))
    except LatexError as error:
        raise InputError(f"{latex!r} is not a symbol in LaTeX: {error.reason}") from None
    if not isinstance(node, Symbol):
        raise InputError(f"{latex!r} is not a single symbol in LaTeX")
    return node


def design_keys(design: Mapping[str, str]) -> dict[str, str]:
    """The key of each letter of a sampling design, by the key of its role."""
    return {
        f"<{role}>": read_letter(latex).key + ("_" if role in _COLUMNS else "")
        for role, latex in design.items()
    }


def latex_of(symbol: Symbol) -> str:
    """A symbol in LaTeX that reads back as the same symbol."""
    name = _word(symbol.name)
    text = f"\\{symbol.accent}{{{name}}}" if symbol.accent else name
    if symbol.subscript is not None:
        subscript = _subscript(symbol.subscript)
        text += f"_{{({subscript})}}" if symbol.ordered else f"_{{{subscript}}}"
    tag = _word(symbol.tag) if symbol.tag.isalpha() else symbol.tag
    return text + "'" * symbol.primes + (f"^{{{tag}}}" if tag else "")


def _word(name: str) -> str:
    if len(name) == 1:
        return name
    return f"\\{name}" if name in LETTERS else f"\\mathrm{{{name}}}"


def _subscript(node: Node) -> str:
    if isinstance(node, Symbol):
        return latex_of(node)
    if isinstance(node, Mul):
        return ",".join(map(_subscript, node.factors))
    return re.sub("[A-Za-z]{2,}", lambda word: _word(word[0]) + " ", Symbol("", node).key[1:])


def usual_spelling(name: str) -> str:
    """The LaTeX of a parameter that a paper writes as its name."""
    latex: str = sp.latex(sp.Symbol(name))
    return re.sub(r"^[A-Za-z]{2,}", lambda word: rf"\mathrm{{{word[0]}}}", latex)


def _with_capitals(letters: Iterable[str]) -> frozenset[str]:
    """The capital of a variable's letter is the random variable."""
    names = [read_letter(latex).name for latex in letters]
    return frozenset(names + [name[0].upper() + name[1:] for name in names])


class Letters:
    """What each letter of a notation stands for."""

    def __init__(self, family: Family | None, notation: Notation) -> None:
        #: The LaTeX of each variable, by its key.
        self.spelling = {
            nodes.X: (*notation.variables, *notation.arguments, "x")[0],
            nodes.SIZE: notation.size or "n",
        }
        own = {p.name: usual_spelling(p.name) for p in (family.parameters if family else ())}
        #: The key of each parameter, by its name.
        self.parameters = {
            name: self._add(each) for name, each in (own | dict(notation.parameters)).items()
        }
        # A parameter may take the letter that the sample size has by default.
        self.values = {read_letter(notation.size).key: nodes.SIZE} if notation.size else {}
        self.values |= {key: key for key in self.parameters.values()}
        for latex in notation.design.values():
            self._add(latex)
        for latex in notation.symbols:
            key = read_letter(latex).key
            self.spelling.setdefault(self.values.setdefault(key, key), latex)
        self.index = read_letter(notation.index).key
        #: The key of the rank of an order statistic.
        self.rank = self.index if notation.variables else nodes.ORDER
        self.spelling.setdefault(self.index, notation.index)
        self.variables = _with_capitals(notation.variables)
        #: Letters that may be the variable, in a notation that declares none.
        self.arguments = _with_capitals(notation.arguments) - set(self.parameters.values())

    def _add(self, latex: str) -> str:
        key = read_letter(latex).key
        if key in self.spelling:
            raise InputError(f"{latex!r} stands for two things")
        self.spelling[key] = latex
        return key

    def key(self, text: str) -> str:
        """The variable that a parameter's name, or a symbol in LaTeX, stands for."""
        if text in (nodes.X, nodes.ARGUMENT):
            return text
        if text in self.parameters:
            return self.parameters[text]
        letter = read_letter(text).key
        return self.values.get(letter, nodes.X if letter in self.variables else letter)

    def is_value(self, symbol: Symbol) -> bool:
        """Whether a symbol is one that the notation itself gives a value."""
        return self.value_key(symbol) is not None or symbol.name in self.variables

    def value_key(self, symbol: Symbol) -> str | None:
        """The key of a parameter or a count. An estimate stands for its parameter."""
        if symbol.key in self.values:
            return self.values[symbol.key]
        if symbol.accent not in ("hat", "tilde") or symbol.primes:
            return None
        plain = Symbol(symbol.name, symbol.subscript).key
        parts = symbol.subscript.walk() if symbol.subscript and not self.variables else ()
        if any(isinstance(each, Symbol) and each.key in "ijkm" for each in parts):
            return self.values.get(plain)  # It is one of many iterates or replicates.
        return self.values.get(plain) or self.values.get(symbol.name)

    def may_be_variable(self, node: Node) -> bool:
        return isinstance(node, nodes.Variable) and node.key in (nodes.X, *self.arguments)

    def spell(self, key: str) -> str:
        """The LaTeX of a variable."""
        letter = key.rstrip("_")
        return self.spelling.get(letter) or usual_spelling(letter.strip("<>"))

    def plain_name(self, key: str) -> str:
        """A key as a report shows it."""
        names = {key: name for name, key in self.parameters.items()}
        return names.get(key) or self.spelling.get(key, key).lstrip("\\").strip("<>").rstrip("_")
