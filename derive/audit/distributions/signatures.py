"""What a value is a derivative of, followed back through the lines that it refers to."""

from collections.abc import Hashable
from dataclasses import dataclass, replace

from derive.audit.bind.lines import Line, Script
from derive.audit.distributions.standing import Standings
from derive.audit.distributions.truths import truth
from derive.audit.evaluate import nodes
from derive.audit.evaluate.nodes import ONE, Criterion, Quantity
from derive.latex.tree import Call, Group, Neg, Node

_MAX_DEPTH = 40


@dataclass(frozen=True)
class Signature:
    """A value as ± a derivative, of any order, of something that is no derivative."""

    base: Node
    keys: tuple[str, ...] = ()
    negated: bool = False

    @property
    def topic(self) -> Hashable:
        """What lines that can stand in for each other have in common."""
        if isinstance(self.base, Criterion):
            return replace(self.base.meaning, kind="")
        return self.base.name if isinstance(self.base, Quantity) else self.base


def claimed(line: Line, standings: Standings) -> Node | None:
    """The value that a line claims. One whose meaning is only a guess claims none until judged."""
    if line.label in standings:
        return standings[line.label].truth
    return (
        None
        if line.claim.uses is not None or line.claim.is_open
        else truth(line, line.claim.meaning)
    )


def signature(script: Script, standings: Standings, node: Node) -> Signature:
    keys: list[str] = []
    negated = is_log = False
    for _ in range(_MAX_DEPTH):
        is_line = isinstance(node, nodes.Reference)
        value = claimed(script[getattr(node, "label", "")], standings) if is_line else None
        if isinstance(node, nodes.Slope):
            keys, node = [*keys, node.key], node.body
        elif isinstance(node, Neg):
            negated, node = not negated, node.body
        elif isinstance(node, Group):
            node = node.body
        elif (
            isinstance(node, Call)
            and node.function == "log"
            and _is_likelihood(signature(script, standings, node.arguments[0]))
        ):
            is_log, node = True, node.arguments[0]
        elif value and _is_named(value):
            node = value
        else:
            break
    base = Quantity("moment", ONE) if node == Quantity("mean") else node
    if is_log and isinstance(base, Criterion):
        base = replace(base, meaning=replace(base.meaning, kind="loglikelihood"))
    return Signature(base, tuple(keys), negated)


def _is_likelihood(found: Signature) -> bool:
    is_criterion = isinstance(found.base, Criterion) and found.base.meaning.kind == "likelihood"
    return is_criterion and not (found.keys or found.negated)


def _is_named(node: Node) -> bool:
    if isinstance(node, Neg):
        return _is_named(node.body)
    return isinstance(node, Quantity | Criterion | nodes.Reference | nodes.Slope)
