"""Putting formulas in the place of quantities and of references to other lines.

Both comparisons expand the same claim. Against the truth, everything comes from the family.
Against an earlier line, that line is trusted: it stands in, as printed, for what it claims to be.
"""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from derive.audit import claims
from derive.audit.bind.lines import Script
from derive.audit.claims import Distribution
from derive.audit.distributions import expectations
from derive.audit.distributions.domains import ends_and_ranges
from derive.audit.distributions.model import (
    NO_MODEL,
    STRENGTH,
    STRESS,
    Model,
    arbitrary_baseline,
    family_model,
    in_variable,
    stated_model,
)
from derive.audit.distributions.signatures import Signature, claimed, signature
from derive.audit.distributions.standing import Standings
from derive.audit.evaluate import nodes
from derive.audit.evaluate.evaluator import Budget
from derive.audit.evaluate.nodes import ARGUMENT, ONE, ORDER, ZERO, Criterion, Quantity, Variable, X
from derive.latex import tree
from derive.latex.tree import Node
from derive.symbolic.family import DEFINITIONS
from derive.symbolic.quantities import QUANTITIES

_MAX_NODES = 30_000
_MAX_DEPTH = 40
_NAMES = frozenset({Quantity, Criterion, nodes.Reference, tree.Expectation, tree.Variance})
_OUTSIDE = {"pdf": (ZERO, ZERO), "cdf": (ZERO, ONE), "sf": (ONE, ZERO)}


@dataclass(frozen=True)
class World:
    """What is taken on trust."""

    model: Model
    #: Lines, each with the reading taken.
    trusted: tuple[tuple[str, Node], ...] = ()
    #: A trusted distribution function also gives the others, by differentiation or integration.
    throughout: bool = False
    expectation: claims.Expectation = "integral"
    prior: expectations.Prior | None = None
    #: Every line is taken as printed, as when a distribution is put together from them.
    is_literal: bool = False


