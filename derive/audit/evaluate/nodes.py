"""What the names in a syntax tree stand for. These nodes take the place of its symbols."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import wraps
from typing import Any, TypeVar, cast

from derive.audit.claims import Meaning
from derive.latex.tree import Add, Call, Constant, Div, Expectation, Neg, Node, Number, Variance

Found = TypeVar("Found")

# Keys that no letter of a paper can have.
X = "<x>"
SIZE = "<n>"
COUNT = "<count>"  # where a sum without limits ends
SAMPLE = "<sample>"
ARGUMENT = "<argument>"
RANK = "<rank>"  # the index of a sum over the sample that the audit itself writes
ORDER = "<order>"  # the rank of an order statistic
OWN = "<own>"  # the parameters of a distribution that is still to be chosen
UNIT = "<unit>"  # the imaginary one
LEVEL = "<level>"  # the value of the cdf or the survival function at the variable
ROUGH = "<rough>"  # marks a point whose sample satisfies its equations only in floats
BASELINE = "<baseline>"  # which of the concrete baselines stands for an unspecified one
EVENT, FAILURES, LIMIT, REMOVALS = "<event>", "<failures>", "<limit>", "<removals>"
WEIGHT, SET_SIZE, CYCLES, RANKS = "<weight>", "<set_size>", "<cycles>", "<ranks>"

ZERO = Number("0")
ONE = Number("1")
INFINITY = Constant("infinity")


@dataclass(frozen=True)
class Variable(Node):
    """A value that the point, a sum or a `Let` supplies."""

    key: str


@dataclass(frozen=True)
class Element(Node):
    """An entry of the sample, or of a column that goes with it."""

    column: str
    index: Node
    ordered: bool = False


@dataclass(frozen=True)
class Let(Node):
    """The body with some variables set."""

    keys: tuple[str, ...]
    values: tuple[Node, ...]
    body: Node


@dataclass(frozen=True)
class Fold(Node):
    """A sum or a product."""

    key: str
    lower: Node
    upper: Node
    body: Node
    is_product: bool = False


@dataclass(frozen=True)
class Quadrature(Node):
    key: str
    lower: Node
    upper: Node
    body: Node


@dataclass(frozen=True)
class Root(Node):
    """The value of `key` between the limits at which the body is zero."""

    key: str
    lower: Node
    upper: Node
    body: Node


@dataclass(frozen=True)
class Slope(Node):
    """A first derivative."""

    key: str
    body: Node


@dataclass(frozen=True)
class Clamped(Node):
    """A function of the variable that is constant from each end of the support outwards."""

    lower: Node
    upper: Node
    below: Node
    above: Node
    body: Node


@dataclass(frozen=True)
class Replicated(Node):
    """The body for a sample whose observations all equal the variable."""

    body: Node


@dataclass(frozen=True)
class Borrowed(Node):
    """A formula from elsewhere, put in the place of its name. Its spans are of another text."""

    body: Node
    #: The line whose text that is, if it is taken as printed.
    label: str | None = None


@dataclass(frozen=True)
class Computed(Node):
    """A value that `function(evaluator, scope)` supplies from the variables in `keys`."""

    function: Callable[[Any, Any], Any]
    keys: frozenset[str]


@dataclass(frozen=True)
class Quantity(Node):
    """A quantity of a distribution, before it is replaced by its formula.

    `of` is the label of a line that states the distribution, `claims.BASELINE`, or None for the
    one under discussion.
    """

    name: str
    argument: Node | None = None
    rank: Node | None = None
    of: str | None = None


@dataclass(frozen=True)
class Criterion(Node):
    """A likelihood or an objective, before it is replaced by its formula."""

    meaning: Meaning
    #: Its options, and the parameters that differ between observations.
    keys: tuple[str, ...] = ()
    values: tuple[Node, ...] = ()
    design: tuple[tuple[str, str], ...] = ()


@dataclass(frozen=True)
class Reference(Node):
    """The value of another equation, before it is replaced by its formula."""

    label: str


@dataclass(frozen=True)
class Unsupported(Node):
    """Notation that was read but has no value here."""

    reason: str


def difference(left: Node, right: Node) -> Node:
    if right == ZERO:
        return left
    return Add((left, Neg(right)))


def over_sample(term: Node, upper: Node | None = None, lower: Node = ONE) -> Node:
    """The sum of a term in which the variable is each observation in turn."""
    body = Let((X,), (Element(SAMPLE, Variable(RANK)),), term)
    return Fold(RANK, lower, upper or Variable(SIZE), body)


def sample_mean(term: Node) -> Node:
    return Div(over_sample(term), Variable(SIZE))


def let(values: Mapping[str, Node], body: Node) -> Node:
    changed = {key: value for key, value in values.items() if value != Variable(key)}
    return Let(tuple(changed), tuple(changed.values()), body) if changed else body


def where_less(left: Node, right: Node, then: Node, otherwise: Node) -> Node:
    return Call("where", (Call("less", (left, right)), then, otherwise))


def slopes(body: Node, keys: tuple[str, ...]) -> Node:
    for key in keys:
        body = Slope(key, body)
    return body


def once(function: Callable[[Node], Found]) -> Callable[[Node], Found]:
    """Keeps each result on its node. Trees share branches, so work could grow exponentially."""
    name = function.__qualname__

    @wraps(function)
    def remembered(node: Node) -> Found:
        if name not in node.__dict__:
            node.__dict__[name] = function(node)
        return cast(Found, node.__dict__[name])

    return remembered


@once
def kinds_in(node: Node) -> frozenset[type[Node]]:
    return frozenset({type(node)}).union(*map(kinds_in, node.children))


@once
def series_depth(node: Node) -> int:
    """How many infinite sums lie inside each other."""
    is_series = isinstance(node, Fold) and node.upper == INFINITY
    return is_series + max(map(series_depth, node.children), default=0)


def is_closed(node: Node) -> bool:
    """Whether a formula needs no integral, series or root."""
    return not series_depth(node) and not kinds_in(node) & {Quadrature, Root}


@once
def quoted(node: Node) -> tuple[str, ...]:
    """The labels of the lines whose printed text a formula holds."""
    own = [node.label] if isinstance(node, Borrowed) and node.label else []
    return tuple(
        dict.fromkeys([*own, *(label for child in node.children for label in quoted(child))])
    )


@once
def unsupported(node: Node) -> str:
    """Why a formula can have no value, if it holds such a part."""
    if isinstance(node, Unsupported):
        return node.reason
    return next(filter(None, map(unsupported, node.children)), "")


@once
def free_keys(node: Node) -> frozenset[str]:
    """The variables and columns whose values a formula needs."""
    match node:
        case Variable(key):
            return frozenset({key})
        case Computed():
            return node.keys
        case Element(column, index):
            return free_keys(index) | {column}
        case Let(keys, values, body):
            return (free_keys(body) - set(keys)).union(*map(free_keys, values))
        case Fold() | Quadrature() | Root():
            inner = free_keys(node.body) - {node.key}
            return inner | free_keys(node.lower) | free_keys(node.upper)
        case Slope(key, body):
            return free_keys(body) | {key}
        case Expectation(body) | Variance(body):
            return free_keys(body) - {X}
        case Clamped():
            return frozenset({X}).union(*map(free_keys, node.children))
        case Replicated(body):
            return free_keys(body) - {SAMPLE} | {X, SIZE}
    return frozenset[str]().union(*map(free_keys, node.children))


def substitute(node: Node, values: Mapping[str, Node]) -> Node:
    """The formula with other nodes in the place, and with the spans, of free variables."""
    if not free_keys(node) & values.keys():
        return node
    if isinstance(node, Variable):
        return replace(values[node.key], span=node.span)
    if isinstance(node, Expectation | Variance):
        inner = {key: value for key, value in values.items() if key != X}
        return replace(node, body=substitute(node.body, inner))
    if isinstance(node, Fold | Quadrature | Root | Let):
        bound = node.keys if isinstance(node, Let) else (node.key,)
        inner = {key: value for key, value in values.items() if key not in bound}
        return node.map(lambda child: substitute(child, inner if child is node.body else values))
    return node.map(lambda child: substitute(child, values))


def with_columns(node: Node, columns: Mapping[str, str]) -> Node:
    """The formula with other columns in the place of some."""
    if not free_keys(node) & columns.keys():
        return node
    node = node.map(lambda child: with_columns(child, columns))
    if isinstance(node, Element):
        return replace(node, column=columns.get(node.column, node.column))
    return node


def is_letter(key: str) -> bool:
    """Whether a key is a paper's letter for one value: no column, and none of the keys above."""
    return key[0] != "<" and key[-1] != "_"


@once
def counted(formula: Node) -> frozenset[str]:
    """The variables in the limits of sums."""
    ends = formula.children[:2] if isinstance(formula, Fold) else ()
    return frozenset[str]().union(*map(free_keys, ends), *map(counted, formula.children))


@once
def symbol_count(node: Node) -> int:
    """How many letters, numbers and function names a formula prints. A name counts as one."""
    if isinstance(node, Let):
        return 1 + sum(symbol_count(value) - 1 for value in node.values)
    if isinstance(node, Element | Borrowed | Quantity) or not node.children:
        return 1
    parts = (node.body,) if isinstance(node, Fold | Quadrature) else node.children
    is_named = isinstance(node, Call | Fold | Quadrature | Slope | Expectation | Variance)
    return is_named + sum(map(symbol_count, parts))
