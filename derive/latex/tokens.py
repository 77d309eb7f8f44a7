"""TeX text to tokens. Sizes, fonts and colours end here; layout stays, for `layout` to use."""

import re
import unicodedata
from collections.abc import Collection
from enum import Enum, auto
from typing import NamedTuple

from derive.latex import vocabulary as words
from derive.latex.errors import LatexError
from derive.latex.tree import Span

MAX_CHARACTERS = 20_000


class Kind(Enum):
    NUMBER = auto()
    NAME = auto()
    FUNCTION = auto()
    ACCENT = auto()
    COMMAND = auto()
    OPERATOR = auto()
    RELATION = auto()
    OPEN = auto()
    CLOSE = auto()
    BEGIN = auto()
    END = auto()
    ROW = auto()
    COLUMN = auto()
    SPACE = auto()
    GAP = auto()
    LABEL = auto()
    DOTS = auto()
    PROSE = auto()
    UNKNOWN = auto()


class Token(NamedTuple):
    """`text` is the meaning, not the spelling; a closing bracket has that of its opener."""

    kind: Kind
    text: str
    span: Span


_MARKS = {
    spelling: (kind, meaning)
    for kind, table in (
        (Kind.COMMAND, words.COMMANDS),
        (Kind.OPERATOR, words.OPERATORS),
        (Kind.RELATION, words.RELATIONS),
        (Kind.OPEN, words.OPENERS),
        (Kind.CLOSE, words.CLOSERS),
        (Kind.PROSE, dict.fromkeys(words.CONNECTIVES, "")),
        (Kind.PROSE, {r"\wedge": "wedge"}),
        (Kind.DOTS, dict.fromkeys(words.DOTS, "...")),
        (Kind.COLUMN, {"&": "&"}),
        (Kind.ROW, dict.fromkeys([r"\cr", r"\newline"], "")),
        (Kind.GAP, dict.fromkeys([r"\quad", r"\qquad", r"\hfill", r"\enspace", r"\eqno"], "")),
        (Kind.NAME, {f"\\{name}": meaning for name, meaning in words.LETTERS.items()}),
        (Kind.NAME, {r"\Pr": "Pr"}),
        (Kind.FUNCTION, {f"\\{name}": meaning for name, meaning in words.FUNCTION_WORDS.items()}),
        (Kind.ACCENT, {f"\\{name}": meaning for name, meaning in words.ACCENTS.items()}),
    )
    for spelling, meaning in table.items()
}
_MARK = re.compile(r"\\[A-Za-z]+|\\.|\.\.\.+|:=|=:|==|<=|>=|=>|\*\*|.", re.DOTALL)
_BLANK = re.compile(r"(?:[\s$]|%[^\n]*|\\!|[\u200b\u2061-\u2063\ufeff])+")
_SPACES = re.compile(r"(?:(?:\\[,;:>\s]|~|\\space\b)\s*)+")
_ROW = re.compile(r"\\\\\*?(?:\[\s*-?[\d.]+\s*[a-z]{2}\s*\])?")
_NUMBER = re.compile(r"[0-9]+(?:(?:\.|\{,\})[0-9]+)?|(?<![\w)}\].])\.[0-9]+")
_LETTERS = re.compile(r"[A-Za-z]+")
_SIZE = re.compile(r"\\(?:m?left|m?right|middle|[bB]igg?[lrm]?)(?![A-Za-z])\s*")
_BRACED_MARK = re.compile(r"\{\s*(\\[{}]|[][()|=]|\\sim|\\approx)\s*\}")
_SCRIPT_ELL = re.compile(r"\\ell\s*(?:n|og)(?![A-Za-z])")
_STYLE = re.compile(r"\{\s*\\(?:rm|it|bf|cal|sf)(?![A-Za-z])\s*([A-Za-z]+)\s*\}")
_HYPERGEOMETRIC = re.compile(r"(?:\{\s*\})?\s*_\{?([12])\}?\s*\{?F\}?_(?:1|\{1\})")
_NESTED_TEXT = re.compile(r"\s*\\(?:text[a-z]*|mathrm|mbox|rm|it|bf)\s*\{?([A-Za-z ]+)\}?\s*")
_ONE_NAME = re.compile(r"\s*(?:\{\s*(\\[A-Za-z]+|\w)\s*\}|(\\[A-Za-z]+|\w))")
_NAME_FOLLOWS = re.compile(r"\s*(?:[(\[=_^}&]|\\left|\\big)")
_LOOKS_LIKE_WORD = re.compile(r"[A-Za-z]+[aeiou][a-z]*(?<=.{4})")
_KNOWN_WORDS = {
    **{name: (Kind.NAME, name) for name in words.GREEK - {"xi", "Xi", "nu"}},
    **{name: (Kind.NAME, meaning) for name, meaning in words.NAME_WORDS.items()},
    **{name: (Kind.FUNCTION, meaning) for name, meaning in words.FUNCTION_WORDS.items()},
    "sqrt": (Kind.COMMAND, "sqrt"),
    "sum": (Kind.COMMAND, "sum"),
    "prod": (Kind.COMMAND, "prod"),
}
_INNER_WORDS = ("sqrt", "exp", "log", "Log", "ln", "Ln")


