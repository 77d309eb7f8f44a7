"""Public documents with model-labelled equations. The documents are fetched, never kept here."""

import json
import subprocess
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from subprocess import PIPE

LISTS = Path(__file__).parent / "papers"
GITHUB = "https://github.com/{owner}/{name}"

_INCLUDED = (".tex", ".sty", ".cls")


@dataclass(frozen=True)
class Label:
    line: int
    end: int
    claims: str
    verdict: str
    why: str = ""
    #: It is about one continuous variable: not a discrete, a mixed or a multivariate one.
    in_scope: bool = True

    def findings(self, audit, path):
        """Those whose equations stand on its lines."""
        return [
            each
            for each in audit.findings
            if each.file == str(path)
            and each.line <= self.end
            and self.line <= each.line + each.printed.count("\n")
        ]


@dataclass(frozen=True)
class PrintedLabel:
    """An equation of a PDF or a Word file, by its printed number."""

    label: str
    page: int | None
    claims: str
    verdict: str
    why: str = ""
    in_scope: bool = True

    @property
    def line(self):
        return f"({self.label})"

    def findings(self, audit, path):
        """A number may cover several equations, or the entries of a matrix."""
        return [
            each
            for each in audit.findings
            if each.label.split()[0] == self.label and abs((each.page or 0) - (self.page or 0)) < 2
        ]


@dataclass(frozen=True)
class Document:
    name: str
    repo: str
    path: str
    commit: str
    kind: str
    equations: tuple[Label | PrintedLabel, ...]

    @property
    def is_source(self) -> bool:
        return PurePosixPath(self.path).suffix.lower() not in (".pdf", ".docx")

    def fetched(self, cache: Path, remote: str) -> Path:
        """The file in `cache`, beside those that it may include."""
        owner, name = self.repo.split("/")
        folder = cache / f"{owner}+{name}@{self.commit}"
        if not (folder / self.path).exists():
            clone = self._clone(remote.format(owner=owner, name=name), folder / ".clone")
            names = _git(clone, "ls-tree", "-rz", "--name-only", self.commit).decode().split("\0")
            included = [n for n in names if PurePosixPath(n).suffix in _INCLUDED and self.is_source]
            for each in (*included, self.path):
                (folder / each).parent.mkdir(parents=True, exist_ok=True)
                (folder / each).write_bytes(_git(clone, "show", f"{self.commit}:{each}"))
        return folder / self.path

    def _clone(self, address: str, folder: Path) -> Path:
        """A clone on this machine is read where it is."""
        if Path(address).is_dir():
            return Path(address)
        folder.mkdir(parents=True, exist_ok=True)
        _git(folder, "init", "-q", "--bare")
        _git(folder, "fetch", "-q", "--depth=1", address, self.commit)
        return folder


def read_list(name: str) -> list[Document]:
    """One of the lists in `papers`, or a file like them."""
    path = Path(name) if name.endswith(".json") else LISTS / f"{name}.json"
    tables = json.loads(path.read_text(encoding="utf-8"))
    return [
        Document(**{**table, "equations": tuple(map(_label, table["equations"]))})
        for table in tables
    ]


def _label(table):
    return Label(**table) if "line" in table else PrintedLabel(**table)


def _git(folder: Path, *arguments: str) -> bytes:
    return subprocess.run(["git", "-C", folder, *arguments], check=True, stdout=PIPE).stdout
