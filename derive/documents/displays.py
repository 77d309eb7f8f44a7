"""Finds the mathematics in a manuscript's text, and numbers it as LaTeX would."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from string import ascii_lowercase, ascii_uppercase

from derive.documents.source import line_ends
from derive.latex import LatexError
from derive.latex.tree import Span

MAX_STRETCHES, MAX_UNCLOSED = 30_000, 50

_ONE_NUMBER = {"equation", "multline", "dmath"}
_ROW_NUMBERS = {"align", "eqnarray", "gather", "flalign", "alignat", "IEEEeqnarray"}
_ENVIRONMENTS = "|".join(sorted(_ONE_NUMBER | _ROW_NUMBERS | {"displaymath", "math", "aligned"}))
_LANDMARK = re.compile(
    rf"\\begin\s*\{{(?P<environment>(?:{_ENVIRONMENTS})\*?)\}}|(?P<open>\$\$|\\\[|\\\(|\$)"
    r"|(?P<heading>\\(?:chapter|(?:sub)*section)\b\*?|^#{1,6}(?=[ \t])|^[=~^-]{4,}[ \t]*$)"
    r"|(?P<counter>\\numberwithin\{equation\}\{section\}|\\appendix\b"
    r"|\\(?:begin|end)\{subequations\}|\\setcounter\{equation\}\{\d{1,4}\})|\\.",
    re.MULTILINE,
)
_CLOSERS = {
    "$$": re.compile(r"\$\$"),
    r"\[": re.compile(r"\\\]"),
    r"\(": re.compile(r"\\\)|\n[ \t]*\n"),
    "$": re.compile(r"(?<!\\)\$|\n[ \t]*\n"),
}
_BOUNDARY = re.compile(
    rf"\\begin\s*\{{(?:{_ENVIRONMENTS})|\$\$|\\\[|\\(?:chapter|(?:sub)*section)\b|^#{{1,6}} ",
    re.MULTILINE,
)
_TITLE = re.compile(r"(?:\[[^]]*\])?\s*\{((?:[^{}]|\{[^{}]*\})*)\}|(.*)")
_LAYOUT = re.compile(r"\\(?:small|normalsize|footnotesize|noindent|\w+spacing|\w+skip)\b|[{}]")
_LONGEST_PROSE = 1200
_LONGEST_INLINE = 3000
_LONGEST_DISPLAY = 100_000
_LABEL_AFTER = re.compile(r"[ \t.]*(?:\((\d[\w.]*)\)[ \t]*$|(\{#eq[-:][^}\n]*\}))", re.MULTILINE)
_BOOKDOWN_LABEL = re.compile(r"\(\\#eq:[^)]*\)")
_PRINTED_NUMBER = re.compile(r"\\printednumber\{([^{}]*)\}")
_ROW_MARK = re.compile(r"\\\\|\\begin\b|\\end\b|\\.|[{}]")
_LEAD = r"(?:\s|&|\\q?quad|\\[,;:! ]|\\displaystyle|\\begin\{align\w*\*?\})*+"
_GOES_ON = re.compile(_LEAD + r"(?:[=+]|\\times|\\cdot\b|\\left\s*\.)")
_MAY_GO_ON = re.compile(_LEAD + r"(?:[-([]|\\(?:left|[bB]ig|sum|prod|exp|frac)|e\^)")
_STOPS_SHORT = re.compile(r"(?:[-+=]|\\times|\\cdot|\\right\s*\.)\s*$")
_RELATION = re.compile(r"=|\\approx|\\cong|\\equiv|\\pm|\\propto|\\(?:sim|[lg]eq?)\b|[<>]")


@dataclass(frozen=True)
class Prose:
    """The words around some mathematics. Inline formulas stay in them."""

    #: From the previous display or heading.
    before: str = ""
    #: As far as the next display or heading.
    after: str = ""
    #: The titles of the sections that it stands in, outermost first.
    headings: tuple[str, ...] = ()
    #: How many headings come before it, and how many of those are of a section or a chapter.
    section: int = 0
    part: int = 0


@dataclass(frozen=True)
class Display:
    """A stretch of mathematics. `start` is its offset, and `text` has the source's line ends."""

    text: str
    start: int
    inline: bool
    prose: Prose
    #: The rows that get an automatic number, and that number.
    numbers: tuple[tuple[Span, str], ...] = ()
    closed: bool = True


