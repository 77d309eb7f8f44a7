"""Audits for a terminal, with each root cause set out like a compiler's error."""

import textwrap
from collections.abc import Iterable, Iterator, Sequence

from rich.text import Text

from derive.audit.findings import Audit, Finding, Verdict, apply_edits
from derive.audit.report.outline import (
    Outline,
    harmless,
    headline,
    location,
    marked_spans,
    witness_text,
)

WIDTH = 100
_MARGIN = 13
_ROOM = WIDTH - _MARGIN
_CONTEXT = 30
_STYLES = {Verdict.WRONG: "bold red", Verdict.INHERITED: "yellow"}

Span = tuple[int, int]


def terminal_report(audits: Sequence[Audit], everything: bool = False) -> Text:
    """The report as styled text. `everything` adds the other claims, and raw text."""
    outlines = [Outline(audit) for audit in audits]
    blocks = [_summary(outline) for outline in outlines]
    for outline in outlines:
        shown = outline.root_causes + outline.suspects
        shown += [f for f in outline.audit.findings if everything and f not in shown]
        blocks += [_finding(outline, finding, everything) for finding in shown]
    blocks += [_coverage(outline) for outline in outlines]
    paragraphs = (Text("\n").join(block) for block in blocks)
    return Text("\n\n").join(paragraph for paragraph in paragraphs if paragraph)


def _summary(outline: Outline) -> Iterator[Text]:
    audit = outline.audit
    yield Text.assemble(
        (_line(audit.name), "bold"), audit.citation and f"  {_line(audit.citation)}"
    )
    yield from _field("findings", outline.findings_summary)
    yield from _field("coverage", outline.coverage_summary)


def _finding(outline: Outline, finding: Finding, shows_raw: bool) -> Iterator[Text]:
    about = "  ".join(filter(None, (finding.subject, location(finding))))
    yield Text.assemble(
        (_line(f"{outline.audit.name} ({finding.label})  "), "bold"),
        (_line(headline(finding)), _STYLES.get(finding.verdict, "")),
        (about and f"  {_line(about)}", "dim"),
    )
    yield from _field("", finding.explanation)
    if shows_raw and finding.reading is not None:
        yield from _field("raw text", finding.printed)
    yield from _equations(finding)
    yield from _field("witness", witness_text(finding.witness) if finding.witness else None)
    yield from _field("effect", finding.effect)
    yield from _field("passes to", _labels(outline.followers(finding)))
    yield from _field("the copy", finding.damage)
    for note in finding.notes:
        yield from _field("note", note)


def _equations(finding: Finding) -> Iterator[Text]:
    name = "printed" if finding.reading is None and not finding.page else "read as"
    if not finding.edits:
        yield from _field(name, finding.text)
        yield from _field("should be", finding.corrected)
    corrected = apply_edits(finding.text, finding.edits)
    for before, after in marked_spans(finding):
        yield from _excerpt(name, finding.text, before, "bold red")
        yield from _excerpt("should be", corrected, after, "bold green")


def _excerpt(name: str, text: str, span: Span, style: str) -> Iterator[Text]:
    """The span in its context, with carets beneath it."""
    start, end = span
    first = max(0, start - _CONTEXT)
    last = min(len(text), max(end, min(end + _CONTEXT, first + _ROOM - len("…  …"))))
    lead, tail = "… " * (first > 0) + text[first:start], text[end:last] + " …" * (last < len(text))
    shown = _line(lead + text[start:end] + tail)
    carets = " " * len(lead) + "^" * max(1, end - start)
    for offset in range(0, len(shown), _ROOM):
        row = Text(shown[offset : offset + _ROOM])
        row.stylize(style, max(0, len(lead) - offset), max(0, len(lead) + end - start - offset))
        yield _margin(name * (offset == 0)) + row
        if underline := carets[offset : offset + _ROOM].rstrip():
            yield _margin("") + Text(underline, style)


def _coverage(outline: Outline) -> Iterator[Text]:
    rows = [
        row
        for group, example in outline.unchecked
        for row in _field(example.verdict, f"{_labels(group)} {example.explanation}")
    ]
    if read := _labels(outline.reconstructed):
        rows += _field("readings", f"{read} Checked from a reading; --all and --html show each.")
    for note in outline.audit.notes:
        rows += _field("note", note)
    if rows:
        yield Text(_line(f"{outline.audit.name}: coverage"), "bold")
        yield from rows


def _labels(findings: Iterable[Finding]) -> str:
    return " ".join(f"({finding.label})" for finding in findings)


def _field(name: str, text: str | None) -> Iterator[Text]:
    rows = textwrap.wrap(_line(text or ""), _ROOM, break_on_hyphens=False)
    for number, row in enumerate(rows):
        yield _margin(name * (number == 0)) + Text(row)


def _margin(name: str) -> Text:
    return Text.assemble((f"  {name}".ljust(_MARGIN), "dim"))


def _line(text: str) -> str:
    return harmless(text).replace("\n", " ").replace("\t", " ")
