"""Changes to a document that leave its mathematics as it is, and so should leave its verdicts."""

import re
from collections.abc import Callable

from derive.documents.displays import find_displays

_MATHEMATICS = re.compile(
    r"(\$\$.*?\$\$|\\\[.*?\\\]|\\\(.*?\\\)|\$[^$]*\$|^#+ |\\(?:sub)*section\*?(?=\{)"
    r"|\\begin\{((?:equation|align|eqnarray|gather|multline|flalign|displaymath)\w*\*?)\}"
    r".*?\\end\{\2\}|^\\(?:newcommand|def|documentclass|usepackage|begin|end)\b[^\n]*)",
    re.DOTALL | re.MULTILINE,
)
_TOKEN = re.compile(
    r"\\(?:begin|end|label|tag|text\w*|mbox|operatorname|printednumber|illegible)\*?\{[^{}]*\}"
    r"|\\[A-Za-z]+|exp|max|[A-Za-z]"
)
_CALLED = re.compile(r"\}?(?:_(?:\w|\{[^{}]*\}))?\s*(?:\\left)?\(")
_FUNCTIONS = {"F": "K", "f": "k", "S": "A", "h": "c", "Q": "Z", "H": "J"}


def _in_prose(text: str, change: Callable[[str], str]) -> str:
    parts = _MATHEMATICS.split(text)
    pairs = zip(parts[::3], [*parts[1::3], ""], strict=True)
    return "".join(change(prose) + mathematics for prose, mathematics in pairs)


def without_prose(text: str) -> str:
    return _in_prose(text, lambda prose: re.sub(r"\\?[^\W\d_]+", " ", prose).replace("  ", " ."))


def reworded(text: str) -> str:
    """Every sentence gets a clause of the kind that papers use, which changes nothing."""
    clauses = {
        "is": ", which the weighted estimator of the limit needs, is",
        "are": "of the conditional model are",
        "The": "Hence, approximately as before, the",
    }
    return _in_prose(text, lambda p: re.sub(r"\b(is|are|The)\b", lambda m: clauses[m[0]], p))


def _lettered(text: str, letters: dict[str, str], *, only_calls: bool) -> str:
    """Letters that the document uses already are not brought in."""
    stretches = [m.span() for m in _MATHEMATICS.finditer(text) if "section" not in m[0][:15]]
    used = {token for each in find_displays(text) for token in _TOKEN.findall(each.text)}
    letters = {old: new for old, new in letters.items() if new not in used}

    def changed(token: re.Match) -> str:
        is_wanted = not only_calls or _CALLED.match(token.string, token.end())
        return letters.get(token[0], token[0]) if is_wanted else token[0]

    for start, end in reversed(stretches):
        text = text[:start] + _TOKEN.sub(changed, text[start:end]) + text[end:]
    return text


def other_variable(text: str) -> str:
    return _lettered(text, {"x": "\\omega ", "X": "\\Omega "}, only_calls=False)


def other_functions(text: str) -> str:
    return _lettered(text, _FUNCTIONS, only_calls=True)


DISGUISES = {
    "no prose": without_prose,
    "reworded": reworded,
    "other variable": other_variable,
    "other functions": other_functions,
}
