"""What a name and the bracket after it mean: a product, a function or an expectation."""

from collections.abc import Sequence
from dataclasses import replace
from string import ascii_lowercase

from derive.latex.brackets import Bracket, Item, inside, spelling, split
from derive.latex.cases import has_relation, read_test
from derive.latex.cursor import Cursor
from derive.latex.scripts import Scripts, decorate, raised, take_script, take_scripts
from derive.latex.tokens import Kind
from derive.latex.tree import (
    Apply,
    Call,
    Constant,
    Div,
    Expectation,
    Mul,
    Node,
    Number,
    Pow,
    Probability,
    Sum,
    Symbol,
    Variance,
)
from derive.latex.vocabulary import GREEK

#: The tag of a letter that stands for a covariate.
COVARIATE = "covariate"
VISIBLE = ("(", "[", r"\{")

_BY_ARITY = {
    ("Gamma", 1): "gamma",
    ("Gamma", 2): "uppergamma",
    ("gamma", 2): "lowergamma",
    ("psi", 2): "polygamma",
    ("B", 2): "beta",
    ("Beta", 2): "beta",
    ("beta", 2): "beta",
    ("B", 3): "incomplete_beta",
    ("Phi", 1): "normal_cdf",
    ("Phi^-1", 1): "normal_quantile",
}
_USUAL_FUNCTIONS = {"f", "g", "h", "l", "ell", "Lambda", "Delta"}
_NEVER_FUNCTIONS = {"n", "x", "i", "j"}


def read_name(cursor: Cursor, symbol: Symbol) -> Node:
    """Whatever begins with `symbol`, which has just been read."""
    scripts = take_scripts(cursor) if not _runs_into_index(cursor, symbol) else _index(cursor)
    if _is_transposed(cursor, symbol, scripts):
        return _linear_predictor(cursor, symbol, scripts)
    symbol, exponent = decorate(cursor, symbol, scripts)
    if symbol.key in {"x", "y", "t"} and spelling([cursor.peek()]) in {"(i)", "(j)"}:
        rank = Symbol(spelling([cursor.peek()])[1], span=cursor.take().span)
        return replace(symbol, subscript=rank, ordered=True, span=cursor.since(symbol))
    node = _operator(cursor, symbol) or _standard(cursor, symbol) or _applied(cursor, symbol)
    if node is not None:
        return raised(cursor, node, exponent)
    if cursor.notation.is_value(symbol) and (symbol.key != "pi" or cursor.choose("pi", True)):
        return raised(cursor, symbol, exponent)
    if symbol.key in {"e", "pi"}:
        return raised(cursor, Constant(symbol.key, span=symbol.span), exponent)
    chosen = symbol.subscript
    binomial = symbol.name == "C" and isinstance(chosen, Symbol)
    if binomial and chosen and exponent and cursor.choose("binomial", True):
        return Call("binomial", (exponent, chosen), span=cursor.since(symbol))
    return raised(cursor, symbol, exponent)


def _runs_into_index(cursor: Cursor, symbol: Symbol) -> bool:
    """Whether this is the x of an observation that is typed as `xi`."""
    after = cursor.peek()
    is_joined = after.text == "i" and after.span.start == symbol.span.end
    if not (cursor.reading.has_sums and is_joined and symbol.key in {"x", "y", "t"}):
        return False
    return cursor.peek(1).text != "_" and cursor.choose("index", True)


def _is_transposed(cursor: Cursor, symbol: Symbol, scripts: Scripts) -> bool:
    """`x^T β` or `β' x`: a Latin and a Greek letter, of which the first is transposed."""
    is_marked = (spelling(scripts.upper), scripts.primes) in (("T", 0), ("", 1))
    other = inside(cursor.peek())
    if not is_marked or [item.kind for item in other] != [Kind.NAME]:
        return False
    latin, greek = sorted((symbol.name, other[0].text), key=len)
    return latin.lower() in "xzwv" and greek in GREEK and cursor.choose("transposed", True)


