"""From a file to papers: its claims as a whole, and parted by the family that they are about."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from derive import documents
from derive.audit.bind.letters import read_letter, usual_spelling
from derive.audit.bind.lines import Script
from derive.audit.bind.reading import read_claims
from derive.audit.claims import Binding, Claim, Distribution, Paper
from derive.audit.claimswriter import dump_paper
from derive.audit.distributions.families import as_family, described
from derive.audit.distributions.finder import Finder
from derive.audit.driver import Auditor, Progress
from derive.audit.findings import Audit
from derive.documents import SUFFIXES
from derive.errors import InputError
from derive.latex import Fragment, LatexError, read_expression
from derive.symbolic.family import Family
from derive.symbolic.turns import in_turn
from derive.writing import NOTHING, Output

__all__ = ["SUFFIXES", "Manuscript", "read_manuscript"]

_MANY = 5


@dataclass(frozen=True)
class Manuscript:
    """A document as one paper for each family that it defines."""

    name: str
    papers: tuple[Paper, ...]
    notes: tuple[str, ...]
    #: The rank of each claim in the document, by its label.
    order: Mapping[str, int]
    #: All the claims as one paper, in which each is judged once.
    whole: Paper | None = None

    def merged(self, audits: Sequence[Audit]) -> Audit:
        """The audits of its papers as one, in the document's order."""
        findings = [finding for audit in audits for finding in audit.findings]
        findings.sort(key=lambda finding: self.order.get(finding.label, len(self.order)))
        notes = (*self.notes, *(note for audit in audits for note in audit.notes))
        return Audit(self.name, tuple(findings), notes=notes)

    @in_turn()
    def write_claims(self, path: str | Path, *, force: bool = False) -> list[Path]:
        """Write a claims file for each family: `path`, then `path` with -2, -3 and so on."""
        first = Path(path)
        others = (f"{first.stem}-{n}{first.suffix}" for n in range(2, len(self.papers) + 1))
        paths = [first, *(first.parent / name for name in others)]
        outputs = [Output(each, NOTHING, force) for each in paths]
        for output in outputs:
            output.check()
        auditor = Auditor(self.whole or self.papers[0])
        auditor.run(lambda label: None)
        for output, paper in zip(outputs, self.papers, strict=True):
            output.write(dump_paper(_settled(paper, auditor.settled)))
        return paths


@in_turn()
def read_manuscript(
    path: str | Path, family: Family | None = None, progress: Progress = lambda label: None
) -> Manuscript:
    """The claims that a document makes. `family` takes the place of the search for one."""
    document = documents.read(Path(path))
    if not any(entry.is_equation for entry in document.entries):
        said = f"{path}: no equation was found{document.advice}."
        raise InputError(" ".join([said, *document.notes]))
    finder = Finder(Paper(document.path.stem, None, *read_claims(document)))
    letters = _letters_of(family, finder, document) if family else {}
    if family is None:
        finder.run(progress)
    whole = _with_findings(finder, family, letters)
    papers = tuple(_parted(whole))
    notes = (*document.notes, *finder.notes, *_advice(finder, family), *_unknown_commands(document))
    whole = replace(whole, notes=tuple(note for paper in papers for note in paper.notes))
    order = {claim.label: place for place, claim in enumerate(whole.claims)}
    return Manuscript(whole.name, papers, notes, order, whole)


def _with_findings(finder: Finder, family: Family | None, letters: Mapping[str, str]) -> Paper:
    """The paper with its distributions, and with the names under which its lines state them."""
    script, paper = finder.script, finder.script.paper

    def claim(old: Claim) -> Claim:
        new = script.lines[old.label].claim
        chosen = Binding(new.uses or (), new.names, new.where)
        return old if new is old else replace(new, context=replace(new.context, bindings=(chosen,)))

    taken = {*letters.values(), *(k for each in finder.found.values() for k in each.parameters)}
    usual = (each for each in ("x", "t") if each not in taken)
    stated = Counter(key for key in finder.variables if key.isalpha()).most_common()
    arguments = dict.fromkeys([*(script.letters.spell(key) for key, _ in stated), *usual])
    notation = replace(
        paper.notation,
        parameters=letters,
        arguments=tuple(arguments) if stated else paper.notation.arguments,
    )
    claims, found = tuple(map(claim, paper.claims)), tuple(finder.found.values())
    return replace(paper, family=family, notation=notation, claims=claims, distributions=found)


