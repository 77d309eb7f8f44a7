"""What the audit of a line settles, for the lines that come after it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from derive.audit.claims import Censoring, Condition, Meaning
from derive.audit.evaluate import nodes
from derive.audit.evaluate.nodes import ARGUMENT, ORDER, SAMPLE, UNIT, Element, Variable, X
from derive.audit.findings import Verdict
from derive.latex.tree import Node

#: The roles that a line is a function of. The others belong to the one sample of a point.
_FORMAL = (X, ARGUMENT, ORDER, UNIT, nodes.LEVEL)


@dataclass(frozen=True)
class Roles:
    """Which letters of a line are the variable, the sample, its size and so on: (role, letter)."""

    pairs: tuple[tuple[str, str], ...] = ()

    @cached_property
    def letters(self) -> dict[str, str]:
        """A letter for each role."""
        return dict(self.pairs[::-1])

    def of_one_sample(self, formula: Node) -> Node:
        """A printed formula as a function of the sample, whatever it calls that."""
        return self._without_letters(formula, [p for p in self.pairs if p[0] not in _FORMAL])

    def in_roles(self, formula: Node) -> Node:
        """A printed formula, fit to stand in for a quantity."""
        return self._without_letters(formula, list(self.pairs))

    def _without_letters(self, formula: Node, pairs: list[tuple[str, str]]) -> Node:
        columns = {letter: role for role, letter in pairs if letter.endswith("_")}
        values = {letter: Variable(role) for role, letter in pairs if letter not in columns}
        used = {key: value for key, value in values.items() if key in nodes.free_keys(formula)}
        return nodes.let(used, nodes.with_columns(formula, columns))

    def in_letters(self, quantity: Node) -> Node:
        """A quantity, fit to stand in for the printed formula."""
        values: dict[str, Node] = {r: Variable(k) for r, k in self.letters.items() if r in _FORMAL}
        if ORDER in values and SAMPLE in self.letters:
            values.setdefault(X, Element(SAMPLE, values[ORDER]))
        used = {key: value for key, value in values.items() if key in nodes.free_keys(quantity)}
        return nodes.let(used, quantity)


@dataclass(frozen=True)
class Standing:
    verdict: Verdict
    #: The reading that was taken.
    printed: Node | None = None
    #: The value that it claims, if it claims one.
    truth: Node | None = None
    #: The meaning and the distribution under which it was settled.
    meaning: Meaning | None = None
    about: str = ""
    #: The wrong line that this one's fault goes back to.
    root: str | None = None
    #: A wrong line after its edits, if that is not simply the truth.
    mended: Node | None = None
    #: It is undecided although its value is not the expected one.
    differs: bool = False
    roles: Roles = Roles()
    censoring: Censoring = "none"
    #: It was not understood, and looks like the start of another distribution.
    is_turn: bool = False
    #: The special case for which it was decided.
    assumed: tuple[tuple[str, Condition], ...] = ()

    @property
    def is_exact(self) -> bool:
        return self.verdict is Verdict.CORRECT

    @property
    def is_decided(self) -> bool:
        return self.verdict not in (Verdict.UNDECIDED, Verdict.UNREADABLE)

    @property
    def is_false(self) -> bool:
        return self.root is not None


#: By label, in the order in which they were settled.
Standings = Mapping[str, Standing]