class Expansion:
    """Expands trees in one world, and notes what they turned out to depend on."""

    def __init__(self, script: Script, standings: Standings, world: World) -> None:
        self.script, self.standings, self.world, self.model = script, standings, world, world.model
        self.topics: set[Hashable] = set()
        self.labels: set[str] = set()
        #: Lines that had to be taken as printed, since they claim no value that could be derived.
        self.quoted: set[str] = set()
        self.has_expectation = False
        self._trusted = dict(world.trusted)
        self._claims = {k: signature(script, standings, nodes.Reference(k)) for k in self._trusted}
        self._open: list[str] = []
        self._budget = Budget(_MAX_NODES)

    def __call__(self, node: Node) -> Node:
        if not nodes.kinds_in(node) & _NAMES:
            return node
        self._budget.spend(1)
        if isinstance(node, tree.Expectation):
            return replace(self._expectation(node), span=node.span)
        if isinstance(node, nodes.Slope) and (known := self._trusted_slope(node)):
            return nodes.Borrowed(known, span=node.span)
        if isinstance(node, nodes.Reference):
            return replace(self._reference(node.label), span=node.span)
        if type(node) in _NAMES:
            return nodes.Borrowed(self._named(node), span=node.span)
        return self._let(node) if isinstance(node, nodes.Let) else node.map(self)

    def _let(self, node: nodes.Let) -> Node:
        """An argument that does not matter, such as the name of a vector, needs no value."""
        body = self(node.body)
        pairs = zip(node.keys, node.values, strict=True)
        used = {key: self(value) for key, value in pairs if key in nodes.free_keys(body)}
        if used.get(X) == self.model.lower:
            body = _from_within(body)
        return nodes.Let(tuple(used), tuple(used.values()), body, span=node.span)

    def _named(self, node: Node) -> Node:
        if isinstance(node, Quantity):
            argument, rank = (part and self(part) for part in (node.argument, node.rank))
            with self._about(self._model_of(node.of)):
                return self._quantity(node.name, argument, rank)
        if isinstance(node, Criterion):
            return self._criterion(node)
        assert isinstance(node, tree.Variance)
        return self(expectations.variance(node.body))

    @contextmanager
    def _about(self, model: Model) -> Iterator[None]:
        outer, self.model = self.model, model
        try:
            yield
        finally:
            self.model = outer

    def _model_of(self, label: str | None) -> Model:
        """The distribution that a line states, or the baseline."""
        if label is None and self.model.function is not NO_MODEL.function:
            return self.model
        if label in (None, claims.BASELINE):
            letter = self.script.paper.notation.baseline
            return self.model.baseline or arbitrary_baseline(
                letter and self.script.letters.key(letter)
            )
        about = [self.standings[label].about] if label in self.standings else []
        own = [each.name for each in self.script.distributions.values() if label in each.labels]
        known = [*about, *self.script[label].claim.about, *own]
        return self._sibling(known[0]) if known else self._model_of(None)

    def _sibling(self, name: str) -> Model:
        """Another distribution. If it is a generator, it is over the baseline in force."""
        if name == self.model.name:
            return self.model
        other = self.script.distributions.get(name)
        if other is None or other.baseline or self.model.baseline is None:
            return model_named(self.script, name)
        return stated(self.script, other, self.model.baseline)

    def _inside(self, label: str, node: Node) -> Node:
        if label in self._open or len(self._open) > _MAX_DEPTH:
            return nodes.Unsupported(f"({label}) is defined in terms of itself")
        self._open.append(label)
        try:
            return self(node)
        finally:
            self._open.pop()

    def _reference(self, label: str) -> Node:
        self.labels.add(label)
        line, standing = self.script[label], self.standings.get(label)
        if label in self._trusted:
            return self._quoted(label, self._trusted[label])
        if not self.world.is_literal and (truth := claimed(line, self.standings)) is not None:
            with self._about(self._sibling(standing.about) if standing else self.model):
                # A true closed form is quicker than the quantity, and holds at any argument.
                # Only the cdf itself has a value at the ends of the support, as spacings need.
                is_open = line.claim.is_open and not self._is_from_cdf(truth)
                if standing and standing.printed and standing.is_exact and is_open:
                    value = self._inside(label, standing.printed)
                    return nodes.Borrowed(standing.roles.of_one_sample(value))
                value = self._inside(label, truth)
            return nodes.Borrowed(standing.roles.in_letters(value) if standing else value)
        self.quoted.add(label)
        printed = (standing and standing.printed) or (*line.readings, None)[0]
        return self._quoted(label, printed or nodes.Unsupported(f"({label}) cannot be read"))

    def _is_from_cdf(self, truth: Node) -> bool:
        names = (each for each in truth.walk() if isinstance(each, Quantity | nodes.Reference))
        return any(signature(self.script, self.standings, n).topic in ("cdf", "sf") for n in names)

    def _quoted(self, label: str, printed: Node) -> Node:
        value = nodes.Borrowed(self._inside(label, printed), label)
        known = self.standings.get(label)
        shared = known.roles.of_one_sample(value) if known else value
        return value if shared is value else nodes.Borrowed(shared)

    def _available(self) -> Iterable[tuple[str, Signature]]:
        """Trusted lines, latest first. A line does not stand in for what it is itself made of."""
        for label, claim in reversed(self._claims.items()):
            about = self.standings[label].about if label in self.standings else ""
            if label not in self._open and about in ("", self.model.name):
                yield label, claim

    def _as_printed(self, label: str, negated: bool = False) -> Node:
        printed = self._inside(label, self._trusted[label])
        if label in self.standings:
            printed = self.standings[label].roles.in_roles(printed)
        return tree.Neg(printed) if self._claims[label].negated != negated else printed

    def _trusted_slope(self, node: nodes.Slope) -> Node | None:
        """A derivative that carries on from the highest trusted one on the way to it."""
        wanted = signature(self.script, self.standings, node)
        self.topics.add(wanted.topic)
        ways = [
            (label, Counter(wanted.keys) - Counter(claim.keys))
            for label, claim in self._available()
            if claim.keys
            and claim.base == wanted.base
            and Counter(claim.keys) <= Counter(wanted.keys)
        ]
        if not ways:
            return None
        label, rest = min(ways, key=lambda way: way[1].total())
        return nodes.slopes(self._as_printed(label, wanted.negated), tuple(rest.elements()))

    def _stated(
        self, name: str, argument: Node | None = None, rank: Node | None = None
    ) -> Node | None:
        """A trusted line's formula for a quantity."""
        self.topics.add(name)
        for label, claim in self._available():
            if isinstance(claim.base, Quantity) and claim.base.name == name and not claim.keys:
                pairs = [(claim.base.argument, argument), (claim.base.rank, rank)]
                differing = [pair for pair in pairs if pair[0] != pair[1]]
                given = {a.key: b for a, b in differing if isinstance(a, Variable) and b}
                if len(given) == len(differing):
                    return nodes.let(given, self._as_printed(label))
        return None

    def _quantity(self, name: str, argument: Node | None, rank: Node | None = None) -> Node:
        model = self.model
        if name in ("lower", "upper"):
            return model.lower if name == "lower" else model.upper
        if name == "posterior":
            return self(expectations.posterior(self.world.prior))
        if name == "stress_strength" and argument and rank:
            return nodes.substitute(model.definition(name), {STRENGTH: rank, STRESS: argument})
        if name in claims.FUNCTIONS:
            body = self._stated(name) or self._function(name)
            if name in _OUTSIDE:
                body = nodes.Clamped(model.lower, model.upper, *_OUTSIDE[name], body)
            return nodes.let({X: argument} if argument else {}, body)
        # Inside a formula, a function of a rank is called with its variable.
        at = {X: argument} if argument and not QUANTITIES[name].usual else {}
        if not at and (known := self._stated(name, argument, rank)):
            return known
        given = {key: value for key, value in ((ARGUMENT, argument), (ORDER, rank)) if value}
        return nodes.let(at or given, self(model.definition(name)))

    def _function(self, name: str) -> Node:
        self.topics.update(DEFINITIONS)
        if name in ("cdf", "sf") and (other := self._stated("sf" if name == "cdf" else "cdf")):
            return nodes.difference(ONE, other)
        if name not in _OUTSIDE:
            is_trusted = any(claim.topic in DEFINITIONS for _, claim in self._available())
            is_own = name in DEFINITIONS and not is_trusted
            return self.model.function(name) if is_own else self(self.model.definition(name))
        trusted = ((role, self._stated(role)) for role in DEFINITIONS if self.world.throughout)
        formulas = {role: formula for role, formula in trusted if formula}
        return (stated_model(self.model, formulas) if formulas else self.model).function(name)

    def _criterion(self, node: Criterion) -> Node:
        meaning = node.meaning
        self.topics.add(Signature(node).topic)
        likelihood, log = (
            replace(node, meaning=replace(meaning, kind=k)) for k in claims.CRITERIA[:2]
        )
        for label, claim in self._available():
            if claim.base == node and not claim.keys:
                return self._as_printed(label)
            if claim.base == likelihood and not claim.keys and node == log:
                return tree.Call("log", (self._as_printed(label),))
        if node == likelihood:
            return tree.Call("exp", (self(log),))
        is_ranked = node == log and meaning.method == "rss"
        if is_ranked and (density := self._stated("order_pdf", rank=Variable(nodes.RANK))):
            return nodes.over_sample(tree.Call("log", (density,)))
        values = dict(zip(node.keys, node.values, strict=True))
        return self(self.model.criterion(meaning, values, dict(node.design)))

    def _expectation(self, node: tree.Expectation) -> Node:
        self.has_expectation = True
        body, given, prior = self(node.body), node.given and self(node.given), self.world.prior
        if prior and X not in nodes.free_keys(body) and nodes.free_keys(body) & set(prior.keys):
            return tree.Group(expectations.under_posterior(body, prior, self))
        columns = {key: nodes.SAMPLE for key in nodes.free_keys(body) if key.endswith("_")}
        body = body if self.script.letters.variables else nodes.with_columns(body, columns)
        if nodes.SAMPLE in nodes.free_keys(body):
            body = expectations.of_one_observation(body)
        elif self.world.expectation != "integral":
            total = nodes.over_sample if self.world.expectation == "sum" else nodes.sample_mean
            return tree.Group(total(body))
        elif (order := expectations.moment_order(body)) and given is None:
            return nodes.Borrowed(self._quantity("moment", order))
        return tree.Group(expectations.integral(body, given, self(Quantity("pdf")), self.model))


