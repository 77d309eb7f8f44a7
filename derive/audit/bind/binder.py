"""Giving each symbol in a syntax tree its meaning in the paper."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from derive.audit.bind.letters import Letters
from derive.audit.bind.names import INDICES, Name, closest, marks_of
from derive.audit.bind.sides import WRAPPINGS, arguments_of, symbols_in
from derive.audit.claims import BASELINE
from derive.audit.evaluate import nodes
from derive.audit.evaluate.nodes import ONE, SAMPLE, Element, Quantity, Unsupported, Variable, X
from derive.latex import tree
from derive.latex.names import COVARIATE
from derive.latex.tree import Apply, Call, Node, Symbol

#: The limits of an integral that prints none, which depend on the distribution.
LOWER, UPPER = Quantity("lower"), Quantity("upper")

_OUTER = "<outer>"
#: Special functions whose letters are too common to be taken unless nothing else has them.
_SUBSCRIPTED = {("K", 1): "besselk", ("I", 1): "besseli", ("E", 1): "expint"}


@dataclass(frozen=True)
class Binder:
    """Replaces symbols by variables, observations and references. Spans are kept."""

    letters: Letters
    names: Sequence[Name] = ()
    #: The keys of the letters of the sampling design.
    design: frozenset[str] = frozenset()
    #: Letters that are this formula's own, whatever they mean elsewhere, with their keys.
    own: Mapping[str, str] = field(default_factory=dict)
    #: The upper limit of each enclosing sum, by its index.
    indices: Mapping[str, Node] = field(default_factory=dict)
    #: Those of them that the sums also use as numbers.
    ranks: frozenset[str] = frozenset()
    #: The index at which a variable without one is observed.
    observed: str | None = None

    def __call__(self, node: Node) -> Node:
        bound = self._bind(node)
        return bound if bound.span == node.span else replace(bound, span=node.span)

    def _bind(self, node: Node) -> Node:
        match node:
            case Symbol():
                return self._symbol(node)
            case Apply():
                return self._apply(node)
            case tree.Sum() | tree.Product():
                return self._fold(node)
            case tree.Integral():
                return self._integral(node)
            case tree.Derivative():
                return self._derivative(node)
            case tree.Probability():
                return self._probability(node)
            case tree.Expectation() | tree.Variance():
                return self._expectation(node)
            case Call("log", (argument,)):
                return _logarithm(self(argument))
            case tree.Matrix():
                return Unsupported("a matrix is checked entry by entry, not as a whole")
            case tree.Pow(Symbol()) if name := next(
                (n for n in self.names if n.head == node), None
            ):
                return WRAPPINGS[name.wrapping](name.value)
            case tree.Pow(Symbol(accent="hat") as estimate, tree.Mul(letters)) if all(
                isinstance(each, Symbol) and each.key.isupper() for each in letters
            ):
                return self(estimate)  # the superscript names the method
        return node.map(self)

    def _symbol(self, symbol: Symbol) -> Node:
        if symbol.key in self.own:
            return Variable(self.own[symbol.key])
        name = closest(self.names, symbol)
        is_instance = name and name.indices and symbol.key not in self.letters.parameters.values()
        is_taken = self.letters.is_value(symbol) or symbol.name in self.letters.arguments
        if name and (name.misfit(symbol) in (0, 3) or (is_instance and is_taken)):
            return self._use(name, symbol, ())
        if self.observed and symbol.key in self.letters.arguments:
            return Element(SAMPLE, Variable(self.observed))
        if key := self.letters.value_key(symbol):
            return Variable(key)
        if datum := self._datum(symbol):
            return datum
        if name and name.symbol and (name.symbol.subscript or self._indices_in(symbol)):
            return self._use(name, symbol, ())
        if symbol.subscript is not None and self._indices_in(symbol):
            return Element(replace(symbol, subscript=None).key + "_", self._position(symbol))
        return self._marked(symbol, ()) or Variable(symbol.key)

    def _indices_in(self, symbol: Symbol) -> list[str]:
        parts = symbol.subscript.walk() if symbol.subscript else ()
        known = {*self.indices, self.letters.index}
        return [part.key for part in parts if isinstance(part, Symbol) and part.key in known]

    def _datum(self, symbol: Symbol) -> Node | None:
        """The variable, an observation or the sample mean."""
        is_declared = symbol.name in self.letters.variables
        is_likely = symbol.name in self.letters.arguments or symbol.ordered
        if not (is_declared or is_likely) or symbol.primes or symbol.tag == COVARIATE:
            return None
        if symbol.accent:
            is_mean = symbol.accent == "bar"
            return nodes.Borrowed(nodes.sample_mean(Variable(X))) if is_mean else None
        if symbol.subscript is None:
            return Variable(X) if is_declared else None
        if is_declared:
            is_label = symbol.subscript == nodes.ZERO or symbol.key + "_" in self.design
            return None if is_label else Element(SAMPLE, self._position(symbol), symbol.ordered)
        is_indexed = any(each.key in INDICES for each in symbols_in(symbol.subscript))
        if not (is_indexed or symbol.ordered):
            return None
        return Element(f"{symbol.name}_", self._position(symbol), symbol.ordered)

    def _position(self, symbol: Symbol) -> Node:
        """An observation's place. In ranked sets it has two indices, a rank and a cycle."""
        keys = [key for key in self._indices_in(symbol) if key in self.indices]
        assert symbol.subscript is not None
        if len(keys) != 2 or not isinstance(symbol.subscript, tree.Mul):
            return self(symbol.subscript)
        rank, cycle = sorted(keys, key=lambda key: key not in self.ranks)
        earlier = tree.Mul((self.indices[rank], nodes.difference(Variable(cycle), ONE)))
        return tree.Add((Variable(rank), earlier))

    def _apply(self, node: Apply) -> Node:
        head, arguments = node.head, tuple(map(self, arguments_of(node)))
        for spelling in (head, replace(head, primes=0)):
            if name := closest(self.names, spelling, len(arguments)):
                return self._use(name, head, arguments)
        if marked := self._marked(head, arguments):
            return marked
        function, order = _SUBSCRIPTED.get((head.name, len(arguments))), head.key[2:]
        is_order = order in ("0", "1", "nu") or (head.name == "K" and not order.isupper())
        if function and head.subscript and is_order and not head.accent:
            return Call(function, (self(head.subscript), *arguments))
        return Unsupported(f"the function {head.key} is not defined")

    def _marked(self, symbol: Symbol, arguments: tuple[Node, ...]) -> Node | None:
        """A derivative that is written as a subscript, as in g_{ta}."""
        base = replace(symbol, subscript=None)
        name = closest(self.names, base, len(arguments))
        if name is None or not name.formals or symbol.subscript is None:
            return None
        marks = marks_of(symbol)
        if not all(
            m in name.formals or (type(m) is Symbol and self.letters.value_key(m)) for m in marks
        ):
            return None
        keys = tuple(each.key for each in map(self._plain, marks) if isinstance(each, Variable))
        return self._use(name, base, arguments, keys)

    def _plain(self, formal: Node) -> Node:
        """A formal argument, as the definition that it belongs to reads it."""
        return Binder(self.letters)(formal)

    def _use(
        self, name: Name, symbol: Symbol, arguments: tuple[Node, ...], slopes: tuple[str, ...] = ()
    ) -> Node:
        value: Node = name.value
        formals = tuple(map(self._plain, name.formals))
        if isinstance(value, Quantity) and (value.argument or arguments):
            formals = (value.argument or Variable(X), *formals[1:])
        if name.symbol and formals and isinstance(formals[0], Variable):
            slopes += (formals[0].key,) * (symbol.primes - name.symbol.primes)
        bindings = self._arguments(formals, arguments, getattr(value, "of", "") == BASELINE)
        if bindings is None:
            return Unsupported(f"the arguments of {symbol.key} do not fit its definition")
        if self.observed and not arguments and symbol.subscript is None:
            bindings = self._at(Variable(self.observed))
        value = nodes.slopes(WRAPPINGS[name.wrapping](value), slopes)
        return nodes.let(self._subscripts(name, symbol) | bindings, value)

    def _at(self, position: Node) -> dict[str, Node]:
        """What makes a function of the variable its value at an observation."""
        return dict.fromkeys((X, *sorted(self.letters.arguments)), Element(SAMPLE, position))

    def _arguments(
        self, formals: tuple[Node, ...], arguments: tuple[Node, ...], is_loose: bool
    ) -> dict[str, Node] | None:
        """What a call sets: the first argument alone, unless it has as many as its definition."""
        is_variable = self.letters.may_be_variable
        if set(formals) == set(arguments) and any(map(is_variable, formals)):
            return {}  # as in L(θ | x) and L(x | θ), where x is the name of the sample
        if len(formals) != len(arguments) or is_loose:
            is_set = len(arguments) == 1 and not isinstance(arguments[0], Variable)
            is_first = bool(formals) and (is_variable(formals[0]) or is_set or is_loose)
            count = int(is_first or any(map(is_variable, arguments[:1])))
            if not all(isinstance(each, Variable | Unsupported) for each in arguments[count:]):
                return None
            formals = formals[:count]
        pairs = [pair for pair in zip(formals, arguments, strict=False) if pair[0] != pair[1]]
        # What is defined at one observation is called at another.
        pairs = [
            (a.index, b.index) if isinstance(a, Element) and isinstance(b, Element) else (a, b)
            for a, b in pairs
        ]
        bindings = {formal.key: given for formal, given in pairs if isinstance(formal, Variable)}
        return bindings if len(bindings) == len(pairs) else None

    def _subscripts(self, name: Name, symbol: Symbol) -> dict[str, Node]:
        if symbol.subscript is None or name.symbol is None:
            return {}
        if name.symbol.subscript is None:
            return self._at(self._position(symbol))
        given = marks_of(symbol) if len(name.indices) > 1 else (symbol.subscript,)
        keys = (self.letters.value_key(index) or index.key for index in name.indices)
        return dict(zip(keys, map(self, given), strict=False))

    def _fold(self, node: tree.Sum | tree.Product) -> Node:
        letter = node.index.key if node.index else self._implied_index(node.body)
        key = self.letters.values.get(letter, letter)
        lower = ONE if node.lower is None else self(node.lower)
        upper = Variable(nodes.COUNT) if node.upper is None else self(node.upper)
        symbols = symbols_in(node.body)
        is_bare = not any(letter in s.key.partition("_")[2] or s.key == letter for s in symbols)
        is_of_sample = isinstance(upper, Variable) and lower == ONE
        inner = replace(
            self,
            own={**self.own, letter: key},
            indices={**self.indices, letter: upper},
            ranks=self.ranks | ({letter} & {each.key for each in symbols}),
            # In Σ ln x the subscript goes without saying.
            observed=key if is_bare and is_of_sample and self.letters.arguments else None,
        )
        return nodes.Fold(key, lower, upper, inner(node.body), isinstance(node, tree.Product))

    def _implied_index(self, body: Node) -> str:
        subscripts = (n.subscript for n in body.walk() if isinstance(n, Symbol))
        keys = [s.key for s in subscripts if isinstance(s, Symbol) and not self.letters.is_value(s)]
        keys.sort(key=lambda key: (key in self.indices, key != self.letters.index))
        return (*keys, self.letters.index)[0]

    def _integral(self, node: tree.Integral) -> Node:
        """The variable of integration is a new one, unless it is the distribution's own."""
        key = node.variable.key
        is_variable = key in self.letters.variables and key not in self.letters.values
        is_support = is_variable or key in self.letters.arguments
        lower = self(node.lower) if node.lower else LOWER if is_support else nodes.ZERO
        upper = self(node.upper) if node.upper else UPPER if is_support else nodes.INFINITY
        others = self._variables_in(node.body) - {key}
        new = X if is_variable and not others else self.letters.values.get(key, key)
        return nodes.Quadrature(
            new, lower, upper, replace(self, own={**self.own, key: new})(node.body)
        )

    def _variables_in(self, node: Node) -> set[str]:
        symbols = (part for part in node.walk() if isinstance(part, Symbol))
        return {
            s.key for s in symbols if s.key in self.letters.variables and self(s) == Variable(X)
        }

    def _expectation(self, node: tree.Expectation | tree.Variance) -> Node:
        """Beside the random variable, as in E[X − t | X > t], a small letter is a fixed value."""
        symbols = {each.key for each in symbols_in(node)} - self.own.keys()
        letters = self._variables_in(node) | (symbols & self.letters.arguments)
        fixed = {letter for letter in letters if letter.islower()}
        if fixed == letters:
            fixed = set()
        if self.letters.variables:
            inner = replace(self, own={**self.own, **dict.fromkeys(fixed, _OUTER)})
            return nodes.let({_OUTER: Variable(X)} if fixed else {}, node.map(inner))
        for each in symbols_in(node.body):
            is_random = each.name[0].isupper() and each.name not in (*self.letters.arguments, "N")
            if each.accent in ("hat", "tilde") or (is_random and not closest(self.names, each)):
                return Unsupported(f"the distribution of {each.key} is not known")
        # The random letter may also stand in a helper.
        random = dict.fromkeys(sorted(letters - fixed or self.letters.arguments), Variable(X))
        inner = replace(self, own={**self.own, **dict.fromkeys(letters - fixed, X)})
        bound = node.map(inner)
        has_helper = nodes.Reference in nodes.kinds_in(bound)
        return bound.map(lambda child: nodes.let(random, child)) if has_helper else bound

    def _derivative(self, node: tree.Derivative) -> Node:
        variables = [self(symbol) for symbol in node.variables]
        keys = tuple(v.key for v in variables if isinstance(v, Variable))
        if len(keys) < len(variables):
            return Unsupported("a derivative is taken in something that is not a variable")
        return nodes.slopes(self(node.body), keys)

    def _probability(self, node: tree.Probability) -> Node:
        is_random = isinstance(node.right, Symbol) and node.right.name.isupper()
        if (
            not self.letters.may_be_variable(self(node.left))
            or node.relation not in ("<", "<=", ">", ">=")
            or is_random
        ):
            return Unsupported(
                "only the probability that the variable is below or above a value is understood"
            )
        return Quantity("cdf" if "<" in node.relation else "sf", self(node.right))


def _logarithm(argument: Node) -> Node:
    """`ln L`, of a name that was defined by `ln L = …`, is the value of that line."""
    inner = argument.body if isinstance(argument, tree.Group) else argument
    if isinstance(inner, Call) and inner.function == "exp" and inner.arguments[0].span.end == 0:
        return inner.arguments[0]
    return Call("log", (argument,))
