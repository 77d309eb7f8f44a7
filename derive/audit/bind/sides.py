"""Telling the formulas in a chain of equalities from the names."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from derive.audit.bind.letters import Letters
from derive.audit.evaluate.nodes import ZERO
from derive.latex import Equation, Fragment, LatexError, read_expression, tree
from derive.latex import Notation as Grammar
from derive.latex.tree import Apply, Node, Symbol

_LONGEST_NAME = 110  # characters
_LARGEST_NAME = 8  # nodes
#: What a left side may have around the name that it defines, each with its inverse.
WRAPPINGS: Mapping[str, Callable[[Node], Node]] = {
    "": lambda value: value,
    "log": lambda value: tree.Call("exp", (value,)),
    "exp": lambda value: tree.Call("log", (value,)),
    "minus": tree.Neg,
    "sqrt": lambda value: tree.Pow(value, tree.Number("2")),
    "minus log": lambda value: tree.Call("exp", (tree.Neg(value),)),
}
_NAMING = (Apply, tree.Derivative, tree.Expectation, tree.Variance, tree.Probability)
#: Letters of special functions that documents define in their own ways, by number of arguments.
REDEFINABLE = frozenset({"W/1", "pi/1", "phi/1", "Gamma/2", "gamma/2", "B/3", "psi/2", "E_1/1"})


@dataclass(frozen=True)
class Side:
    """One side of an equation, with its readings or the reason that it has none."""

    fragment: Fragment
    number: int
    #: The relation that joins it to the side before; the first side has that of the second.
    relation: str
    is_first: bool
    readings: tuple[Node, ...] = ()
    error: str = ""

    @property
    def is_zero(self) -> bool:
        return self.readings[:1] == (ZERO,)


def read_sides(equations: Sequence[Equation], grammar: Grammar, likeliest_only: bool) -> list[Side]:
    """The sides of all the equations of a claim, numbered from 1."""
    sides: list[Side] = []
    for equation in equations:
        relations = (*equation.relations[:1], *equation.relations) or ("=",)
        for place, (fragment, relation) in enumerate(zip(equation.sides, relations, strict=False)):
            try:
                readings, error = _readings(fragment, grammar, likeliest_only), ""
            except LatexError as refusal:
                readings, error = (), refusal.reason
            sides.append(Side(fragment, len(sides) + 1, relation, place == 0, readings, error))
    return sides


def _readings(fragment: Fragment, grammar: Grammar, likeliest_only: bool) -> tuple[Node, ...]:
    if likeliest_only and len(fragment.text) > _LONGEST_NAME:
        return (read_expression(fragment.source, grammar, fragment.span),)
    return fragment.readings(grammar)


def formula_sides(sides: Sequence[Side], letters: Letters) -> list[Side]:
    """The sides that state something. A first side counts only if it is plainly a formula."""
    sides = [side for side in sides if not side.is_zero] or sides
    formulas = [side for side in sides if not _is_name(side, letters)]
    if len(sides) == 1 and not formulas:
        return [] if _has_name_shape(sides[0], letters) else list(sides)
    return formulas or [side for side in sides if not side.is_first][-1:]


def _is_name(side: Side, letters: Letters) -> bool:
    if not side.is_first:
        return _has_name_shape(side, letters)
    parts = list(side.readings[0].walk()) if side.readings else []
    return len(parts) <= _LARGEST_NAME or any(isinstance(part, _NAMING) for part in parts)


def _has_name_shape(side: Side, letters: Letters) -> bool:
    def names(node: Node) -> bool:
        match node:
            case tree.Neg(body) | tree.Group(body) | tree.Call("log", (body,)):
                return names(body)
            case Symbol():
                return not letters.is_value(node)
            case Apply():
                return is_head(node)
            case tree.Derivative(body):
                return names(body)
        return isinstance(node, _NAMING)

    return len(side.fragment.text) <= _LONGEST_NAME and any(map(names, side.readings[:2]))


def read_head(fragment: Fragment) -> tuple[Node | None, str]:
    """What a side names, and what it has around that.

    A name is a symbol, a power of one or a function of its arguments.
    """
    if len(fragment.text) > _LONGEST_NAME:
        return None, ""
    try:
        first, *others = map(_unwrapped, fragment.readings(Grammar(functions=REDEFINABLE)))
    except LatexError:
        return None, ""
    readings = [first, *(each for each in others if type(each[0]) is Apply)]
    return next((each for each in readings if is_head(each[0])), (None, ""))


def _unwrapped(node: Node) -> tuple[Node, str]:
    match node:
        case tree.Group(body):
            return _unwrapped(body)
        case tree.Neg(tree.Call("log", (body,))):
            return _unwrapped(body)[0], "minus log"
        case tree.Neg(body):
            return body, "minus"
        case tree.Call("log", (body,)):
            return (body.body if isinstance(body, tree.Group) else body), "log"
        case tree.Call("exp", (Symbol() as body,)) | tree.Pow(tree.Constant("e"), Symbol() as body):
            return body, "exp"
        case tree.Call("sqrt", (Symbol() as body,)):
            return body, "sqrt"
        case tree.Mul(letters) if _spells_word(letters):
            word = "".join(
                each.name for each in letters if isinstance(each, Symbol | tree.Constant)
            )
            return Symbol(word, span=node.span), ""
    return node, ""


def _spells_word(factors: Sequence[Node]) -> bool:
    """The grammar takes `Me`, `C.V` or `m.g.f` for a product."""
    names = [getattr(each, "key", None) or getattr(each, "name", "") for each in factors]
    is_latin = all(len(name) == 1 for name in names)
    return is_latin and (names[0].isupper() or len(names) > 2) and len(names) < 9


def is_head(node: Node) -> bool:
    if isinstance(node, Apply):
        return all(map(_is_formal, arguments_of(node)))
    is_square = isinstance(node, tree.Pow) and node.exponent == tree.Number("2")
    return isinstance(node.children[0] if is_square else node, Symbol)


def _is_formal(node: Node) -> bool:
    return isinstance(node, tree.Constant) or (is_head(node) and not isinstance(node, Apply))


def arguments_of(node: Node) -> tuple[Node, ...]:
    """The arguments of a call, with those in inner brackets, as in g(t, (a, b)), spread out."""
    given = node.arguments if isinstance(node, Apply) else ()
    return tuple(e for a in given for e in (a.entries if isinstance(a, tree.Matrix) else (a,)))


def symbol_of(head: Node | None) -> Symbol | None:
    """The name in `u_i` or `g(x; a)`."""
    symbol = head.head if isinstance(head, Apply) else head
    return symbol if isinstance(symbol, Symbol) else None


def given_names(sides: Sequence[Fragment]) -> list[tuple[Node | None, str]]:
    """What each side of an equation names. The last does only if the one before does not."""
    heads = list(map(read_head, sides))
    is_value = len(heads) < 2 or heads[-2][0] or isinstance(heads[-1][0], tree.Pow)
    return [*heads[:-1], (None, "")] if is_value and heads else heads


def symbols_in(node: Node) -> list[Symbol]:
    """The symbols that stand for values, in order: not function names, nor subscripts."""
    if isinstance(node, Symbol):
        return [node]
    children = node.arguments if isinstance(node, Apply) else node.children
    index = getattr(node, "index", None)
    return [symbol for child in children if child is not index for symbol in symbols_in(child)]