def model_named(script: Script, name: str) -> Model:
    """One of the distributions that a paper's lines state, or else its family."""
    if name not in script.models:
        family, distribution = script.paper.family, script.distributions.get(name)
        if distribution is not None:
            baseline = model_named(script, distribution.baseline) if distribution.baseline else None
            script.models[name] = stated(script, distribution, baseline)
        elif family is not None:
            keys = [script.letters.parameters[p.name] for p in family.parameters]
            script.models[name] = family_model(family, keys)
    model: Model = script.models.get(name, NO_MODEL)
    return model


def stated(script: Script, distribution: Distribution, baseline: Model | None) -> Model:
    """The model of a distribution, from its lines as they are printed."""
    key = repr(distribution), baseline
    if key not in script.models:
        (lower, upper), ranges = ends_and_ranges(script, distribution)
        frame = Model(distribution.name, NO_MODEL.function, ranges, lower, upper, baseline)
        script.models[key] = frame  # for lines that define each other in a circle
        expand = Expansion(script, {}, World(frame, is_literal=True))
        formulas, keys = {}, (*frame.keys, *(baseline.keys if baseline else ()))
        for place, (role, label) in enumerate(distribution.stated.items()):
            line = script[label]
            if distribution.mended and not place:
                line = script.line(replace(line.claim, reading=distribution.mended))
            readings = line.readings[0 if place else distribution.reading :]
            formula = expand((*readings, nodes.Unsupported(f"({label}) cannot be read"))[0])
            is_function = role in DEFINITIONS
            formulas[role] = in_variable(formula, keys) if is_function else formula
        script.models[key] = stated_model(frame, formulas)
    model: Model = script.models[key]
    return model


def _from_within(function: Node) -> Node:
    """Papers write f(0) for the density's limit at the start of its support."""
    match function:
        case nodes.Borrowed(nodes.Clamped() as whole) if whole.below == whole.above:
            return replace(function, body=whole.body)
    return function