class _Counter:
    """LaTeX's equation counter."""

    def __init__(self) -> None:
        self.equation = self.section = 0
        self.by_section = self.appendix = False
        self.letter: int | None = None

    def see(self, command: str) -> None:
        if command == r"\section":
            self.section += 1
            self.equation *= not self.by_section
        elif command == r"\appendix":
            self.section, self.appendix = 0, True
        elif command.startswith(r"\numberwithin"):
            self.by_section = True
        elif command.startswith(r"\setcounter"):
            self.equation = int(re.sub(r"\D", "", command))
        elif command.endswith("{subequations}"):
            self.letter = 0 if "begin" in command else None
            self.equation += self.letter is not None

    def next(self) -> str:
        letter = ""
        if self.letter is None:
            self.equation += 1
        else:
            letter = ascii_lowercase[self.letter % 26]
            self.letter += 1
        section = ascii_uppercase[(self.section - 1) % 26] if self.appendix else self.section
        return f"{section}." * self.by_section + f"{self.equation}{letter}"


def find_displays(text: str) -> list[Display]:
    """All the mathematics, in order. A formula spread over several displays becomes one."""
    displays: list[Display] = []
    last: int | None = None
    unclosed = 0
    for display in _scan(text):
        unclosed += not display.closed
        if len(displays) > MAX_STRETCHES or unclosed > MAX_UNCLOSED:
            what = "unclosed displays" if unclosed > MAX_UNCLOSED else "mathematics"
            raise LatexError(f"the limit on {what} is reached here", display.start)
        if display.inline:
            displays.append(display)
        elif last is not None and _continues(displays[last], display):
            displays[last] = _joined(displays[last], display, text)
        else:
            last = len(displays)
            displays.append(display)
    return displays


def _scan(text: str) -> Iterator[Display]:
    counter, prose, titles = _Counter(), Prose(), dict[int, str]()
    position = prose_start = 0
    while match := _LANDMARK.search(text, position):
        position = match.end()
        if match["heading"] or match["counter"]:
            counter.see(match.group())
        if match["heading"]:
            level, title, prose_start = _heading(text, match)
            titles = {k: other for k, other in titles.items() if k < level} | {level: title}
            prose = Prose("", "", (*titles.values(),), prose.section + 1, prose.part + (level < 2))
        elif (match["environment"] or match["open"]) and (found := _extent(text, match)):
            body, position, closed = found
            inline = match.group() in {"$", r"\("} and not _stands_alone(text, match, position)
            before = text[max(prose_start, match.start() - _LONGEST_PROSE) : match.start()]
            around = replace(prose, before=before, after=_words_after(text, position))
            display = Display(body, match.end(), inline, around, closed=closed)
            if not inline:
                after = _LABEL_AFTER.match(text, position)
                prose_start = position = after.end() if after else position
                display = _numbered(display, match["environment"], after, counter)
            yield display


def _heading(text: str, mark: re.Match[str]) -> tuple[int, str, int]:
    """Its level, from 0 for a chapter; its title; and where the prose below it starts."""
    sign = mark.group()
    if sign[0] not in "\\#":
        above = text[max(0, mark.start() - 200) : mark.start()].rstrip("\n")
        return 1, above.rpartition("\n")[2], mark.end()
    title = _TITLE.match(text, mark.end(), mark.end() + 400)
    assert title is not None
    level = len(sign) - 1 if sign[0] == "#" else sign.count("sub") + ("section" in sign)
    return level, (title[1] or title[2] or "").strip(), title.end()


