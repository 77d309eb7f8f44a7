"""What `derive audit` is given: a bundled paper, a claims file or a manuscript."""

from dataclasses import dataclass, replace
from pathlib import Path

from derive.audit.claims import Paper
from derive.audit.claimsfile import load_paper
from derive.audit.driver import Auditor, Progress
from derive.audit.effects import Effects, is_simple
from derive.audit.figures import read_figures
from derive.audit.figures.entry import read_data
from derive.audit.figures.evidence import Evidence
from derive.audit.figures.identifiable import redundant_parameters
from derive.audit.findings import Audit, Finding
from derive.audit.manuscript import SUFFIXES, Manuscript, read_manuscript
from derive.errors import InputError
from derive.files import suggestion
from derive.papers import PAPERS
from derive.symbolic.family import Family
from derive.symbolic.turns import in_turn

_MAX_SOLVERS = 2
_INTERRUPTED = "The audit was interrupted. These are the claims that had been settled."


class Interrupted(KeyboardInterrupt):
    """Ctrl-C, with the audits as far as they had got."""

    def __init__(self, audits: list[Audit]) -> None:
        super().__init__(audits)
        self.audits = audits


@dataclass(frozen=True)
class Document:
    """A document that has been read. A manuscript is a paper for each of its families."""

    source: str | Path
    papers: tuple[Paper, ...]
    manuscript: Manuscript | None = None

    @property
    def size(self) -> int:
        """The number of claims."""
        return sum(
            len(paper.figures) + sum(not claim.aside for claim in paper.claims)
            for paper in self.papers
        )

    def auditor(self) -> Auditor:
        return Auditor((self.manuscript and self.manuscript.whole) or self.papers[0])

    @in_turn()
    def audit(self, progress: Progress = lambda label: None, effects: bool = True) -> Audit:
        """The findings on its equations, the effects of their mistakes, and its figures.

        Ctrl-C raises `Interrupted`, with what has been settled.
        """
        auditor = self.auditor()
        figures: list[Finding] = []
        try:
            auditor.run(progress)
            for paper in self._with_solvers(auditor):
                evidence = Evidence(auditor, paper, read_data(paper))
                _add_effects(evidence, effects)
                for figure in read_figures(paper):
                    figures.append(
                        evidence.findings.setdefault(figure.label, figure.check(evidence))
                    )
                    progress(figure.label)
        except KeyboardInterrupt:
            raise Interrupted([self._audit(auditor, figures, _INTERRUPTED)]) from None
        return self._audit(auditor, figures)

    def _with_solvers(self, auditor: Auditor) -> list[Paper]:
        """Generating a solver takes seconds, so a manuscript gets one for a few simple families."""
        if self.manuscript is None:
            return list(self.papers)
        faulty = (
            p for p in self.papers if any(auditor.findings[c.label].is_fault for c in p.claims)
        )
        return [paper for paper in faulty if is_simple(paper.family)][:_MAX_SOLVERS]

    def _audit(self, auditor: Auditor, figures: list[Finding], *notes: str) -> Audit:
        audit = auditor.audit()
        own = self.manuscript.notes if self.manuscript else ()
        # What is wrong with a distribution itself comes first.
        papers = self.papers if self.manuscript and not notes else ()
        first = filter(None, (redundant_parameters(Evidence(auditor, p, None)) for p in papers))
        findings = (*first, *audit.findings, *figures)
        return replace(audit, findings=findings, notes=(*notes, *own, *audit.notes))


def _add_effects(evidence: Evidence, is_wanted: bool) -> None:
    costs, findings = Effects(evidence), evidence.findings
    is_possible = evidence.paper.family is not None
    for label in (claim.label for claim in evidence.paper.claims if is_wanted and is_possible):
        findings[label] = replace(findings[label], effect=costs.of(findings[label]))


def is_manuscript(source: str | Path) -> bool:
    return Path(source).suffix.lower() in SUFFIXES


@in_turn()
def read_document(
    source: str | Path, family: Family | None = None, progress: Progress = lambda label: None
) -> Document:
    """A bundled paper by its name, or a file. `family` overrides the one a manuscript defines."""
    if is_manuscript(source):
        manuscript = read_manuscript(Path(source), family, progress)
        return Document(source, manuscript.papers, manuscript)
    paper = load_paper(_claims_file(source))
    # A fault in these tables is reported now, rather than after other papers' work.
    read_data(paper)
    read_figures(paper)
    return Document(source, (paper,))


def _claims_file(source: str | Path) -> Path:
    if isinstance(source, str) and source in PAPERS:
        return PAPERS[source]
    path = Path(source)
    if path.suffix.lower() == ".toml":
        return path
    if path.suffix or path.exists():
        manuscripts = ", ".join(sorted(SUFFIXES))
        raise InputError(f"{path}: expected a claims file (.toml) or a manuscript ({manuscripts})")
    advice = suggestion(str(source), PAPERS)
    raise InputError(f"{str(source)!r} is neither a bundled paper nor a file; {advice}")
