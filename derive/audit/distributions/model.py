"""A distribution's functions as trees, and the definitions of `symbolic` in terms of them."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

import sympy as sp

from derive.audit.claims import Meaning
from derive.audit.distributions.algebra import from_sympy
from derive.audit.evaluate import nodes
from derive.audit.evaluate.calculus import derivative
from derive.audit.evaluate.nodes import ONE, ORDER, ZERO, Element, Quantity, Variable, X, difference
from derive.audit.evaluate.points import NamedRanges, Pairs, Population
from derive.latex.tree import Add, Call, Div, Mul, Neg, Node, Number
from derive.symbolic import censoring, quantities
from derive.symbolic import objectives as o
from derive.symbolic.family import Family, x

STRENGTH, STRESS = "<strength_pdf>", "<stress_cdf>"

_INDEX, _SIZE = Variable(nodes.RANK), Variable(nodes.SIZE)
_LEAVES: dict[sp.Basic, Node] = {
    x: Variable(X),
    quantities.argument: Variable(nodes.ARGUMENT),
    o.i: _INDEX,
    o.n: _SIZE,
    o.rank: Variable(ORDER),
    o.lower: Element(nodes.SAMPLE, difference(_INDEX, ONE)),
    censoring.SAMPLE[o.i]: Element(nodes.SAMPLE, _INDEX),
    censoring.EVENT[o.i]: Element(nodes.EVENT, _INDEX),
    censoring.REMOVALS[o.i]: Element(nodes.REMOVALS, _INDEX),
    censoring.failures: Variable(nodes.FAILURES),
    censoring.limit: Variable(nodes.LIMIT),
}
_s = sp.Symbol("s", positive=True)
# Unlike each other in both tails, with all the low moments. A formula in G must hold for each.
_BASELINES = (
    sp.exp(-((_s * x) ** sp.Rational(7, 5))),
    (1 + _s * x**2 / 5) ** -6,
    (1 + _s * x / (1 + _s)) * sp.exp(-_s * x),
)


@dataclass(frozen=True, eq=False)
class Model:
    """A distribution whose parameters go by the keys of a paper's letters."""

    name: str
    #: Its pdf, cdf, sf, hazard or cumulative hazard.
    function: Callable[[str], Node]
    ranges: Pairs = ()
    lower: Node = ZERO
    upper: Node = nodes.INFINITY
    #: What stands for an unspecified baseline, if the paper has fixed one.
    baseline: "Model | None" = None
    named_ranges: NamedRanges = ()

    @property
    def keys(self) -> tuple[str, ...]:
        return tuple(key for key, _ in self.ranges)

    @property
    def is_generic(self) -> bool:
        """Whether it is a generator over any baseline."""
        return nodes.BASELINE in nodes.free_keys(self.population.pdf)

    @cached_property
    def bounding(self) -> frozenset[str]:
        """Parameters that are an end of the support, whose estimates solve no equation."""
        return nodes.free_keys(self.lower) | nodes.free_keys(self.upper)

    @cached_property
    def population(self) -> Population:
        pdf = self.function("pdf")
        usual = Call("exp", (Neg(Variable(X)),))
        return Population(
            usual if nodes.unsupported(pdf) else pdf,
            self.lower,
            self.upper,
            self.ranges,
            self.named_ranges,
        )

    def _tree(self, expression: sp.Expr, more: Mapping[sp.Basic, Node] = {}) -> Node:
        ends = {quantities.lower: self.lower, quantities.upper: self.upper}
        expression = sp.S(expression).xreplace(quantities.PLACEHOLDERS)
        return from_sympy(expression, {**_LEAVES, **ends, **more})

    @cached_property
    def definition(self) -> Callable[[str], Node]:
        """Any quantity but the pdf, the cdf and the survival function, in terms of those."""
        return cache(lambda name: self._tree(quantities.QUANTITIES[name].formula))

    def criterion(
        self, meaning: Meaning, values: Mapping[str, Node], design: Mapping[str, str]
    ) -> Node:
        """A log-likelihood or an objective. `values` has its options and any varying parameters."""
        objective, has_sets = o.OBJECTIVES[meaning.method], nodes.SET_SIZE in design
        leaves: dict[sp.Basic, Node] = {
            o.rank: Element(nodes.RANKS, _INDEX) if has_sets else _INDEX,
            o.set_size: Variable(nodes.SET_SIZE) if has_sets else _SIZE,
        }
        for option in (each for group in objective.options.values() for each in group):
            leaves[option.symbol] = values.get(f"<{option.symbol.name}>", number(option.default))
        varying = {key: value for key, value in values.items() if key in self.keys}
        parts = [self._tree(objective.constant), *self._integrals(objective, leaves)]
        # Test samples have no ties.
        rows = censoring.ROWS[meaning.censoring]
        for part in (each for each in objective.sums if each.over in rows.keys() - {"ties"}):
            row = rows[part.over]
            term = self._tree(part.term.expression, leaves | {o.weight: self._tree(row.weight)})
            if (
                nodes.WEIGHT in design
                and objective is o.MLE
                and meaning.censoring in ("none", "right")
            ):
                term = Mul((Element(nodes.WEIGHT, _INDEX), term))
            term = nodes.let({X: self._tree(row.time), **varying}, term)
            parts.append(nodes.Fold(nodes.RANK, self._tree(row.first), self._tree(row.last), term))
        return Neg(Add(tuple(parts))) if meaning.kind == "loglikelihood" else Add(tuple(parts))

    def _integrals(self, objective: o.Objective, leaves: Mapping[sp.Basic, Node]) -> Iterator[Node]:
        for part in objective.integrals:
            for order in range(1, len(self.keys) + 1 if part.each_order else 2):
                exponent = part.log_integrand.expression.xreplace({o.order: sp.Integer(order)})
                integrand = Call("exp", (self._tree(exponent, leaves),))
                integral = nodes.Quadrature(X, self.lower, self.upper, integrand)
                logs = {o.log_integral: integral, o.log_sample_moment: self._sample_moment(order)}
                yield self._tree(
                    part.outer.expression, {k: Call("log", (v,)) for k, v in logs.items()}
                )

    def _sample_moment(self, order: int) -> Node:
        return nodes.sample_mean(self._tree(x**order))

    def moment_equations(self) -> tuple[Node, ...]:
        """What is zero at the estimate by the method of moments."""
        return tuple(
            difference(Div(self._sample_moment(k), Quantity("moment", Number(str(k)))), ONE)
            for k in range(1, len(self.keys) + 1)
        )