def _words_after(text: str, start: int) -> str:
    stop = _BOUNDARY.search(text, start, start + _LONGEST_PROSE // 2)
    return text[start : stop.start() if stop else start + _LONGEST_PROSE // 2]


def _extent(text: str, opener: re.Match[str]) -> tuple[str, int, bool] | None:
    """The body, the position after it, and whether it was closed. A lone dollar is money."""
    name = opener["environment"]
    closer = re.compile(rf"\\end\s*\{{{re.escape(name)}\}}") if name else _CLOSERS[opener.group()]
    inline = opener.group() in {"$", r"\("}
    start = opener.end()
    end = closer.search(text, start, start + (_LONGEST_INLINE if inline else _LONGEST_DISPLAY))
    if inline and (end is None or not end.group().strip() or _is_money(text, start, end)):
        return None
    paragraph_end = text.find("\n\n", start + 2, start + _LONGEST_DISPLAY)
    if end is None or (opener.group() == "$$" and _holds_prose(text[start : end.start()])):
        stop = paragraph_end if paragraph_end > 0 else min(len(text), start + _LONGEST_DISPLAY)
        return text[start:stop], stop, False
    body = text[start : end.start()]
    if name and name.startswith(("alignat", "IEEE")):
        body = re.sub(r"^\{[^}\n]*\}", lambda match: " " * len(match.group()), body)
    return body, end.end(), True


def _is_money(text: str, start: int, end: re.Match[str]) -> bool:
    return text[start].isdigit() and text[end.start() - 1].isspace() and text[end.end() :][:1] > " "


def _holds_prose(body: str) -> bool:
    """A new paragraph of words shows that a `$$` is missing, which would turn all inside out."""
    return re.search(r"\n[ \t]*\n(?:#+ |(?:[^\W\d_]{2,},? ){3})", body) is not None


def _stands_alone(text: str, opener: re.Match[str], end: int) -> bool:
    """Inline mathematics with a line to itself serves as a display."""
    before = text[max(0, opener.start() - 12) : opener.start()].rpartition("\n")[2]
    after = text[end : end + 12].partition("\n")[0]
    alone = not before.strip(" \t*-") and re.fullmatch(r"[\s.,\\]*(?:\(\d+\)\s*)?", after)
    return bool(alone) and "=" in text[opener.end() : end]


def _numbered(
    display: Display, environment: str | None, after: re.Match[str] | None, counter: _Counter
) -> Display:
    if printed := list(_PRINTED_NUMBER.finditer(display.text)):
        text = _PRINTED_NUMBER.sub(lambda match: " " * len(match.group()), display.text)
        pairs = ((row, each) for row in _rows(text, 0) for each in printed)
        numbers = tuple(
            (row, each[1]) for row, each in pairs if row.start <= each.start() < row.end
        )
        return replace(display, text=text, numbers=numbers)
    text, labelled = _BOOKDOWN_LABEL.subn(lambda match: " " * len(match.group()), display.text)
    whole = Span(0, len(text))
    if after and after.group(1):
        return replace(display, text=text, numbers=((whole, after.group(1)),))
    if inner := re.match(r"\s*\\begin\{(\w+)\}", text):
        environment = environment or inner.group(1)
    rows = [whole] if environment in _ONE_NUMBER or after or labelled else []
    if environment in _ROW_NUMBERS:
        rows = _rows(text, -1 if inner and inner.group(1) == environment else 0)
    unnumbered = re.compile(r"\\(?:nonumber|notag|tag|eqno)\b")
    counted = [row for row in rows if not unnumbered.search(text, *row)]
    return replace(display, text=text, numbers=tuple((row, counter.next()) for row in counted))


def _rows(text: str, depth: int) -> list[Span]:
    starts = [0]
    for mark in _ROW_MARK.finditer(text):
        depth += {"{": 1, r"\begin": 1, "}": -1, r"\end": -1}.get(mark.group(), 0)
        if mark.group() == "\\\\" and depth == 0:
            starts.append(mark.end())
    return [Span(*ends) for ends in zip(starts, [*starts[1:], len(text)], strict=True)]


def _continues(above: Display, below: Display) -> bool:
    if not (above.closed and below.closed and below.text.strip()):
        return False
    if len(above.text) > _LONGEST_INLINE * 3 or above.prose.section != below.prose.section:
        return False
    lead = _LAYOUT.sub("", below.prose.before)
    adjacent = not lead.strip()
    if _GOES_ON.match(below.text):
        return adjacent or len(lead) < 300
    if "=" not in above.text:
        return False
    is_closed = r"\tag" in above.text or above.text.rstrip().endswith((".", ","))
    is_part = _MAY_GO_ON.match(below.text) and not _RELATION.search(_without_limits(below.text))
    return adjacent and bool((is_part and not is_closed) or _STOPS_SHORT.search(above.text[-40:]))


def _without_limits(text: str) -> str:
    return re.sub(r"_\{[^{}]*\}|=\s*0\b", "", text)


def _joined(above: Display, below: Display, text: str) -> Display:
    lines_above = above.text.count("\n")
    gap = line_ends(text[above.start : below.start])[lines_above:]
    head = f"{above.text} \\\\{gap}"
    shifted = [(Span(len(head) + a, len(head) + b), label) for (a, b), label in below.numbers]
    prose = replace(above.prose, after=below.prose.after)
    return replace(above, text=head + below.text, numbers=(*above.numbers, *shifted), prose=prose)