def _linear_predictor(cursor: Cursor, first: Symbol, scripts: Scripts) -> Node:
    """It is read for one covariate, which only inside a sum differs between observations."""
    first = decorate(cursor, first, replace(scripts, upper=(), primes=0))[0]
    name = cursor.take()
    second = decorate(cursor, Symbol(inside(name)[0].text, span=name.span), take_scripts(cursor))[0]
    covariate, coefficient = sorted((first, second), key=lambda each: len(each.name))
    index = covariate.subscript if cursor.reading.has_sums else None
    pair = replace(covariate, subscript=index, tag=COVARIATE), coefficient
    return Mul(pair if coefficient is second else pair[::-1], span=cursor.since(first))


def _index(cursor: Cursor) -> Scripts:
    index = cursor.take()
    return replace(take_scripts(cursor), lower=(index,))


def read_accented(cursor: Cursor) -> Node:
    """A symbol under a hat or a bar. A bar over anything else is a mean over the sample."""
    accent = cursor.take()
    content = inside(cursor.take())
    span = cursor.since(accent)
    if len(content) == 1 and content[0].kind is Kind.NAME:
        return read_name(cursor, Symbol(content[0].text, accent=accent.text, span=span))
    match body := cursor.read(content):
        case Symbol():
            symbol = replace(body, accent=accent.text, span=span)
            return _applied(cursor, symbol) or symbol
        case Apply(head) if not head.accent:
            return replace(body, head=replace(head, accent=accent.text), span=span)
        case Pow(Symbol() as base, exponent) if accent.text != "bar":
            return Pow(replace(base, accent=accent.text), exponent, span=span)
    if accent.text != "bar":
        cursor.refuse(f"a {accent.text} over an expression has no known meaning")
    index = next((n.subscript for n in body.walk() if isinstance(n, Symbol) and n.subscript), None)
    index = index if isinstance(index, Symbol) else None
    count = Sum(Number("1", span=span), index, span=span)
    return Div(Sum(body, index, span=span), count, span=span)


def next_bracket(cursor: Cursor, *shapes: str) -> Bracket | None:
    r"""The bracket that comes next, even inside braces as in `f{\left(x\right)}`."""
    first, *others = inside(cursor.peek()) or [cursor.peek()]
    return first if not others and isinstance(first, Bracket) and first.text in shapes else None


def _content(bracket: Bracket) -> Sequence[Item]:
    """Some editors put braces around all that a bracket holds."""
    return inside(bracket.items[0]) if len(bracket.items) == 1 else bracket.items


def argument_items(bracket: Bracket) -> list[tuple[Item, ...]]:
    """The arguments in a bracket. A lone `|` parts them; a pair is an absolute value."""
    items = _content(bracket)
    bars = sum(item.text == "|" for item in items)
    return split(items, [",", ";", ":", "|"] if bars % 2 else [",", ";", ":"])


def take_arguments(cursor: Cursor, bracket: Bracket) -> tuple[Node, ...]:
    """Read the arguments in the next bracket. In `x_1, …, x_n` the dots are left out."""
    cursor.take()
    parts = (part for part in argument_items(bracket) if spelling(part) != "...")
    return tuple(cursor.read(_value_of(part)) for part in parts)


def _value_of(argument: Sequence[Item]) -> Sequence[Item]:
    """In `f(x; a, b = 1)` a letter says which argument has the value."""
    is_named = len(argument) > 2 and argument[0].text in GREEK | {*ascii_lowercase}
    return argument[2:] if is_named and argument[1].text == "=" else argument


