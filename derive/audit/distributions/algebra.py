"""Sympy expressions as trees, so that one evaluator serves printed and derived formulas."""

from collections.abc import Callable, Mapping

import sympy as sp
from sympy.core.function import AppliedUndef

from derive.audit.evaluate import nodes
from derive.audit.evaluate.evaluator import Budget, Exhausted
from derive.latex import LatexError, to_sympy, tree
from derive.latex.tree import Node
from derive.symbolic import quantities
from derive.symbolic.inverse import Level

Leaves = Mapping[sp.Basic, Node]

_MAX_NODES = 400
_CONSTANTS = {sp.E: "e", sp.pi: "pi", sp.oo: "infinity", sp.I: "i", sp.EulerGamma: "euler"}
_SAME_NAME = (
    "exp log gamma uppergamma lowergamma polygamma erf erfc factorial binomial beta expint sign "
    "sin cos tan cot asin acos atan sinh cosh tanh besseli besselk zeta"
)
_CALLS = {getattr(sp, name): name for name in _SAME_NAME.split()} | {
    sp.Abs: "abs",
    sp.Min: "min",
    sp.Max: "max",
    sp.StrictLessThan: "less",
    sp.LessThan: "less",
    sp.Equality: "equal",
    # A test is 1 where it holds and 0 elsewhere.
    sp.And: "min",
    sp.Or: "max",
}


def from_sympy(expression: sp.Expr, leaves: Leaves) -> Node:
    """`leaves` gives the node of each symbol. An undefined function is the quantity of its name."""
    if expression in leaves:
        return leaves[expression]
    if expression.is_Atom:
        return _atom(expression)
    if expression.is_Mul or (expression.is_Pow and expression.exp.is_negative):
        return _product(expression, leaves)
    if (node := _compound(expression, lambda part: from_sympy(part, leaves))) is not None:
        return node
    parts = tuple(from_sympy(part, leaves) for part in expression.args)
    if isinstance(expression, AppliedUndef):
        return nodes.Quantity(expression.func.__name__, parts[0])
    if expression.is_Add:
        return tree.Add(parts)
    return tree.Pow(*parts) if expression.is_Pow else _call(expression.func, parts)


def _compound(expression: sp.Expr, of: Callable[[sp.Expr], Node]) -> Node | None:
    """Forms whose arguments are not all plain formulas."""
    if isinstance(expression, sp.Integral):
        ((symbol, lower, upper),) = expression.limits
        return nodes.Quadrature(_key(of(symbol)), of(lower), of(upper), of(expression.function))
    if isinstance(expression, sp.Derivative):
        return nodes.Slope(_key(of(expression.variables[0])), of(expression.expr))
    if expression.func == quantities.solution:
        ends = of(quantities.lower), of(quantities.upper)
        return nodes.Root(nodes.X, *ends, of(expression.args[0]))
    if isinstance(expression, Level):
        gap = of(expression.gap(expression.unknown))
        return nodes.Root(_key(of(expression.unknown)), nodes.ZERO, nodes.ONE, gap)
    if isinstance(expression, sp.Piecewise):
        (value, test), *others = expression.args
        return tree.Call(
            "where",
            (of(test.to_nnf() if test.is_Boolean else test), of(value), of(sp.Piecewise(*others))),
        )
    if isinstance(expression, sp.StrictGreaterThan | sp.GreaterThan):
        return of(expression.reversed)
    return None


def _key(variable: Node) -> str:
    assert isinstance(variable, nodes.Variable)
    return variable.key


def _call(function: type, parts: tuple[Node, ...]) -> Node:
    if function in _CALLS:
        return tree.Call(_CALLS[function], parts)
    if function is sp.Heaviside:
        return tree.Call("less", (nodes.ZERO, parts[0]))
    if function is sp.loggamma:
        return tree.Call("log", (tree.Call("gamma", parts),))
    if function is sp.LambertW:
        return tree.Call("lambertw", (*parts, nodes.ZERO)[:2])
    if function is sp.erfinv:
        two = tree.Number("2")
        share = tree.Div(tree.Add((*parts, nodes.ONE)), two)
        return tree.Div(tree.Call("normal_quantile", (share,)), tree.Call("sqrt", (two,)))
    if function in (sp.betainc, sp.betainc_regularized):
        name = "incomplete_beta" if function is sp.betainc else "regularized_beta"
        below, above = (
            end != nodes.ZERO and tree.Call(name, (end, *parts[:2])) for end in parts[2:]
        )
        return nodes.difference(above or nodes.ZERO, below or nodes.ZERO)
    return nodes.Unsupported(f"the function {function.__name__} is not supported")


def _atom(atom: sp.Expr) -> Node:
    if atom in _CONSTANTS:
        return tree.Constant(_CONSTANTS[atom])
    if atom.is_Symbol:
        return nodes.Variable(f"<{atom.name}>")
    if atom.is_extended_negative:
        return tree.Neg(_atom(-atom))
    if atom.is_Rational and atom.q != 1:
        return tree.Div(tree.Number(str(atom.p)), tree.Number(str(atom.q)))
    return tree.Number(str(atom))


def _product(expression: sp.Expr, leaves: Leaves) -> Node:
    above, below = [], []
    for factor in sp.Mul.make_args(expression):
        if factor.is_Pow and factor.exp.is_negative:
            below.append(from_sympy(factor.base**-factor.exp, leaves))
        else:
            above.append(from_sympy(factor, leaves))
    return tree.Div(_mul(above), _mul(below)) if below else _mul(above)


def _mul(factors: list[Node]) -> Node:
    return tree.Mul(tuple(factors)) if len(factors) > 1 else (*factors, nodes.ONE)[0]


def to_formula(node: Node, symbols: Mapping[str, sp.Expr]) -> sp.Expr | None:
    """A small closed tree in sympy, or None for any other."""
    budget = Budget(_MAX_NODES)

    def convert(part: Node, known: Mapping[str, sp.Expr]) -> sp.Expr:
        def special(each: Node) -> sp.Expr | None:
            budget.spend(1)
            if isinstance(each, nodes.Let):
                given = {k: convert(v, known) for k, v in zip(each.keys, each.values, strict=True)}
                return convert(each.body, {**known, **given})
            if isinstance(each, nodes.Borrowed | nodes.Clamped):
                return convert(each.body, known)
            return known.get(each.key) if isinstance(each, nodes.Variable) else None

        return to_sympy(part, special)

    try:
        return convert(node, symbols)
    except (LatexError, Exhausted):
        return None
