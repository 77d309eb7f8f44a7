"""The slips that authors make, each as what undoes it: in value, and in the text."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from derive.audit.evaluate import nodes
from derive.audit.evaluate.functions import Value
from derive.audit.findings import Edit, Kind
from derive.audit.repair.sites import Site, brackets, trimmed
from derive.latex import tree
from derive.latex.tree import Node

_LEAVES = (tree.Number, tree.Constant, nodes.Variable, nodes.Element, nodes.Let, nodes.Borrowed)
_NEVER = np.inf


@dataclass(frozen=True)
class Piece:
    """Something that an edit may bring in: a number, a letter, or a part of another formula."""

    text: str
    node: Node
    size: int = 1
    is_index: bool = False

    @property
    def is_number(self) -> bool:
        return isinstance(self.node, tree.Number)

    @property
    def is_leaf(self) -> bool:
        return isinstance(self.node, _LEAVES)

    @property
    def factor(self) -> str:
        return brackets(self.text) if isinstance(self.node, tree.Add | tree.Neg) else self.text


class Pool:
    """Pieces, with their properties as arrays."""

    def __init__(self, pieces: Iterable[Piece], limit: int | None = None) -> None:
        distinct: dict[Node, Piece] = {}
        for piece in pieces:
            distinct.setdefault(piece.node, piece)
        self.pieces = list(distinct.values())[:limit]
        self.is_number = np.array([piece.is_number for piece in self.pieces])
        self.is_decimal = np.array([p.is_number and "." in p.text for p in self.pieces])
        self.is_large = np.array([float(getattr(p.node, "text", 0)) > 6 for p in self.pieces])
        self.is_index = np.array([piece.is_index for piece in self.pieces])
        self.is_one = np.array([piece.node == nodes.ONE for piece in self.pieces])
        self.is_leaf = np.array([piece.is_leaf for piece in self.pieces])
        self.bulk = np.array([0.15 * min(piece.size - 1, 14) for piece in self.pieces])
        self._places = {piece.node: place for place, piece in enumerate(self.pieces)}

    def among(self, parts: Sequence[Node]) -> Any:
        """Which pieces are one of some parts. To take a part from itself only drops it."""
        found = np.zeros(len(self.pieces), bool)
        found[[self._places[each] for each in parts if each in self._places]] = True
        return found


class Rewrite(ABC):
    """One sort of edit. Costs say how large each edit is, a flipped sign being 1."""

    @abstractmethod
    def costs(self, site: Site, pool: Pool) -> Sequence[float] | Any:
        """One for each edit of this sort at the site; none if it does not apply there."""

    @abstractmethod
    def values(self, value: Value, pieces: Any) -> Any:
        """The value of the site after each edit, along the last axis."""

    @abstractmethod
    def edit(self, site: Site, piece: Piece) -> Edit: ...

    def kind(self, site: Site, piece: Piece) -> Kind:
        return Kind.EXPONENT if site.in_exponent else Kind.FACTOR


class Keep(Rewrite):
    """No edit. Its value comes first, to show how many terms a series needs."""

    def costs(self, site: Site, pool: Pool) -> Sequence[float]:
        return [_NEVER]

    def values(self, value: Value, pieces: Any) -> Any:
        return value

    def edit(self, site: Site, piece: Piece) -> Edit:
        return site.replaced(site.text)


class Negate(Rewrite):
    def costs(self, site: Site, pool: Pool) -> Sequence[float]:
        if isinstance(site.node, tree.Neg) or site.is_term:
            return [1.0]
        return [1.2 + isinstance(site.node, tree.Add)] if site.is_enclosed else []

    def values(self, value: Value, pieces: Any) -> Any:
        return -value

    def edit(self, site: Site, piece: Piece) -> Edit:
        return site.negated()

    def kind(self, site: Site, piece: Piece) -> Kind:
        return Kind.SIGN


class DropTerm(Rewrite):
    def costs(self, site: Site, pool: Pool) -> Sequence[float]:
        return [2 + min(0.05 * site.size, 1)] if site.is_term else []

    def values(self, value: Value, pieces: Any) -> Any:
        return np.zeros_like(value)

    def edit(self, site: Site, piece: Piece) -> Edit:
        return site.dropped()

    def kind(self, site: Site, piece: Piece) -> Kind:
        return Kind.EXPONENT if site.in_exponent else Kind.TERM


class DropFactor(Rewrite):
    """Takes out a factor, an exponent, a numerator or a denominator."""

    def costs(self, site: Site, pool: Pool) -> Sequence[float]:
        applies = site.is_factor or site.is_exponent or isinstance(site.parent, tree.Div)
        return [1.4 + min(0.1 * site.size, 1.5)] if applies else []

    def values(self, value: Value, pieces: Any) -> Any:
        return np.ones_like(value)

    def edit(self, site: Site, piece: Piece) -> Edit:
        if site.is_factor:
            return site.dropped()
        parent = Site(site.source, site.path[-1], site.path[:-1])
        if isinstance(parent.node, tree.Div) and parent.node.numerator is site.node:
            return site.replaced("1")
        if isinstance(parent.node, tree.Div):
            kept = parent.below(parent.node.numerator)
            return parent.replaced(kept.bracketed())
        start, end = site.node.span
        caret = site.source.rindex("^", 0, start)
        is_braced = "{" in site.source[caret:start]
        return trimmed(
            site.source, caret, site.source.index("}", end) + 1 if is_braced else end, ""
        )


class Replace(Rewrite):
    def costs(self, site: Site, pool: Pool) -> Any:
        is_whole = site.parent is None and site.size > 1
        is_subtracted = isinstance(site.node, tree.Neg) and site.is_term
        if (
            site.size > 8
            or is_whole
            or is_subtracted
            or site.node == nodes.ZERO
            or isinstance(site.node, tree.Group)
        ):
            return []
        is_number = isinstance(site.node, tree.Number)
        unlike = 0.4 * (pool.is_number != is_number) + 0.6 * (~pool.is_leaf | (site.size > 1))
        if site.is_exponent or site.is_factor or _is_argument(site):  # a 1 there is not written
            unlike = np.where(pool.is_one, _NEVER, unlike)
        # Of 1/4 and 2/4, which mend 1/2 alike, the first is how an author would write it.
        return (
            1.3
            + isinstance(site.node, tree.Constant)
            + 0.01 * (site.node == nodes.ONE)
            + unlike
            + 0.3 * (site.size - 1)
            + pool.bulk
        )

    def values(self, value: Value, pieces: Any) -> Any:
        return pieces

    def edit(self, site: Site, piece: Piece) -> Edit:
        text = piece.text
        if site.is_factor and text[0].isdigit() and site.node is not site.path[-1].children[0]:
            text = rf"\cdot {text}"
        is_sum = isinstance(piece.node, tree.Add | tree.Neg)
        return site.replaced(text, is_sum=is_sum, is_atom=piece.is_leaf)

    def kind(self, site: Site, piece: Piece) -> Kind:
        has_number = piece.is_number or isinstance(site.node, tree.Number)
        if piece.is_leaf and site.size == 1 and not has_number:
            return Kind.SYMBOL
        if (
            isinstance(piece.node, tree.Add)
            and site.node in piece.node.terms
            and not site.in_exponent
        ):
            return Kind.TERM
        return super().kind(site, piece) if has_number or site.in_exponent else Kind.OTHER


class Multiply(Rewrite):
    def costs(self, site: Site, pool: Pool) -> Any:
        if site.is_factor or isinstance(site.parent, tree.Neg):
            return []
        # An index is what differentiating a power series brings down, and is easily lost.
        plain = np.where(pool.is_number, 1.6, np.where(pool.is_index, 1.65, 2.3))
        costs = plain + pool.bulk + pool.is_decimal + 0.5 * (not site.is_enclosed)
        return np.where(pool.among([site.node]) & ~pool.is_leaf, _NEVER, costs)

    def values(self, value: Value, pieces: Any) -> Any:
        return value * pieces

    def edit(self, site: Site, piece: Piece) -> Edit:
        return site.times(piece.factor)


class Divide(Multiply):
    def costs(self, site: Site, pool: Pool) -> Any:
        return np.add(super().costs(site, pool), 0.1)

    def values(self, value: Value, pieces: Any) -> Any:
        return value / pieces

    def edit(self, site: Site, piece: Piece) -> Edit:
        return site.over(piece.text, piece.is_leaf)


class AddTerm(Rewrite):
    def __init__(self, sign: int) -> None:
        self.sign = sign

    def costs(self, site: Site, pool: Pool) -> Any:
        if site.is_term or isinstance(site.node, tree.Group):
            return []
        terms = site.node.terms if isinstance(site.node, tree.Add) else (site.node,)
        in_power = site.is_exponent and not _is_exponential(site)
        # Where there is a number already, it is that number that is wrong.
        for_number = _NEVER if any(map(_is_number, terms)) else 1.7 if in_power else 2.5
        costs = np.where(pool.is_number, for_number, 2.5) + pool.bulk / 3
        own = [t.body if isinstance(t, tree.Neg) else t for t in (site.node, *terms)]
        return np.where(pool.among(own), _NEVER, costs + 0.5 * (not site.is_enclosed))

    def values(self, value: Value, pieces: Any) -> Any:
        return value + self.sign * pieces

    def edit(self, site: Site, piece: Piece) -> Edit:
        sign = "+" if self.sign > 0 else "-"
        return site.replaced(f"{site.text} {sign} {piece.factor}", is_sum=True)

    def kind(self, site: Site, piece: Piece) -> Kind:
        return Kind.EXPONENT if site.in_exponent else Kind.TERM


class Complement(Rewrite):
    """One minus the site, as between a cdf and a survival function."""

    def costs(self, site: Site, pool: Pool) -> Sequence[float]:
        return [2.6] if site.is_enclosed and not site.is_term and site.size > 1 else []

    def values(self, value: Value, pieces: Any) -> Any:
        return 1 - value

    def edit(self, site: Site, piece: Piece) -> Edit:
        match site.node:
            case tree.Add((nodes.ONE, tree.Neg(body))):
                return Edit(site.node.span.start, body.span.start, "")
        return site.replaced(f"1 - {site.bracketed()}", is_sum=True)

    def kind(self, site: Site, piece: Piece) -> Kind:
        return Kind.TERM


class Raise(Rewrite):
    def costs(self, site: Site, pool: Pool) -> Any:
        if site.is_base or isinstance(site.node, tree.Pow | tree.Neg) or site.node == nodes.ONE:
            return []
        if site.parent is None and isinstance(site.node, tree.Add):
            return []  # A power of what is set to zero says nothing new.
        is_odd = isinstance(site.node, tree.Number) or isinstance(site.parent, tree.Call)
        costs = (
            np.where(pool.is_number, 1.5, 2.2) + pool.bulk + 0.8 * is_odd + 0.1 * (site.size > 1)
        )
        # A high power of a fraction is so near 0 that it would pass for dropping a term.
        return np.where((pool.bulk < 1) & ~pool.is_large, costs, _NEVER)

    def values(self, value: Value, pieces: Any) -> Any:
        return np.power(value, pieces)

    def edit(self, site: Site, piece: Piece) -> Edit:
        is_atom = isinstance(site.node, (*_LEAVES, tree.Group))
        return site.replaced(f"{site.text if is_atom else brackets(site.text)}^{{{piece.text}}}")

    def kind(self, site: Site, piece: Piece) -> Kind:
        return Kind.EXPONENT


class Invert(Rewrite):
    def costs(self, site: Site, pool: Pool) -> Sequence[float]:
        return [2.0] if isinstance(site.node, tree.Div) else []

    def values(self, value: Value, pieces: Any) -> Any:
        return 1 / value

    def edit(self, site: Site, piece: Piece) -> Edit:
        above, below = (site.below(child).text for child in site.node.children)
        return site.replaced(rf"\frac{{{below}}}{{{above}}}")


class TakeLog(Rewrite):
    def costs(self, site: Site, pool: Pool) -> Sequence[float]:
        return [] if isinstance(site.node, tree.Neg) or site.is_base else [2.4]

    def values(self, value: Value, pieces: Any) -> Any:
        return np.log(value)

    def edit(self, site: Site, piece: Piece) -> Edit:
        name = r"\log" if r"\log" in site.source else r"\ln"
        return site.replaced(
            name + (site.text if isinstance(site.node, tree.Group) else brackets(site.text))
        )

    def kind(self, site: Site, piece: Piece) -> Kind:
        return Kind.OTHER


class DropLog(TakeLog):
    def costs(self, site: Site, pool: Pool) -> Sequence[float]:
        return [2.4] if isinstance(site.node, tree.Call) and site.node.function == "log" else []

    def values(self, value: Value, pieces: Any) -> Any:
        return np.exp(value)

    def edit(self, site: Site, piece: Piece) -> Edit:
        return site.replaced(site.below(site.node.children[0]).bracketed())


def _is_number(term: Node) -> bool:
    return isinstance(term.body if isinstance(term, tree.Neg) else term, tree.Number)


def _is_argument(site: Site) -> bool:
    holder = site.path[-2:-1] if isinstance(site.parent, tree.Group) else site.path[-1:]
    return any(isinstance(each, tree.Call) and len(each.arguments) == 1 for each in holder)


def _is_exponential(site: Site) -> bool:
    return isinstance(site.parent, tree.Pow) and site.parent.base == tree.Constant("e")


ADDITIONS = (Keep(), AddTerm(1), AddTerm(-1), Multiply(), Divide())
REWRITES = (
    *ADDITIONS,
    Negate(),
    DropTerm(),
    DropFactor(),
    Replace(),
    Complement(),
    Raise(),
    Invert(),
    TakeLog(),
    DropLog(),
)