def _operator(cursor: Cursor, symbol: Symbol) -> Node | None:
    """An expectation, a variance or a probability."""
    notation = cursor.notation
    if symbol.accent or symbol.key in notation.functions | notation.symbols:
        return None
    bracket = next_bracket(cursor, *VISIBLE) or (cursor.bracket("{") if symbol.key == "E" else None)
    if bracket is None:
        bare = symbol.key in {"E", "Var"} and cursor.peek().text in {"X", "Y", "T", "frac"}
        return _moment(cursor, symbol, cursor.factor()) if bare else None
    relations = [item.text for item in bracket.items if item.kind is Kind.RELATION]
    if symbol.name in {"P", "Pr", "p"} and len(relations) == 1:
        cursor.take()
        left, right = map(cursor.read, split(bracket.items, [Kind.RELATION]))
        return Probability(left, relations[0], right, span=cursor.since(symbol))
    if symbol.key == "I" and relations and len(argument_items(bracket)) == 1:
        cursor.take()
        return replace(read_test(cursor, bracket.items), span=cursor.since(symbol))
    variance = symbol.key == "V" and spelling(bracket.items) in {"X", "Y", "T", "x"}
    expectation = symbol.name == "E" and not isinstance(symbol.subscript, Number)
    if (expectation or variance or symbol.name == "Var") and len(argument_items(bracket)) == 1:
        return _moment(cursor, symbol, _operand(cursor, bracket))
    parts = split(_content(bracket), ["|"])
    return _conditional(cursor, symbol, *parts) if expectation and len(parts) == 2 else None


def _conditional(
    cursor: Cursor, symbol: Symbol, body: Sequence[Item], given: Sequence[Item]
) -> Node:
    """Given an event or, where no relation is written, given the data, which is sure."""
    data = Number("1", span=cursor.take().span)
    event = read_test(cursor, given) if has_relation(given) else data
    return Expectation(cursor.read(body), event, span=cursor.since(symbol))


def _moment(cursor: Cursor, symbol: Symbol, body: Node) -> Node:
    return (Expectation if symbol.name == "E" else Variance)(body, span=cursor.since(symbol))


def _operand(cursor: Cursor, bracket: Bracket) -> Node:
    """What is in the bracket, or in `E(X - m)^2` the bracket with its power."""
    if cursor.peek(1).text == "^":
        likely = any(item.text == "-" for item in bracket.items)
        if cursor.choose("power", likely):
            return cursor.factor()
    cursor.take()
    return cursor.read(bracket.items)


def _standard(cursor: Cursor, symbol: Symbol) -> Node | None:
    """A special function that is written as a letter, unless the document has taken the letter."""
    if symbol.accent or symbol.key in cursor.notation.functions:
        return None
    bracket = next_bracket(cursor, *VISIBLE)
    count = len(argument_items(bracket)) if bracket else 1
    # A document that defines the letter may yet use it in the usual way.
    if f"{symbol.key}/{count}" in cursor.notation.functions and cursor.choose("own", True):
        return None
    if count == 1 and cursor.notation.is_value(symbol):
        return None
    if bracket is None and not (symbol.name == "Gamma" and cursor.starts_factor()):
        return None
    found = _standard_function(cursor, symbol, count)
    if found is None:
        return None
    function, before, after = found
    given = take_arguments(cursor, bracket) if bracket else (cursor.factor(),)
    if len(given) != count:
        cursor.refuse("an argument is missing")
    return Call(function, (*before, *given, *after), span=cursor.since(symbol))


def _standard_function(
    cursor: Cursor, symbol: Symbol, count: int
) -> tuple[str, Sequence[Node], Sequence[Node]] | None:
    """The function, and the arguments that its scripts put before and after those in brackets."""
    if (symbol.key, count) in _BY_ARITY:
        return _BY_ARITY[symbol.key, count], (), ()
    subscript = symbol.subscript
    order = _order(symbol)
    match symbol.name, count:
        case "Gamma", 1 if order is not None and subscript is None:
            return "gamma_derivative", [order], ()
        case (("psi" | "Psi"), 1) if order is not None:
            return "polygamma", [order], ()
        case "W", 1 if symbol.key in {"W", "W_0", "W_-1"}:
            is_lower = not (subscript or cursor.choose("principal branch", True))
            branch = Number("-1" if is_lower else "0", span=symbol.span)
            return "lambertw", (), [subscript or branch]
        case "E", 1 if symbol.key == "E_1" and subscript:
            return "expint", [subscript], ()
        case (("B" | "I"), 2) if subscript and symbol.key[2:] not in {"n", "1"}:
            if isinstance(subscript, Number) or ("," in symbol.key and isinstance(subscript, Mul)):
                return None
            return "incomplete_beta" if symbol.name == "B" else "regularized_beta", [subscript], ()
        case (("phi" | "zeta"), 1) if symbol.key == symbol.name:
            if cursor.choose("function", bool(cursor.notation.symbols)):
                return "normal_pdf" if symbol.name == "phi" else "zeta", (), ()
    return None