NO_MODEL = Model("", lambda name: nodes.Unsupported("no distribution was found for it"))
#: It shows which letters a formula has of its own: its functions depend on `OWN` and on no letter.
ANY_MODEL = Model("", lambda name: nodes.Computed(print, frozenset({X, nodes.OWN})))


def number(value: float) -> Node:
    return from_sympy(sp.Rational(str(value)), {})


def family_model(family: Family, keys: Sequence[str]) -> Model:
    leaves = {**_LEAVES, **dict(zip(family.symbols, map(Variable, keys), strict=True))}
    own = dict(zip(keys, family.domain.ranges.values(), strict=True))
    ranges = tuple((key, str(each.widest(family.domain.ranges))) for key, each in own.items())
    named = tuple(
        (key, from_sympy(each.lower, leaves), from_sympy(each.upper, leaves))
        for key, each in own.items()
        if not each.is_fixed
    )
    lower, upper = (from_sympy(end, leaves) for end in (family.support.lower, family.support.upper))
    function = cache(lambda name: from_sympy(getattr(family, name), leaves))
    return Model("", function, ranges, lower, upper, named_ranges=named)


def density_of(loglikelihood: Node, parameters: Collection[str]) -> Node:
    """The likelihood of a sample that is the variable alone."""
    others = nodes.free_keys(loglikelihood) - set(parameters)
    columns = {key: nodes.SAMPLE for key in others if key.endswith("_")}
    one = dict.fromkeys((nodes.SIZE, nodes.COUNT, *sorted(filter(nodes.is_letter, others))), ONE)
    whole = nodes.Replicated(nodes.with_columns(loglikelihood, columns))
    return Call("exp", (nodes.let(one, whole),))


def in_variable(formula: Node, parameters: Collection[str]) -> Node:
    """A function with the variable in the place of the letter that is no parameter."""
    others = sorted(filter(nodes.is_letter, nodes.free_keys(formula) - set(parameters)))
    return nodes.let(dict.fromkeys(others, Variable(X)), formula)


def stated_model(frame: Model, formulas: Mapping[str, Node]) -> Model:
    """The distribution that has some given functions, on the support of `frame`."""
    if "loglikelihood" in formulas:
        formulas = {"pdf": density_of(formulas["loglikelihood"], frame.keys)}

    @cache
    def function(name: str) -> Node:
        if name in formulas:
            return formulas[name]
        if name == "hazard":
            total = formulas.get("cumulative_hazard")
            return derivative(total, X) if total else Div(function("pdf"), function("sf"))
        if name == "cumulative_hazard":
            if hazard := formulas.get("hazard"):
                return nodes.Quadrature(X, frame.lower, Variable(X), hazard)
            return Neg(Call("log", (function("sf"),)))
        if name == "pdf":
            is_rate = "hazard" in formulas
            return (
                Mul((function("hazard"), function("sf")))
                if is_rate
                else derivative(function("cdf"), X)
            )
        if other := formulas.get("sf" if name == "cdf" else "cdf"):
            return difference(ONE, other)
        if "pdf" in formulas and "cumulative_hazard" not in formulas:
            if name == "cdf":
                return nodes.Quadrature(X, frame.lower, Variable(X), formulas["pdf"])
            return nodes.Quadrature(X, Variable(X), frame.upper, formulas["pdf"])
        survival = Call("exp", (Neg(function("cumulative_hazard")),))
        return survival if name == "sf" else difference(ONE, survival)

    return replace(frame, function=function)


@cache
def arbitrary_baseline(key: str | None) -> Model:
    """Several concrete distributions, of which each test point takes one. `key` is a parameter."""
    leaves = {**_LEAVES, _s: Variable(key) if key else Number("1.25")}

    def chosen(formulas: Sequence[sp.Expr]) -> Node:
        node = from_sympy(formulas[-1], leaves)
        for place, formula in list(enumerate(formulas))[-2::-1]:
            then = from_sympy(formula, leaves)
            node = nodes.where_less(Variable(nodes.BASELINE), Number(f"{place}.5"), then, node)
        return node

    densities = [sp.factor_terms(-each.diff(x)) for each in _BASELINES]
    return stated_model(NO_MODEL, {"sf": chosen(_BASELINES), "pdf": chosen(densities)})
