"""Which of the names that a paper defines a symbol refers to."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from derive.audit.bind.sides import arguments_of, symbol_of
from derive.audit.evaluate import nodes
from derive.latex import tree
from derive.latex.tree import Node, Symbol

INDICES = frozenset("ijklmnqrs")
#: Letters of special functions, which mean different things with other numbers of arguments.
OVERLOADED = ("Gamma", "gamma", "B", "beta", "psi")
_VARIABLES = frozenset("xtyzXTYZ")


@dataclass(frozen=True)
class Name:
    """A head such as `u_i` or `F(x; a)`, with the line or the quantity that it stands for."""

    head: Node
    value: nodes.Reference | nodes.Quantity
    #: The letters of its subscript that a use may give other values.
    indices: tuple[Symbol, ...] = ()
    #: What the line writes around the name, as in `ln L = …`: one of `sides.WRAPPINGS`.
    wrapping: str = ""

    @property
    def symbol(self) -> Symbol | None:
        return symbol_of(self.head)

    @property
    def formals(self) -> tuple[Node, ...]:
        return arguments_of(self.head)

    @property
    def identity(self) -> object:
        """What two definitions of one name share, whichever letter each has for its index."""
        return self.symbol.stem if self.symbol and self.indices else self.head

    def misfit(self, use: Symbol, count: int = 0) -> int | None:
        """How far a use with so many arguments is from this name; None if it is another."""
        own = self.symbol
        if own and own.tag != use.tag and own == replace(use, tag=own.tag):
            # A superscript that names a method, as in ℓ^MLE, is often put on or left off.
            return 3 if not (own.tag and use.tag) and is_method(own.tag + use.tag) else None
        if own is None or own.stem != use.stem:
            return None
        if own.key in OVERLOADED and self.formals and count != len(self.formals):
            return None
        if own.key == use.key:
            return 0
        if use.subscript is None:
            return None
        if self.indices and len(self.indices) == len(marks := marks_of(use)):
            is_renamed = all(isinstance(each, Symbol) and each.key in "ij" for each in marks)
            return 0 if is_renamed else 2
        if len(self.indices) == 1:
            return 6
        # Where z is a function of the variable, z_i is its value at an observation.
        is_indexed = any(isinstance(n, Symbol) and n.key in INDICES for n in use.subscript.walk())
        return 4 if own.subscript is None and is_indexed and not count else None


def is_method(tag: str) -> bool:
    return len(tag) > 1 and tag.isalpha() and tag.isupper()


def closest(names: Iterable[Name], use: Symbol, count: int = 0) -> Name | None:
    """The name that fits best and, of those that fit equally, the first."""
    fitting = [(misfit, name) for name in names if (misfit := name.misfit(use, count)) is not None]
    if not fitting:
        return None
    best = min(fitting, key=lambda pair: pair[0])[1]
    # One line may write its name in several ways, as in H(z) = H(z; a, b) = ….
    alike = (name for _, name in fitting if name.value == best.value and len(name.formals) == count)
    return next(alike, best)


def marks_of(symbol: Symbol) -> tuple[Node, ...]:
    """The parts of a subscript, in which `a^2` stands for `a a`."""
    subscript = symbol.subscript
    parts = subscript.factors if isinstance(subscript, tree.Mul) else filter(None, [subscript])
    return tuple(each for part in parts for each in _repeated(part))


def _repeated(mark: Node) -> list[Node]:
    match mark:
        case tree.Pow(Symbol() as base, tree.Number("2" | "3" as times)):
            return [base] * int(times)
    return [mark]


def formal_indices(head: Node, formula: Node | None) -> tuple[Symbol, ...]:
    """The i of `u_i = …` and the a of `g_a(x) = … a …`, but not the X of `F_X(x)`."""
    symbol = symbol_of(head)
    marks = marks_of(symbol) if symbol else ()
    used = set(formula.walk()) if formula and isinstance(head, tree.Apply) else set()
    letters = tuple(
        mark
        for mark in marks
        if isinstance(mark, Symbol) and mark.key not in _VARIABLES
        if mark in used
        or (len(mark.key) == 1 and mark.key.islower() and not used)
        or mark.key in INDICES
    )
    return letters if len(set(letters)) == len(marks) else ()