def _order(symbol: Symbol) -> Number | None:
    r"""The order of a derivative written as `\psi'`, `\psi_1` or `\psi^{(1)}`."""
    written = symbol.subscript.text if isinstance(symbol.subscript, Number) else None
    if symbol.subscript and written is None:
        return None
    digits = written or symbol.tag.strip("()") or "0"
    if not (digits.isdigit() and len(digits) == 1):
        return None
    return Number(str(int(digits) + symbol.primes), span=symbol.span)


def _applied(cursor: Cursor, symbol: Symbol) -> Apply | None:
    """One of the document's own functions, with its arguments."""
    bracket = next_bracket(cursor, "(") or _other_bracket(cursor, symbol)
    if bracket is None or not _takes_arguments(cursor, symbol, bracket):
        return None
    arguments = take_arguments(cursor, bracket)
    marks = [item.text for item in _content(bracket) if item.text in {",", ";", ":", "|"}]
    bar = next((count for count, mark in enumerate(marks, 1) if mark != ","), None)
    bar = bar if len(arguments) > 1 else None
    return Apply(_with_trailing_name(cursor, symbol), arguments, bar, span=cursor.since(symbol))


def _other_bracket(cursor: Cursor, symbol: Symbol) -> Bracket | None:
    """Square brackets and braces hold arguments if they hold several, or follow a function."""
    bracket = next_bracket(cursor, *VISIBLE)
    if bracket is None or len(argument_items(bracket)) > 1:
        return bracket
    is_function = cursor.notation.is_function(symbol) and not cursor.notation.is_value(symbol)
    return bracket if is_function and cursor.choose("square", True) else None


def _with_trailing_name(cursor: Cursor, head: Symbol) -> Symbol:
    """In `f(x)_{ER}` and `L(a)^{MLE}` the scripts are part of the function's name."""
    if not head.subscript and cursor.accept("_"):
        name = spelling(take_script(cursor))
        head = replace(head, subscript=Symbol(name, span=head.span))
    tag = spelling(inside(cursor.peek(1)))
    if cursor.peek().text == "^" and len(tag) > 1 and tag.isalpha() and tag.isupper():
        cursor.take_many(2)
        return replace(head, tag=tag)
    return head


def _takes_arguments(cursor: Cursor, symbol: Symbol, bracket: Bracket) -> bool:
    if len(argument_items(bracket)) > 1:
        return True
    value, function = cursor.notation.is_value(symbol), cursor.notation.is_function(symbol)
    function = function or f"{symbol.key}/1" in cursor.notation.functions
    if not function and (value or symbol.key in {"e", "pi"}):
        return False
    lone = _is_lone(bracket.items)
    if function and not value:
        # `F(1 - F)` is a product.
        return all(item.text != symbol.name for item in bracket.items)
    if not lone and symbol.name in _NEVER_FUNCTIONS:
        return False
    usual = not value and (symbol.name in _USUAL_FUNCTIONS or symbol.name[0].isupper())
    signed = any(item.text in {"+", "-"} for item in bracket.items)
    return cursor.choose("application", lone or (usual and not signed))


def _is_lone(items: Sequence[Item]) -> bool:
    """Whether this is one symbol or number, which nobody would bracket as a factor."""
    plain = [item for item in items if item.kind is not Kind.ACCENT]
    return len(plain) == 1 or (len(plain) == 3 and plain[1].text == "_")
