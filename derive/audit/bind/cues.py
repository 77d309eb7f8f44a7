"""Looking up words and letters in `cues.toml`."""

import re
import tomllib
import unicodedata
from collections.abc import Mapping, Sequence
from functools import lru_cache
from importlib.resources import files

_TABLE = tomllib.loads(files(__package__).joinpath("cues.toml").read_text(encoding="utf-8"))
_MARKUP = re.compile(
    r"\\(?:cite\w*|label|footnote|index)(?:\[[^]]*\])*\{[^{}]*\}|\\[`'^\"~=.-]|\\c\b\s?"
)
_SENTENCE_END = re.compile(
    r"(?<![A-Z])(?<!\b[a-z])(?<!\b[Ee]q)(?<!\bal)(?<!\bEqs)[.!?](?:\s|\\\\)+(?=[^a-z\s])|\\item\b"
)


def _patterns(table: Mapping[str, Sequence[str]]) -> dict[str, re.Pattern[str]]:
    return {
        k: re.compile(rf"(?<![\w-])(?:{'|'.join(words)})s?(?!\w)") for k, words in table.items()
    }


TOPICS, SPECIAL_FUNCTIONS = _patterns(_TABLE["words"]), _patterns(_TABLE["special_functions"])
LETTERS: Mapping[str, tuple[str, ...]] = {k: tuple(v.split()) for k, v in _TABLE["letters"].items()}
KIN: Mapping[str, Sequence[str]] = _TABLE["kin"]
LOSSES: Mapping[str, str] = _TABLE["losses"]


def _plain(prose: str) -> str:
    """Prose as the table spells it, with `$` for each formula."""
    text = _MARKUP.sub("", re.sub(r"\$[^$]*\$", "$", prose)).replace("--", "-").replace("–", "-")
    text = unicodedata.normalize("NFKD", re.sub(r"\\[A-Za-z]+|[{}*_]", "", text.replace("~", " ")))
    return " ".join("".join(c for c in text if not unicodedata.combining(c)).lower().split())


def last_sentence(prose: str) -> str:
    return _SENTENCE_END.split(prose.strip())[-1]


@lru_cache(maxsize=4096)
def topics_in(prose: str) -> tuple[str, ...]:
    return found_in(prose, TOPICS)


def found_in(prose: str, table: Mapping[str, re.Pattern[str]]) -> tuple[str, ...]:
    """The names whose words stand in some prose, in its order. Of two that overlap, the longer."""
    text = _plain(prose)
    spans = [(*m.span(), name) for name, pattern in table.items() for m in pattern.finditer(text)]
    longest = [
        (start, name)
        for start, end, name in spans
        if not any(a < end and start < b and b - a > end - start for a, b, _ in spans)
    ]
    return tuple(dict.fromkeys(name for _, name in sorted(longest)))
