"""What a formula may be whose brackets do not pair, or pair where no author would put them."""

from collections.abc import Iterator, Sequence

from derive.latex.tokens import Kind, Token
from derive.latex.tree import Span

_MAX_FAULTS = 12


def is_balanced(tokens: Sequence[Token]) -> bool:
    return _first_fault(tokens) is None


def recovered(tokens: Sequence[Token]) -> Iterator[list[Token]]:
    """The tokens with each fault of one kind mended in one way, the likeliest first."""
    if is_balanced(tokens):
        yield list(tokens)
        yield from filter(None, [_without_swallowed_terms(list(tokens))])
        return
    for way in ("early", "late", "drop"):
        mended = list(tokens)
        for _ in range(_MAX_FAULTS):
            if (fault := _first_fault(mended)) is None:
                yield mended
                break
            _mend(mended, *fault, way)


def _first_fault(tokens: Sequence[Token]) -> tuple[list[int], int] | None:
    """The places of the brackets that are open at the first fault, and the place of that."""
    opened: list[int] = []
    for place, token in enumerate(tokens):
        if token.kind is Kind.OPEN:
            opened.append(place)
        elif token.kind is Kind.CLOSE:
            if not opened or tokens[opened[-1]].text != token.text:
                return opened, place
            opened.pop()
    return (opened, len(tokens)) if opened else None


def _mend(tokens: list[Token], opened: list[int], place: int, way: str) -> None:
    found = tokens[place : place + 1]
    if found and not any(tokens[each].text == found[0].text for each in opened):
        start = opened[-1] + 1 if opened else 0
        if way == "late" and found[0].text != "{":
            tokens.insert(start, _unprinted(Kind.OPEN, found[0].text, tokens[start].span.start))
        elif way == "drop" and opened:  # It closes a bracket of another shape.
            tokens[place] = found[0]._replace(text=tokens[opened[-1]].text)
        else:
            del tokens[place]
    elif way == "drop":
        del tokens[opened[-1]]
    else:
        signs = _signs(tokens, opened[-1], place) if way == "early" else []
        # A brace most often holds one term, and a round bracket two.
        end = [*signs[tokens[opened[-1]].text != "{" :], place][0]
        tokens.insert(
            end, _unprinted(Kind.CLOSE, tokens[opened[-1]].text, tokens[end - 1].span.end)
        )


def _unprinted(kind: Kind, shape: str, position: int) -> Token:
    return Token(kind, shape, Span(position, position))


def _signs(tokens: Sequence[Token], opener: int, end: int) -> list[int]:
    """The places of the signs between the terms in a bracket."""
    found, depth = [], 0
    for place in range(opener + 1, end):
        token = tokens[place]
        depth += (token.kind is Kind.OPEN) - (token.kind is Kind.CLOSE)
        found += [place] if not depth and token.text in ("+", "-") and place > opener + 1 else []
    return found


def _without_swallowed_terms(tokens: list[Token]) -> list[Token] | None:
    """In `x^{a + b x^{c}}` the first brace was closed late, if the base recurs in its exponent."""
    opened, is_changed = list[int](), False
    for place, token in enumerate(list(tokens)):
        if token.kind is Kind.OPEN:
            opened.append(place)
        elif token.kind is Kind.CLOSE and (start := opened.pop()) > 1 and token.text == "{":
            before = [each.text for each in tokens[max(start - 4, 0) : start]]
            base = before[0] if before[-3:-2] == ["_"] else before[-2]
            signs = _signs(tokens, start, place) if before[-1] == "^" and base.isalpha() else []
            if signs and base != "e" and any(t.text == base for t in tokens[signs[0] : place]):
                end = tokens[signs[0] - 1].span.end
                tokens[signs[0] : place + 1] = [
                    _unprinted(Kind.CLOSE, "{", end),
                    *tokens[signs[0] : place],
                ]
                is_changed = True
    return tokens if is_changed else None
