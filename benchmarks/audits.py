"""Measures the audit on public documents: labels, misses, false accusations and invariance."""

import argparse
import tempfile
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from random import Random

from benchmarks import disguises
from benchmarks.labelled import GITHUB, LISTS, Document, read_list
from benchmarks.typos import planted
from derive import documents
from derive.audit.documents import read_document
from derive.errors import InputError

#: Each figure, as what is counted and what it is counted among.
FIGURES = {
    "labels": (("confirmed", "sound"), ("accused", "sound"), ("caught", "typos")),
    "misses": (("found", "planted"), ("suspected", "planted"), ("overlooked", "planted")),
    "accusations": (("falsely accused", "unknown"),),
    "invariance": tuple((name, "decided") for name in disguises.DISGUISES),
}
_APART = 7  # equations between the typos of one round
_SHORTEST = 12  # characters of a formula that is worth a typo


def outcome(label, findings) -> str:
    """A label with several equations is confirmed only if all that claim something are."""
    claimed = [each for each in findings if each.verdict != "definition"]
    if any(each.is_fault for each in claimed):
        return "accused" if label.verdict == "correct" else "caught"
    if claimed and all(each.is_confirmed for each in claimed):
        return "confirmed" if label.verdict == "correct" else "passed"
    return "open"


class Measurement:
    """One document. Whatever its format, it is changed as the LaTeX that it is read as."""

    def __init__(self, document: Document, path: Path, options) -> None:
        self.document, self.path, self.options = document, path, options
        self.counts, self.remarks = Counter(), []
        start = time.perf_counter()
        self.audit = read_document(path).audit(effects=False)
        self.counts["seconds"] = round(time.perf_counter() - start)
        self.text = documents.as_latex(path)[0].text
        self.suffix = ".md" if path.suffix.endswith("md") else ".tex"
        self.entries = documents.read(path).entries

    def remark(self, what, finding) -> None:
        printed = " ".join(finding.printed.split())[:300]
        self.remarks.append(
            f"  {what} ({finding.label}) {finding.line or finding.page} {printed}\n"
            f"      {finding.verdict}: {finding.explanation[:400]}"
        )

    def audited(self, text: str) -> dict:
        """The findings on another text, by the labels that they have in the document."""
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, f"copy{self.suffix}")
            path.write_text(text, encoding="utf-8")
            try:
                audit, entries = read_document(path).audit(effects=False), documents.read(path)
            except InputError:
                return {}
        shown = (
            [e.label for e in each if not e.inline] for each in (entries.entries, self.entries)
        )
        labels = dict(zip(*shown, strict=False))
        return {labels[each.label]: each for each in audit.findings if each.label in labels}

    def labels(self) -> None:
        others = [each for each in self.audit.findings if each.is_fault]
        for label in self.document.equations:
            findings = label.findings(self.audit, self.path)
            others = [each for each in others if each not in findings]
            result = outcome(label, findings)
            if label.in_scope or result == "accused":
                self.counts.update([result, "sound" if label.verdict == "correct" else "typos"])
                for each in findings if result not in ("confirmed", "caught") else ():
                    self.remark(f"{result}, labelled {label.verdict}", each)
        for each in others:
            self.remark("unlabelled", each)
        self.counts["unlabelled accusations"] = len(others)

    def true_displays(self) -> list:
        """Those that are labelled sound, confirmed or not, and those that are confirmed."""
        true = {each.label for each in self.audit.findings if each.is_confirmed}
        for label in self.document.equations:
            found = [f for f in label.findings(self.audit, self.path) if f.verdict != "definition"]
            is_sound = label.in_scope and label.verdict == "correct"
            true = (set.union if is_sound else set.difference)(true, {f.label for f in found})
        return [
            each
            for each in self.entries
            if each.label in true and each.is_equation and not each.inline
        ]

    def misses(self) -> None:
        random, true = Random(f"{self.options.seed} {self.document.name}"), self.true_displays()
        for start in random.sample(range(_APART), self.options.rounds):
            text, kinds = self.text, {}
            for entry in true[start::_APART][::-1]:
                side = max(entry.sides[1:], key=lambda each: len(each.text))
                typo = planted(side, random) if len(side.text) >= _SHORTEST else None
                # A formula that was joined from several displays has no one place in the text.
                at = self.text.find(side.text, entry.display.start) if typo else -1
                if at >= 0:
                    first, last = (at + end - side.span.start for end in typo[:2])
                    text, kinds[entry.label] = text[:first] + typo[2] + text[last:], typo[3]
            findings = self.audited(text) if kinds else {}
            if self.options.keep:
                copy = self.options.keep / f"{self.document.name}-{start}{self.suffix}"
                copy.write_text(text, encoding="utf-8")
            for label in kinds.keys() & findings.keys():
                self._count_typo(findings[label], f"{kinds[label]} in ({label})")

    def _count_typo(self, finding, what: str) -> None:
        if finding.verdict == "equivalent" and not finding.assumption:
            return  # The typo is in a constant that no estimate depends on, as the audit says.
        result = "found" if finding.verdict == "wrong" else "missed"
        result = "suspected" if getattr(finding, "suspect", False) else result
        self.counts.update(["planted", "overlooked" if finding.is_confirmed else result])
        if result != "found":
            self.remark(f"{result} {what}", finding)

    def accusations(self) -> None:
        auditor = read_document(self.path).auditor()
        for claim in auditor.paper.claims:
            if auditor.settle(claim.label).is_confirmed and not claim.aside:
                finding = auditor.finding_without_target(claim.label)
                self.counts.update({"unknown": 1, "falsely accused": int(finding.is_fault)})
                if finding.is_fault:
                    self.remark("without its target", finding)

    def invariance(self) -> None:
        shown = {each.label for each in self.entries if not each.inline}
        decided = [
            f for f in self.audit.findings if f.label in shown and (f.is_fault or f.is_confirmed)
        ]
        self.counts["decided"] = len(decided)
        for name, disguise in disguises.DISGUISES.items():
            findings = self.audited(disguise(self.text))
            for each in decided:
                other = findings.get(each.label)
                self.counts[name] += (is_same := bool(other and other.verdict == each.verdict))
                if other and not is_same:
                    self.remark(f"{name}: was {each.verdict}", other)


