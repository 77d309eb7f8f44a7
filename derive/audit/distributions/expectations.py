"""Expectations as integrals: over the variable, over samples, and over a posterior."""

from collections.abc import Callable
from dataclasses import dataclass

from derive.audit.distributions.model import Model
from derive.audit.evaluate import nodes
from derive.audit.evaluate.nodes import ONE, Variable, X
from derive.latex import tree
from derive.latex.tree import Div, Expectation, Mul, Node, Number, Pow


@dataclass(frozen=True)
class Prior:
    """A density, up to a factor, of some parameters; each has the ends of its range."""

    keys: tuple[str, ...]
    ends: tuple[tuple[Node, Node], ...]
    density: Node
    likelihood: Node
    text: str

    @property
    def kernel(self) -> Node:
        return Mul((self.likelihood, self.density))

    def integral(self, body: Node) -> Node:
        for key, ends in zip(self.keys, self.ends, strict=True):
            body = nodes.Quadrature(key, *ends, body)
        return body


def posterior(prior: Prior | None) -> Node:
    if prior is None:
        return nodes.Unsupported("no prior is stated")
    return Div(prior.kernel, prior.integral(prior.kernel))


def under_posterior(body: Node, prior: Prior, expand: Callable[[Node], Node]) -> Node:
    kernel = expand(prior.kernel)
    return Div(prior.integral(Mul((body, kernel))), prior.integral(kernel))


def variance(body: Node) -> Node:
    two = Number("2")
    return nodes.difference(Expectation(Pow(body, two)), Pow(Expectation(body), two))


def integral(body: Node, given: Node | None, pdf: Node, model: Model) -> Node:
    """The expectation over the variable, given an event if there is one."""

    def mean(*factors: Node) -> Node:
        return nodes.Quadrature(X, model.lower, model.upper, Mul((*factors, pdf)))

    if given is None:
        return mean(body)
    if not (isinstance(given, tree.Call) and given.function == "less"):
        return nodes.Unsupported("the condition of this expectation is not understood")
    return Div(mean(body, given), mean(given))


def moment_order(body: Node) -> Node | None:
    """The order of the moment whose expectation this is, if it is one."""
    base, order = (body.base, body.exponent) if isinstance(body, Pow) else (body, ONE)
    return order if base == Variable(X) and X not in nodes.free_keys(order) else None


def of_one_observation(statistic: Node) -> Node:
    """A function of the variable with the same expectation as a statistic."""
    if _is_additive(statistic):
        return nodes.Replicated(statistic)
    return nodes.Unsupported("an expectation over whole samples is not supported")


def _is_additive(node: Node) -> bool:
    """Whether a statistic is a sum of terms that each hold one observation, of any rank."""
    random = [child for child in node.children if nodes.SAMPLE in nodes.free_keys(child)]
    linear = tree.Add | tree.Neg | tree.Group | nodes.Borrowed | nodes.Slope
    is_scaled = isinstance(node, Mul | Div) and len(random) == 1
    is_passed = isinstance(node, nodes.Let) and random == [node.body]
    if (
        isinstance(node, linear)
        or is_passed
        or (is_scaled and random[0] is not getattr(node, "denominator", None))
    ):
        return all(map(_is_additive, random))
    body = node.body if isinstance(node, nodes.Fold) and not node.is_product else node
    parts = list(body.walk())
    elements = [part for part in parts if isinstance(part, nodes.Element)]
    uses = sum(part == elements[0].index for part in parts) if elements else 0
    is_one = len(set(elements)) == 1 and not elements[0].ordered and uses == len(elements)
    return is_one and not any(isinstance(part, nodes.Fold) for part in parts)
