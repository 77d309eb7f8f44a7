"""What every report says, in its order: the summary, the root causes, then the coverage."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from derive.audit.findings import Audit, Finding, Verdict, Witness

CHECKED = (Verdict.WRONG, Verdict.INHERITED, Verdict.CORRECT, Verdict.EQUIVALENT)
UNCHECKED = (Verdict.UNREADABLE, Verdict.UNDECIDED, Verdict.DEFINITION)

# Control characters and marks that reorder text could disguise a report.
_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


@dataclass(frozen=True)
class Outline:
    audit: Audit

    def having(self, verdict: Verdict) -> list[Finding]:
        return [finding for finding in self.audit.findings if finding.verdict is verdict]

    @cached_property
    def root_causes(self) -> list[Finding]:
        """The wrong claims in the paper's order, with slips of one letter last."""
        return sorted(self.having(Verdict.WRONG), key=lambda finding: finding.minor)

    @cached_property
    def suspects(self) -> list[Finding]:
        return [finding for finding in self.audit.findings if finding.suspect]

    def followers(self, root: Finding) -> list[Finding]:
        return [f for f in self.having(Verdict.INHERITED) if f.inherits == root.label]

    @cached_property
    def unchecked(self) -> list[tuple[list[Finding], Finding]]:
        """The claims that could not be checked, gathered by reason, each with one of them."""
        groups: dict[tuple[Verdict, str], list[Finding]] = {}
        for finding in self.having(Verdict.UNREADABLE) + self.having(Verdict.UNDECIDED):
            if not finding.suspect:
                groups.setdefault((finding.verdict, finding.explanation), []).append(finding)
        return [(group, group[0]) for group in groups.values()]

    @cached_property
    def reconstructed(self) -> list[Finding]:
        """The claims that were checked from a reading of a damaged copy."""
        return [f for f in self.audit.findings if f.damage and f.verdict in CHECKED]

    @property
    def findings_summary(self) -> str:
        count = len(self.suspects)
        suspects = f"; {count} suspect{'s' * (count > 1)}" if count else ""
        return (self._counted(CHECKED) or "nothing could be checked") + suspects

    @property
    def coverage_summary(self) -> str:
        checked = sum(self.audit.counts[verdict] for verdict in CHECKED)
        parts = (
            f"{checked} of {len(self.audit.findings)} claims checked",
            self._counted(UNCHECKED),
        )
        return "; ".join(filter(None, parts))

    def _counted(self, verdicts: Iterable[Verdict]) -> str:
        counts = self.audit.counts
        return ", ".join(
            f"{counts[v]} {v}{'s' * (v is Verdict.DEFINITION and counts[v] > 1)}"
            for v in verdicts
            if counts[v]
        )


def headline(finding: Finding) -> str:
    """The verdict, with the kind of mistake or the line that it comes from."""
    if finding.suspect:
        return f"suspect: {finding.kind}" if finding.kind else "suspect"
    if finding.inherits:
        return f"{finding.verdict} from ({finding.inherits})"
    if finding.assumption and not finding.kind:
        return f"{finding.verdict} for {finding.assumption}"
    return f"{finding.verdict}: {finding.kind}" if finding.kind else str(finding.verdict)


def location(finding: Finding) -> str:
    if finding.line is None:
        return ", ".join(
            filter(None, (finding.file, f"page {finding.page}" if finding.page else None))
        )
    return f"{finding.file}:{finding.line}" if finding.file else f"line {finding.line}"


def witness_text(witness: Witness) -> str:
    places = [f"{name} = {value:.6g}" for name, value in witness.point.items()]
    if witness.sample:
        places.append(f"sample {' '.join(f'{time:.6g}' for time in witness.sample)}")
    values = f"printed {witness.printed}, derived {witness.derived}"
    return f"{', '.join(places)}: {values}" if places else values


def marked_spans(finding: Finding) -> list[tuple[tuple[int, int], tuple[int, int]]]:
    """For each edit, its span in the printed text and in the corrected one."""
    spans, shift = [], 0
    for edit in sorted(finding.edits):
        start = edit.start + shift
        spans.append(((edit.start, edit.end), (start, start + len(edit.replacement))))
        shift += len(edit.replacement) - (edit.end - edit.start)
    return spans


def harmless(text: str) -> str:
    """Text of the same length that can neither steer a terminal nor hide anything."""
    return _CONTROL.sub("\ufffd", text)
