"""Undefined symbols, and the letters that they may have been meant for."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product

from derive.audit.bind.letters import Letters
from derive.audit.evaluate import nodes
from derive.audit.evaluate.nodes import SAMPLE, Element, Variable, X
from derive.audit.findings import Edit
from derive.audit.match.trial import Trial
from derive.audit.repair.rewrites import Piece
from derive.audit.repair.sites import trimmed
from derive.latex import tree
from derive.latex.tree import Node

_MAX_OPEN = 2
_EULER = Piece("Euler's constant", tree.Constant("euler"))
_EULER_LETTERS = {"gamma", "C", "c", "gamma_E", "gamma_e", "gamma_0"}
#: Stands for the index of whichever sum encloses the symbol or, for the variable, its observation.
_ENCLOSING = Piece("", Variable("<enclosing>"))


@dataclass(frozen=True)
class Swap:
    """One symbol read as another."""

    old: str
    new: str
    edits: tuple[Edit, ...]
    #: The equation also uses the new symbol, so the old one is a slip and not a change of letter.
    is_slip: bool


@dataclass(frozen=True)
class Renaming:
    formula: Node
    swaps: tuple[Swap, ...] = ()
    #: Each symbol can only have been meant for one thing.
    is_forced: bool = False

    @property
    def edits(self) -> tuple[Edit, ...]:
        return tuple(edit for swap in self.swaps for edit in swap.edits)

    @property
    def slips(self) -> tuple[Edit, ...]:
        return tuple(edit for swap in self.swaps if swap.is_slip for edit in swap.edits)

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(f"{s.old} is read as {s.new}." for s in self.swaps if not s.is_slip)


def renamings(trial: Trial, formula: Node, known: Sequence[Piece]) -> Iterator[Renaming]:
    """The formula with each choice of known letters for its undefined symbols."""
    undefined = trial.undefined(formula)
    # A letter with a mark, such as a_J, may well be the letter itself.
    present = _present(formula, trial.keys(formula) - {key.partition("_")[0] for key in undefined})
    subscripts = {n.index for n in formula.walk() if isinstance(n, Element)}
    forced = {
        key
        for key in undefined
        if Variable(key) in subscripts or (key == X and _only_in_sums(formula, X))
    }
    others = sorted(undefined - forced)
    if len(others) > _MAX_OPEN:
        return
    in_sums = [key for key in others if _only_in_sums(formula, key)]
    choices = (
        [*[_ENCLOSING] * (key in in_sums), *known, *[_EULER] * (key in _EULER_LETTERS)]
        for key in others
    )
    for chosen in product(*choices):
        pieces = dict.fromkeys(sorted(forced), _ENCLOSING) | dict(zip(others, chosen, strict=True))
        renamer = _Renamer(trial.line.claim.text, pieces, trial.line.letters)
        yield renamer.renaming(formula, present, is_forced=not others)


def _present(formula: Node, keys: frozenset[str]) -> set[Node]:
    """What a formula already uses, in its own text or in its helpers'."""
    parts = list(formula.walk())
    letters = {
        *(n.key for n in parts if isinstance(n, nodes.Fold)),
        *(k for k in keys if k[0] != "<"),
    }
    observations = (replace(n, ordered=False) for n in parts if isinstance(n, Element))
    return {*parts, *map(Variable, letters), *observations}


def _only_in_sums(node: Node, key: str) -> bool:
    if isinstance(node, nodes.Fold) or key not in nodes.free_keys(node):
        return True
    return not isinstance(node, Variable) and all(_only_in_sums(c, key) for c in node.children)


class _Renamer:
    def __init__(self, text: str, pieces: Mapping[str, Piece], letters: Letters) -> None:
        self.text, self.pieces, self.letters = text, pieces, letters
        self.found: dict[tuple[str, Piece], list[Edit]] = {}

    def renaming(self, formula: Node, present: set[Node], *, is_forced: bool) -> Renaming:
        renamed = self._visit(formula, frozenset(self.pieces), None)
        swaps = (
            Swap(old, piece.text, tuple(edits), piece.node in present)
            for (old, piece), edits in self.found.items()
        )
        return Renaming(renamed, tuple(swaps), is_forced)

    def _visit(self, node: Node, keys: frozenset[str], index: str | None) -> Node:
        keys &= nodes.free_keys(node)
        if not keys:
            return node
        if isinstance(node, Variable):
            old = self.text[node.span.start : node.span.end]
            piece = self._piece(node.key, old, index or self.letters.index)
            self.found.setdefault((old, piece), []).append(
                trimmed(self.text, *node.span, piece.text)
            )
            return replace(piece.node, span=node.span)
        if isinstance(node, nodes.Fold | nodes.Quadrature):
            inner = node.key if isinstance(node, nodes.Fold) else index
            body = self._visit(node.body, keys - {node.key}, inner)
            return node.map(
                lambda child: body if child is node.body else self._visit(child, keys, index)
            )
        return node.map(lambda child: self._visit(child, keys, index))

    def _piece(self, key: str, old: str, index: str) -> Piece:
        if self.pieces[key] is not _ENCLOSING:
            return self.pieces[key]
        letter = self.letters.spell(index)
        if key == X:
            return Piece(
                f"{old}_{letter}" if len(letter) == 1 else f"{old}_{{{letter}}}",
                Element(SAMPLE, Variable(index)),
            )
        return Piece(letter, Variable(index))