def measure(options, document: Document) -> tuple[Counter, list[str]]:
    try:
        measurement = Measurement(
            document, document.fetched(options.cache, options.remote), options
        )
    except InputError as error:
        verdicts = (each.verdict for each in document.equations if each.in_scope)
        return Counter("sound" if v == "correct" else "typos" for v in verdicts), [f"  {error}"]
    for name in options.figures:
        getattr(measurement, name)()
    return measurement.counts, measurement.remarks


def row(*cells) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def parse_options():
    names = sorted(path.stem for path in LISTS.glob("*.json"))
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("lists", nargs="*", default=names, metavar="|".join([*names, "FILE.json"]))
    parser.add_argument("--figures", nargs="+", choices=FIGURES, default=list(FIGURES))
    parser.add_argument("--only", nargs="+", metavar="NAME", help="these documents alone")
    parser.add_argument("--skip", nargs="+", metavar="NAME", default=(), help="not these")
    parser.add_argument("--seed", type=int, default=0, help="of the typos")
    parser.add_argument("--rounds", type=int, default=3, help=f"of typos; {_APART} plants in all")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--verbose", action="store_true", help="list what was not as it should be")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="for the copies with typos")
    parser.add_argument("--cache", type=Path, default=Path(tempfile.gettempdir(), "derive-papers"))
    parser.add_argument("--remote", default=GITHUB, help=f"where to fetch from (default {GITHUB})")
    return parser.parse_args()


def main() -> None:
    options = parse_options()
    listed = [
        each
        for name in options.lists
        for each in read_list(name)
        if each.name in (options.only or [each.name]) and each.name not in options.skip
    ]
    shares = [pair for name in options.figures for pair in FIGURES[name]]
    totals = ("passed", "unlabelled accusations", "seconds")
    row("document", *(name for name, _ in shares), *totals)
    row(*["---"] * (1 + len(shares) + len(totals)))

    def counted(name: str, counts: Counter) -> None:
        row(name, *(f"{counts[a]}/{counts[b]}" for a, b in shares), *(counts[k] for k in totals))

    found = []
    with ProcessPoolExecutor(options.workers) as pool:
        results = pool.map(partial(measure, options), listed)
        for document, (counts, remarks) in zip(listed, results, strict=True):
            counted(document.name, counts)
            print(*(f"{each}\n" for each in remarks if options.verbose), sep="", end="")
            found.append(counts)
    counted("**all**", sum(found, Counter()))
    rates = ([each[a] / each[b] for each in found if each[b]] for a, b in shares)
    row("**mean by document**", *(f"{sum(r) / max(len(r), 1):.1%}" for r in rates), "", "", "")


if __name__ == "__main__":
    main()