def _letters_of(family: Family, finder: Finder, document: documents.Document) -> dict[str, str]:
    names = [parameter.name for parameter in family.parameters]
    keys = finder.letters_for(family) or [read_letter(usual_spelling(name)).key for name in names]
    for name, key in zip(names, keys, strict=True):
        if key not in finder.script.letters.values:
            raise InputError(
                f"{document.path}: no formula agrees with the family {family.name}, and none has "
                f"its parameter {name}; use a family file whose parameters have the document's "
                "names"
            )
    return dict(zip(names, map(finder.script.letters.spell, keys), strict=True))


def _advice(finder: Finder, family: Family | None) -> list[str]:
    if family or finder.found:
        return []
    faults = list(finder.defects.items())[:3]
    tried = "".join(f" In ({label}), the {role} {found.reason}." for label, (role, found) in faults)
    return [
        "No valid pdf, cdf, survival function or hazard was found, so only what needs no "
        f"family was checked.{tried} State one as an equation such as f(x) = …, or give the "
        "family with --family."
    ]


def _unknown_commands(document: documents.Document) -> list[str]:
    """A chapter's macros are often defined in the file that includes it."""
    sides = (side for entry in document.entries if not entry.inline for side in entry.sides)
    commands = Counter(filter(None, map(_unknown_command, sides)))
    if commands.total() < _MANY:
        return []
    listed = ", ".join(name for name, _ in commands.most_common(3))
    return [
        f"{commands.total()} formulas hold commands that are not defined here, such as {listed}. "
        "If another file defines them, audit the main file, or \\input that file in this one."
    ]


def _unknown_command(side: Fragment) -> str | None:
    try:
        read_expression(side.source, span=side.span)
    except LatexError as error:
        found = re.fullmatch(r"(\\[A-Za-z]+) is not understood", error.reason)
        return found[1] if found else None
    return None


def _parted(whole: Paper) -> Iterator[Paper]:
    """Each line goes with the distribution that was last stated before it."""
    script, homes = Script(whole), dict[str, list[Claim]]()
    stating = {label: each for each in whole.distributions for label in each.members}
    stating |= {each.name: each for each in whole.distributions}
    home: Distribution | None = next(iter(whole.distributions), None)
    for claim in whole.claims:
        home = stating.get(claim.label, home)
        homes.setdefault(home.name if home else "", []).append(claim)
    for name, claims in homes.items():
        own = {claim.label for claim in claims}
        background = tuple(claim for claim in whole.claims if claim.label not in own)
        paper = replace(whole, claims=tuple(claims), background=background)
        if name:
            family, letters = as_family(script, name, whole.name)
            ordered = sorted(whole.distributions, key=lambda each: each.name != name)
            notation = replace(whole.notation, parameters=letters)
            notes = (described(script, name),)
            paper = replace(
                paper, family=family, notation=notation, notes=notes, distributions=tuple(ordered)
            )
        yield paper


def _settled(paper: Paper, claims: Mapping[str, Claim]) -> Paper:
    """A paper with what each line was found to be, and with only the background that it needs.

    Its family takes the place of the lines that state it, so that edits to the family count.
    """
    distributions = {each.name: each for each in paper.distributions}
    labels, names = [claim.label for claim in paper.claims], list[str]()
    for label in labels:
        claim = claims[label]
        about = (k for name in claim.about for k in (name, distributions[name].baseline) if k)
        names += (name for name in dict.fromkeys(about) if name not in names)
        needed = [
            *claim.references,
            *(k for name in names for k in distributions[name].stated.values()),
        ]
        labels += (each for each in dict.fromkeys(needed) if each in claims and each not in labels)
    main = paper.distributions[0].name if paper.family and paper.distributions else ""
    is_needed = any(distributions[name].baseline == main for name in names)

    def moved(among: Sequence[Claim]) -> tuple[Claim, ...]:
        kept = (claims[each.label] for each in among if each.label in labels)
        return tuple(replace(each, about=()) if each.about == (main,) else each for each in kept)

    kept = (replace(distributions[name], members=()) for name in names if name != main or is_needed)
    return replace(
        paper,
        claims=moved(paper.claims),
        background=moved(paper.background),
        distributions=tuple(kept),
    )
