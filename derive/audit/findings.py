"""The verdict on each claim, with all that a report needs to show it."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import StrEnum

from derive.documents import Region


class Verdict(StrEnum):
    CORRECT = "correct"
    EQUIVALENT = "equivalent"
    WRONG = "wrong"
    INHERITED = "inherited"
    UNREADABLE = "unreadable"
    UNDECIDED = "undecided"
    DEFINITION = "definition"


class Kind(StrEnum):
    """What sort of mistake a wrong equation holds."""

    SIGN = "sign"
    FACTOR = "factor"
    EXPONENT = "exponent"
    SYMBOL = "symbol"
    TERM = "term"
    OTHER = "other"


@dataclass(frozen=True)
class Witness:
    """A point at which the printed and the derived value differ, each as decimal text."""

    point: Mapping[str, float]
    sample: tuple[float, ...]
    printed: str
    derived: str


@dataclass(frozen=True, order=True)
class Edit:
    """Replace text[start:end]. An insertion has start == end."""

    start: int
    end: int
    replacement: str


def apply_edits(text: str, edits: Iterable[Edit]) -> str:
    """The text after edits that do not overlap."""
    for edit in sorted(edits, reverse=True):
        text = text[: edit.start] + edit.replacement + text[edit.end :]
    return text


@dataclass(frozen=True)
class Finding:
    """The verdict on one claim."""

    label: str
    verdict: Verdict
    explanation: str
    #: What the claim is about, in plain text: "the cdf", "∂(17)/∂theta".
    subject: str = ""
    printed: str = ""
    line: int | None = None
    file: str | None = None
    kind: Kind | None = None
    #: The whole equation in LaTeX: after `edits` if there are any, else the derived formula.
    corrected: str | None = None
    #: The faulty spans of `text`, and what mends each.
    edits: tuple[Edit, ...] = ()
    witness: Witness | None = None
    #: The label of the wrong equation at the root of an inherited one.
    inherits: str | None = None
    #: A slip of one letter that has no value and so no witness; listed after the serious faults.
    minor: bool = False
    reading: str | None = None
    damage: str | None = None
    notes: tuple[str, ...] = ()
    effect: str | None = None
    #: The special case to which the verdict is confined, such as "a = 1".
    assumption: str | None = None
    page: int | None = None
    regions: tuple[Region, ...] = ()
    #: It is undecided but probably false, and `corrected` is its likely correction.
    suspect: bool = False

    @property
    def text(self) -> str:
        """The LaTeX that was audited, to which `edits` refer."""
        return self.printed if self.reading is None else self.reading

    @property
    def is_fault(self) -> bool:
        return self.verdict in (Verdict.WRONG, Verdict.INHERITED)

    @property
    def is_confirmed(self) -> bool:
        return self.verdict in (Verdict.CORRECT, Verdict.EQUIVALENT)


@dataclass(frozen=True)
class Audit:
    """The findings on one paper, in the paper's order."""

    name: str
    findings: tuple[Finding, ...]
    title: str = ""
    citation: str = ""
    notes: tuple[str, ...] = ()

    def __getitem__(self, label: str) -> Finding:
        return {finding.label: finding for finding in self.findings}[label]

    @property
    def counts(self) -> Counter[Verdict]:
        return Counter(finding.verdict for finding in self.findings)

    @property
    def has_faults(self) -> bool:
        return any(finding.is_fault for finding in self.findings)
