"""What a line's value should be under a meaning, in terms of quantities and other lines."""

from collections.abc import Mapping
from functools import partial, reduce

from derive.audit import claims
from derive.audit.bind.lines import Line
from derive.audit.claims import Meaning
from derive.audit.distributions.model import number
from derive.audit.distributions.standing import Roles
from derive.audit.evaluate import nodes
from derive.audit.evaluate.nodes import Criterion, Quantity, Reference, Variable
from derive.latex.tree import Div, Expectation, Neg, Node, Symbol
from derive.symbolic.quantities import QUANTITIES


def truth(line: Line, meaning: Meaning, roles: Roles | None = None) -> Node | None:
    """None for a meaning that gives the line no value of its own."""
    node = _value(line, meaning, roles or Roles(tuple(line.design.items())))
    if node is not None and meaning.expected:
        node = Expectation(node)
    return Neg(node) if node is not None and meaning.negated else node


def _value(line: Line, meaning: Meaning, roles: Roles) -> Node | None:
    if meaning.kind in claims.QUANTITIES:
        return _quantity(line, meaning.kind, meaning, roles)
    if meaning.kind == "derivative":
        own = {letter: role for role, letter in roles.pairs}  # A quantity knows no letters.
        return reduce(
            partial(_derivative, line, {} if meaning.of in line.script.lines else own),
            meaning.wrt,
            source(line, meaning, roles),
        )
    if meaning.kind == "expression":
        return (
            source(line, meaning, roles) if meaning.equals is None else line.read(meaning.equals)[0]
        )
    return Quantity("posterior") if meaning.kind == "posterior" else None


def _derivative(line: Line, roles: Mapping[str, str], body: Node, wrt: str) -> Node:
    key, function = line.variable(wrt)
    slope = nodes.Slope(roles.get(key, key), body)
    return slope if function is None else Div(slope, nodes.Slope(key, function))


def source(line: Line, meaning: Meaning, roles: Roles) -> Node:
    """What a derivative, an estimating equation or an estimator is of."""
    if meaning.of in line.script.lines:
        return Reference(meaning.of or "")
    if meaning.equals is not None:
        return line.read(meaning.equals)[0]
    kind = meaning.of or ("loglikelihood" if meaning.method in ("mle", "rss") else "objective")
    if kind not in claims.QUANTITIES:
        return nodes.Unsupported(f"no equation is labelled {kind}")
    return _quantity(line, kind, meaning, roles)


def _quantity(line: Line, kind: str, meaning: Meaning, roles: Roles) -> Node:
    if kind in claims.CRITERIA:
        return _criterion(line, kind, meaning, roles)
    quantity = QUANTITIES[kind]
    at, rank = (meaning.at, meaning.rank) if quantity.usual else (None, meaning.rank or meaning.at)
    if kind == "stress_strength":
        other = nodes.let(_given(line, meaning.against), Quantity("cdf"))
        return Quantity(kind, other, nodes.let(_given(line, meaning.given), Quantity("pdf")))
    argument = (line.read(at)[0] if at else _implied_argument(line)) if quantity.usual else None
    is_printed = rank and rank != nodes.SIZE
    ranked = line.read(rank)[0] if rank and is_printed else Variable(rank or line.letters.rank)
    node = Quantity(kind, argument, ranked if quantity.is_ranked else None)
    return nodes.let(_given(line, meaning.given), node)


def _given(line: Line, pairs: tuple[tuple[str, str], ...]) -> dict[str, Node]:
    return {line.letters.key(name): line.read(latex)[0] for name, latex in pairs}


def _criterion(line: Line, kind: str, meaning: Meaning, roles: Roles) -> Node:
    row = {line.letters.index: Variable(nodes.RANK)}
    values = {key: nodes.substitute(v, row) for key, v in _given(line, meaning.given).items()}
    for name, value in meaning.options:
        values[f"<{name}>"] = line.read(value)[0] if isinstance(value, str) else number(value)
    plain = Meaning(kind, method=meaning.method, censoring=meaning.censoring)
    design = tuple((role, role) for role in (nodes.SET_SIZE, nodes.WEIGHT) if role in roles.letters)
    return Criterion(plain, tuple(values), tuple(values.values()), design)


def _implied_argument(line: Line) -> Node:
    """The letter with no other meaning; of several, one that the first side holds."""
    if not line.letters.variables:
        return Variable(nodes.ARGUMENT)
    known = {*line.letters.values.values(), line.letters.index}
    free = sorted(nodes.free_keys(line.readings[0]) - known) if line.readings else []
    first = [node for side in line.sides[:1] for tree in side.readings[:1] for node in tree.walk()]
    named = {node.key for node in first if isinstance(node, Symbol)}
    free.sort(key=lambda key: (key not in named, key.startswith("<")))
    return Variable((*free, nodes.ARGUMENT)[0])
