"""The derived formula in the author's letters, for when no small edit mends the printed one."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress

import sympy as sp

from derive.audit.bind.lines import Line
from derive.audit.evaluate import nodes
from derive.audit.evaluate.evaluator import Budget, Exhausted
from derive.latex import LatexError, to_sympy, tree
from derive.latex.tree import Node
from derive.symbolic.typeset.formula import Typesetter

# Differentiating and printing grow quickly, and nobody checks a formula of more than a page.
_MAX_NODES = 900
_MAX_OPERATIONS = 700
_MAX_ORDER = 3
_CONSTANTS = {"i": sp.I, "euler": sp.EulerGamma}

Bindings = Mapping[str, sp.Expr]


class NoFormula(Exception):
    """The value has no closed form, or none of a readable size."""


class Writer:
    """Turns expanded trees into sympy, and that into LaTeX."""

    def __init__(self, line: Line, design: Mapping[str, str], variable: str, log: str) -> None:
        """`design` has the line's letter for each role."""
        self.letters, self.design, self.variable, self.log = line.letters, design, variable, log
        self._spell = line.spell
        self._budget = Budget(_MAX_NODES)
        self._names: dict[sp.Symbol, str] = {}
        self._entries: dict[sp.Symbol, sp.Expr] = {}
        self._order = 0
        self._script = line.script
        #: Other lines go by their names, except where they are differentiated.
        self._keeps_names = False

    def terms(self, target: Node) -> list[str]:
        """The LaTeX of each term of a target, with its sign."""
        terms = self._tidied(self._checked(target))
        terms.sort(key=lambda term: (_size(term), sp.default_sort_key(term)))
        return list(map(self._typesetter(), terms))

    def whole(self, target: Node, printed: Iterable[Node]) -> str:
        """The LaTeX of a target, with the helpers that some printed formulas use."""
        while isinstance(target, nodes.Borrowed):
            target = target.body
        self._keeps_names = True
        expression, helpers = self._checked(target), {}
        self._keeps_names = False
        for node in (each for formula in printed for each in formula.walk()):
            if isinstance(node, nodes.Borrowed) and (name := self._name(node)) is not None:
                with suppress(NoFormula):
                    helpers[name] = self._checked(node.body)
        typesetter = self._typesetter()
        for name, value in sorted(helpers.items(), key=lambda pair: _size(pair[1])):
            typesetter.name(name, value)
        return typesetter(expression)

    def _checked(self, target: Node) -> sp.Expr:
        if nodes.BASELINE in nodes.free_keys(target):
            raise NoFormula  # It would show the concrete baselines, which are not the paper's.
        try:
            expression = self._convert(target, {})
        except (LatexError, Exhausted, NotImplementedError, ValueError) as error:
            raise NoFormula from error
        is_unprintable = expression.has(
            sp.nan, sp.zoo, sp.Derivative, sp.Subs, sp.hyper, sp.meijerg
        )
        if is_unprintable or _size(expression) > _MAX_OPERATIONS:
            raise NoFormula
        return expression

    def _name(self, node: nodes.Borrowed) -> sp.Symbol | None:
        """The left side of the line that a part comes from."""
        line = self._script.lines.get(node.label or "")
        if line is None or not line.heads or line.heads[0] is None:
            return None
        symbol = sp.Symbol(f"line {line.label}")
        self._names[symbol] = line.sides[0].fragment.text.strip(" &\n")
        self._entries[symbol] = sp.Add(
            *map(self._symbol, sorted(nodes.free_keys(node) & self._running))
        )
        return symbol

    @property
    def _running(self) -> set[str]:
        return {nodes.X, nodes.RANK, self.letters.index}

    def _typesetter(self) -> Typesetter:
        varying = [*map(self._symbol, sorted(self._running))]
        varying += [each for index in self._entries.values() for each in index.free_symbols]
        return Typesetter(
            self._names, set(varying) - {self._symbol(nodes.SIZE)}, self._entries, self.log
        )

    def _tidied(self, expression: sp.Expr) -> list[sp.Expr]:
        """The terms, with constants taken out of sums and brackets around sums multiplied out."""
        expression = expression.replace(
            lambda part: isinstance(part, sp.Sum) and len(part.limits) == 1,
            lambda part: self._sum(part.function, tuple(part.limits[0])),
        )
        return [
            part
            for term in sp.Add.make_args(expression)
            for part in _spread(term, lambda b: b.has(sp.Sum))
        ]

    def _symbol(self, key: str) -> sp.Symbol:
        """Symbols are taken as positive, so that logarithms split as they do in papers."""
        key = self.letters.index if key == nodes.RANK else nodes.SIZE if key == nodes.COUNT else key
        key = nodes.X if key == self.design.get(nodes.X) else key
        key = key if key == nodes.X else self.design.get(key, key)
        symbol = sp.Symbol(key, positive=key in self.letters.values or key.startswith("<") or None)
        self._names[symbol] = self.variable if key == nodes.X else self._spell(key)
        return symbol

    def _convert(self, node: Node, bound: Bindings) -> sp.Expr:
        return to_sympy(node, lambda part: self._special(part, bound))

    def _special(self, node: Node, bound: Bindings) -> sp.Expr | None:
        self._budget.spend(1)
        match node:
            case nodes.Variable(key):
                return bound[key] if key in bound else self._symbol(key)
            case nodes.Element():
                return self._element(node, self._convert(node.index, bound))
            case nodes.Borrowed() if (
                self._keeps_names
                and all(value == self._symbol(key) for key, value in bound.items())
                and (name := self._name(node)) is not None
            ):
                return name
            case nodes.Borrowed() | nodes.Clamped():
                return self._convert(node.body, bound)
            case nodes.Let(keys, values, body):
                given = {k: self._convert(v, bound) for k, v in zip(keys, values, strict=True)}
                return self._convert(body, {**bound, **given})
            case nodes.Fold() | nodes.Quadrature():
                return self._over_range(node, bound)
            case nodes.Slope():
                return self._slope(node, bound)
            case tree.Constant(name) if name in _CONSTANTS:
                return _CONSTANTS[name]
            case tree.Call("log", (argument,)):
                return _log(self._convert(argument, bound))
        return None

    def _element(self, node: nodes.Element, index: sp.Expr) -> sp.Symbol:
        column = self.design.get(node.column, node.column)
        letter = self.variable if column == nodes.SAMPLE else self._spell(column)
        place = Typesetter(self._names, (), {})(index)
        subscript = f"({place})" if node.ordered else place
        symbol = sp.Symbol(f"{column} {index}", positive=True)
        self._names.setdefault(symbol, f"{letter}_{{{subscript}}}")
        self._entries[symbol] = index
        return symbol

    def _over_range(self, node: nodes.Fold | nodes.Quadrature, bound: Bindings) -> sp.Expr:
        variable = self._symbol(node.key)
        limits = (variable, self._convert(node.lower, bound), self._convert(node.upper, bound))
        body = self._convert(node.body, {**bound, node.key: variable})
        if isinstance(node, nodes.Quadrature):
            return sp.Integral(body, limits)
        return sp.Product(body, limits) if node.is_product else self._sum(body, limits)

    def _sum(self, body: sp.Expr, limits: tuple[sp.Symbol, sp.Expr, sp.Expr]) -> sp.Expr:
        """A sum for each term, with what does not depend on the index taken out."""
        index, lower, upper = limits
        running = [index, *(entry for entry, at in self._entries.items() if at.has(index))]
        terms = [
            part for term in sp.Add.make_args(body) for part in self._distributed(term, running)
        ]
        parts = (term.as_independent(*running, as_Add=False) for term in terms)
        count = upper - lower + 1
        return sp.Add(*(c * (count if rest == 1 else sp.Sum(rest, limits)) for c, rest in parts))

    def _distributed(self, term: sp.Expr, running: list[sp.Symbol]) -> list[sp.Expr]:
        """A product multiplied out, as papers print it, if the chain rule left one bracket."""
        parameters = list(
            map(self._symbol, self.letters.values.keys() & self.letters.values.values())
        )
        return _spread(term, lambda bracket: bracket.has(*running) and bracket.has(*parameters))

    def _slope(self, node: nodes.Slope, bound: Bindings) -> sp.Expr:
        self._order += 1
        variable = self._symbol(node.key)
        keeps_names, self._keeps_names = self._keeps_names, False
        body = self._convert(node.body, {**bound, node.key: variable})
        self._keeps_names = keeps_names
        if self._order > _MAX_ORDER or _size(body) > _MAX_OPERATIONS or body.has(sp.Product):
            raise NoFormula
        slope = sp.Add(*(self._derivative(term, variable) for term in sp.Add.make_args(body)))
        return slope.xreplace({variable: bound.get(node.key, variable)})

    def _derivative(self, term: sp.Expr, variable: sp.Symbol) -> sp.Expr:
        factor, rest = term.as_independent(sp.Sum, as_Add=False)
        if not isinstance(rest, sp.Sum):
            return term.diff(variable)
        inner = self._sum((factor * rest.function).diff(variable), tuple(rest.limits[-1]))
        return inner if len(rest.limits) == 1 else term.diff(variable)


def _spread(term: sp.Expr, is_wanted: Callable[[sp.Expr], bool]) -> list[sp.Expr]:
    """A product multiplied out, if just one of its brackets is wanted."""
    factors = sp.Mul.make_args(term)
    brackets = [factor for factor in factors if factor.is_Add and is_wanted(factor)]
    if len(brackets) != 1:
        return [term]
    rest = sp.Mul(*(factor for factor in factors if factor is not brackets[0]))
    return [part for each in brackets[0].args for part in _spread(rest * each, is_wanted)]


def _log(value: sp.Expr) -> sp.Expr:
    """A logarithm with exponentials and positive factors taken out."""
    taken, rest = [], []
    for factor in sp.Mul.make_args(value):
        base, exponent = factor.as_base_exp()
        if base.is_positive:
            taken.append(exponent * sp.log(base))
        else:
            rest.append(factor)
    return sp.Add(*taken, sp.log(sp.Mul(*rest)))


def _size(expression: sp.Expr) -> int:
    return sum(1 for _ in sp.preorder_traversal(expression))