def tokenize(
    source: str,
    span: Span | None = None,
    names: Collection[str] = (),
    seconds: Collection[int] = (),
) -> list[Token]:
    r"""The tokens of `source[span]`. Letters stand alone unless they spell one of `names`.

    Of `\either{a}{b}` it takes a, or b if the command stands at a position in `seconds`.
    """
    start, end = span or (0, len(source))
    if end - start > MAX_CHARACTERS:
        raise LatexError(f"the formula is longer than {MAX_CHARACTERS:,} characters", start)
    return _Scanner(source[:end], start, names, seconds).scan()


def group_end(source: str, start: int) -> int | None:
    """The position after the brace that closes the one at `start`."""
    depth = 0
    for match in re.compile(r"\\.|[{}]", re.DOTALL).finditer(source, start):
        depth += {"{": 1, "}": -1}.get(match.group(), 0)
        if depth == 0:
            return match.end()
    return None


class _Scanner:
    def __init__(
        self, source: str, start: int, names: Collection[str], seconds: Collection[int]
    ) -> None:
        self.source, self.seconds = source, seconds
        self.start = self.position = start
        self.names = names
        self.tokens: list[Token] = []

    def scan(self) -> list[Token]:
        while self.position < len(self.source):
            self.start = self.position
            self._next()
        return self.tokens

    def _take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        if match := pattern.match(self.source, self.position):
            self.position = match.end()
        return match

    def _emit(self, kind: Kind, text: str = "") -> None:
        self.tokens.append(Token(kind, text, Span(self.start, self.position)))

    def _previous(self, back: int = 1) -> str:
        return self.tokens[-back].text if len(self.tokens) >= back else ""

    def _next(self) -> None:
        if self._take(_BLANK):
            return
        if self._take(_ROW):
            self._emit(Kind.ROW)
        elif match := self._take(_SPACES):
            wide = len(re.findall(r"[\\~]", match.group())) > 1
            self._emit(Kind.GAP if wide else Kind.SPACE)
        elif match := self._take(_NUMBER):
            self._number(match.group())
        elif match := self._take(_LETTERS):
            self._letters(match.group())
        elif match := self._take(_HYPERGEOMETRIC):
            self._emit(Kind.FUNCTION, f"hyp{match[1]}f1")
        elif self._take(_SCRIPT_ELL):
            self._emit(Kind.FUNCTION, "log")
        elif match := self._take(_STYLE):
            self._word(match.group(1))
        elif self._take(_SIZE):
            self._delimiter()
        elif match := self._take(_BRACED_MARK) or self._take(_MARK):
            self._mark(match.group(match.lastindex or 0))

    def _number(self, digits: str) -> None:
        # `\frac12` is a half.
        bare = {"frac", "binom"}
        if self._previous() in bare or (self._previous(2) in bare and self._previous().isdigit()):
            digits = digits[0]
            self.position = self.start + 1
        self._emit(Kind.NUMBER, digits.replace("{,}", "."))

    def _delimiter(self) -> None:
        if self.source.startswith(".", self.position):
            self.position += 1
        elif match := self._take(_BRACED_MARK) or self._take(_MARK):
            mark = match.group(match.lastindex or 0)
            self._mark({"{": r"\{", "}": r"\}"}.get(mark, mark))

    def _letters(self, run: str) -> None:
        if run.lower() in words.PROSE_WORDS and run not in self.names:
            self._emit(Kind.PROSE, run)
        elif run in self.names or run in _KNOWN_WORDS or self._is_word(run):
            self._word(run)
        else:
            first = next((word for word in _INNER_WORDS if run.startswith(word)), run[0])
            self.position = self.start + len(first)
            self._word(first)

    def _is_word(self, run: str) -> bool:
        """Whether this is a name such as `shape` or the tag `MLE`, rather than a product."""
        in_script = self._previous() == "{" and self._previous(2) in {"^", "_"}
        if in_script and run.isupper() and len(run) > 2:
            return True
        if any(word in run for word in _INNER_WORDS) or all(c in self.names for c in run):
            return False
        if run.endswith("e") and self.source.startswith("^", self.position) and len(run) < 5:
            return False
        capitals = run.isupper() and len(run) > (1 if in_script else 2)
        return capitals or _LOOKS_LIKE_WORD.fullmatch(run) is not None

    def _word(self, word: str) -> None:
        known = None if word in self.names else _KNOWN_WORDS.get(word)
        self._emit(*known or (Kind.NAME, word))

    def _mark(self, mark: str) -> None:
        if mark.startswith("..."):
            self._emit(Kind.DOTS, "...")
        elif mark in _MARKS:
            self._emit(*_MARKS[mark])
        elif mark.startswith("\\"):
            self._command(mark[1:])
        else:
            self._unicode(mark)

    def _command(self, name: str) -> None:
        if name in words.FONTS:
            self._font()
        elif name in words.UPRIGHT or name in words.TEXTS:
            self._text(prose=name in words.TEXTS)
        elif name in {"begin", "end"}:
            self._environment(Kind.BEGIN if name == "begin" else Kind.END)
        elif name == "tag":
            self._emit(Kind.LABEL, self._argument().strip("() $"))
        elif name in {"hspace", "intertext", "shortintertext"}:
            self._argument()
            self._emit(Kind.GAP if name == "hspace" else Kind.PROSE)
        elif name == "either":
            self._either()
        elif name in {"pm", "mp"}:
            self._emit(Kind.OPERATOR, "+-"[(self.start in self.seconds) != (name == "mp")])
        elif name == "displaybreak":
            self._take(re.compile(r"\[\d\]"))
        elif name in words.SKIP_ARGUMENT:
            self._argument()
        elif name not in words.IGNORED:
            self._emit(Kind.UNKNOWN, f"\\{name}")

    def _argument(self) -> str:
        """The raw text in the braces that follow, if any do."""
        opening = re.compile(r"\*?\s*(?=\{)").match(self.source, self.position)
        if opening is None:
            return ""
        end = group_end(self.source, opening.end())
        if end is None:
            raise LatexError("a brace is never closed", opening.end())
        self.position = end
        return self.source[opening.end() + 1 : end - 1]

    def _either(self) -> None:
        """Each token spans the whole command, so that no edit can tear it apart."""
        spans = [Span(-len(self._argument()) + self.position - 1, self.position - 1) for _ in "ab"]
        tokens = tokenize(self.source, spans[self.start in self.seconds], self.names, self.seconds)
        self.tokens += [token._replace(span=Span(self.start, self.position)) for token in tokens]

    def _font(self) -> None:
        """One letter in a font is that letter; around more, the font is simply dropped."""
        if match := _ONE_NAME.match(self.source, self.position):
            mark = match.group(1) or match.group(2)
            name = words.LETTERS.get(mark[1:]) if mark[0] == "\\" else words.letter_name(mark)
            if name:
                self.position = match.end()
                self._emit(Kind.NAME, name)

    def _text(self, prose: bool) -> None:
        before = self.position
        content = self._argument()
        content = nested[1] if (nested := _NESTED_TEXT.fullmatch(content)) else content
        word = content.strip().removesuffix(r"\,")
        if "$" in word:
            self._mathematics_in_text(self.position - 1 - len(content), content)
        elif not word:
            self._emit(Kind.SPACE)
        elif word in _KNOWN_WORDS or word in self.names:
            self._word(word)
        elif word.lower() in words.PROSE_WORDS:
            self._emit(Kind.PROSE, word)
        elif re.fullmatch(r"\(\d[\w.]*\)", word):
            self._emit(Kind.LABEL, word[1:-1])
        elif re.fullmatch(r"d[a-z]", word):
            self.tokens.append(Token(Kind.NAME, "d", Span(self.start, self.start)))
            self._emit(Kind.NAME, word[1])
        elif re.fullmatch(r"[^\W\d_][\w.-]*", word) and (not prose or self._names_here(content)):
            self._word(word)
        elif prose:
            self._emit(Kind.PROSE, word)
        else:
            self.position = before

    def _mathematics_in_text(self, start: int, content: str) -> None:
        for part in re.finditer(r"\$([^$]*)\$|[^$]+", content):
            span = Span(*(start + end for end in part.span(part.lastindex or 0)))
            if part.lastindex:
                self.tokens += tokenize(self.source, span, self.names)
            elif word := re.sub(r"\\[A-Za-z]+|[\\~{}]", "", part[0]).strip():
                self.tokens.append(Token(Kind.PROSE, word, span))

    def _names_here(self, content: str) -> bool:
        r"""Whether `\text{word}` stands where a name does, as in `\text{MSE}(a) = …`."""
        after_operator = self._previous() in {"_", "^", "{", "(", "+", "-", "*", "/", "="}
        before_operator = _NAME_FOLLOWS.match(self.source, self.position) is not None
        unpadded = content == content.strip()
        alone = not self.tokens and self.source[self.position :].lstrip()[:1] in ("", "+", "-")
        return after_operator or alone or (unpadded and (before_operator or content in {"d", "e"}))

    def _environment(self, kind: Kind) -> None:
        name = self._argument().rstrip("*")
        if kind is Kind.BEGIN and name in {"array", "alignat", "alignedat", "tabular"}:
            self._take(re.compile(r"\[[tbc]\]"))
            self._argument()
        self._emit(kind, name)

    def _unicode(self, character: str) -> None:
        if script := _script(character):
            self._scripts(script)
        elif character in words.ACCENTS and self.tokens:
            letter = self.tokens.pop()
            self.start = letter.span.start
            self._emit(Kind.ACCENT, words.ACCENTS[character])
            self._emit(letter.kind, letter.text)
        elif name := words.letter_name(character):
            self._emit(Kind.NAME, name)
        else:
            self._emit(Kind.PROSE if character.isalpha() else Kind.UNKNOWN, character)

    def _scripts(self, script: str) -> None:
        """A run of raised or lowered characters, such as `⁻¹`."""
        while self.position < len(self.source) and _script(self.source[self.position]) == script:
            self.position += 1
        plain = unicodedata.normalize("NFKC", self.source[self.start : self.position])
        self._emit(Kind.OPERATOR, script)
        self._emit(Kind.OPEN, "{")
        for token in tokenize(plain):
            self._emit(token.kind, token.text)
        self._emit(Kind.CLOSE, "{")


def _script(character: str) -> str | None:
    return {"<super>": "^", "<sub>": "_"}.get(unicodedata.decomposition(character).split(" ")[0])
