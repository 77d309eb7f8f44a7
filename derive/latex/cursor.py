"""The state of one reading: where it has got to, what the names are, and what it has chosen."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NoReturn, Self

from derive.latex.brackets import Bracket, Item
from derive.latex.errors import LatexError
from derive.latex.tokens import Kind, Token
from derive.latex.tree import Node, Span, Symbol

# A kind of ambiguity and its position; without a position, every place where it arises.
Choice = tuple[str, int | None]


@dataclass(frozen=True)
class Notation:
    """What a document's names are, each given as a `Symbol.key` or as a bare name.

    `symbols` stand for values, so a bracket after one is a factor. `functions` take arguments.
    """

    symbols: frozenset[str] = frozenset()
    functions: frozenset[str] = frozenset()
    #: A bracket that is missing, stray or misplaced gives further readings, and no error.
    is_lenient: bool = False

    def is_value(self, symbol: Symbol) -> bool:
        """Whether the symbol is known to stand for a value."""
        return _holds(self.symbols, self.functions, symbol)

    def is_function(self, symbol: Symbol) -> bool:
        """Whether the symbol is known to take arguments."""
        return _holds(self.functions, self.symbols, symbol)


def _holds(names: frozenset[str], others: frozenset[str], symbol: Symbol) -> bool:
    return symbol.key in names or (symbol.name in names and symbol.key not in others)


@dataclass
class Reading:
    """One pass over a formula, which takes the less likely way at the `reversed` choices."""

    notation: Notation
    reversed: frozenset[Choice] = frozenset()
    met: list[Choice] = field(default_factory=list)
    depth: int = 0
    #: The formula holds a sum or a product, in which `xi` is likely to be an observation.
    has_sums: bool = False
    #: What earlier passes made of each run of items, with the choices that they met there.
    known: dict[object, list[tuple[list[Choice], list[bool], Node]]] = field(default_factory=dict)

    def is_reversed(self, choice: Choice) -> bool:
        return (choice in self.reversed) ^ ((choice[0], None) in self.reversed)


class Cursor(ABC):
    """A position in a run of items. The grammar supplies the rules."""

    def __init__(self, items: Sequence[Item], reading: Reading, start: int = 0) -> None:
        self.items = items
        self.reading = reading
        self.notation = reading.notation
        self.index = 0
        self.end = start

    @abstractmethod
    def whole(self) -> Node:
        """All the items, as one expression."""

    @abstractmethod
    def term(self, stop: str = "") -> Node:
        """A signed product, which ends before the command `stop`."""

    @abstractmethod
    def factor(self) -> Node:
        """One factor with its powers."""

    @abstractmethod
    def starts_factor(self) -> bool:
        """Whether a factor comes next."""

    def over(self, items: Sequence[Item]) -> Self:
        """A cursor on other items of the same formula."""
        return type(self)(items, self.reading, self.end)

    def read(self, items: Sequence[Item]) -> Node:
        """Other items of the same formula, as one expression."""
        reading, start = self.reading, len(self.reading.met)
        earlier = reading.known.setdefault(tuple(items), [])
        for met, ways, node in earlier:
            if list(map(reading.is_reversed, met)) == ways:
                reading.met += met
                return node
        node = self.over(items).whole()
        met = reading.met[start:]
        earlier.append((met, list(map(reading.is_reversed, met)), node))
        return node

    def peek(self, ahead: int = 0) -> Item:
        """The next item, or an empty token at the end."""
        if self.index + ahead < len(self.items):
            return self.items[self.index + ahead]
        return Token(Kind.END, "", Span(self.end, self.end))

    @property
    def done(self) -> bool:
        return self.index >= len(self.items)

    @property
    def rest(self) -> Sequence[Item]:
        return self.items[self.index :]

    def take(self) -> Item:
        """The next item, which must exist."""
        if self.done:
            self.refuse("something is missing here")
        item = self.peek()
        self.index += 1
        self.end = item.span.end
        return item

    def take_many(self, count: int) -> list[Item]:
        return [self.take() for _ in range(count)]

    def accept(self, *texts: str) -> Item | None:
        """The next item, if it is one of these."""
        return self.take() if self.peek().text in texts else None

    def bracket(self, *shapes: str) -> Bracket | None:
        """The next item, still unread, if it is a bracket of one of these shapes."""
        item = self.peek()
        return item if isinstance(item, Bracket) and item.text in shapes else None

    def since(self, first: Item | Node) -> Span:
        """The span from the start of `first` to here."""
        return Span(first.span.start, self.end)

    def choose(self, kind: str, likely: bool) -> bool:
        """Settle a question that the notation leaves open, and note that it was open."""
        choice = (kind, self.peek().span.start)
        self.reading.met.append(choice)
        return likely ^ self.reading.is_reversed(choice)

    def refuse(self, reason: str) -> NoReturn:
        raise LatexError(reason, self.peek().span.start)
