"""Reads a file as prose and equations with their places. It knows nothing of what they mean."""

from collections.abc import Iterable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

from derive.documents import source
from derive.documents.displays import Prose
from derive.documents.entries import Entry, read_entries
from derive.documents.macros import expand
from derive.documents.source import Picture, Place, Region, Source
from derive.errors import InputError

__all__ = [
    "SUFFIXES",
    "Document",
    "Entry",
    "Picture",
    "Place",
    "Prose",
    "Region",
    "as_latex",
    "cut_out",
    "read",
]

#: The extra that reads each typeset format, which is also the name of its folder.
_EXTRAS = {".pdf": "pdf", ".docx": "word"}
SUFFIXES = source.SUFFIXES | set(_EXTRAS)


@dataclass(frozen=True)
class Document:
    path: Path
    #: Every equation and every inline condition, in order.
    entries: tuple[Entry, ...]
    #: What had to be left out.
    notes: tuple[str, ...] = ()

    @property
    def advice(self) -> str:
        """The end of a sentence, for a user in whose document no equation is found."""
        is_typeset = self.path.suffix.lower() in _EXTRAS
        return "" if is_typeset else "; write mathematics in LaTeX, as in $$f(x) = …$$"


def read(path: Path) -> Document:
    text, notes = as_latex(path)
    return Document(path, tuple(read_entries(text)), tuple(notes))


def as_latex(path: Path) -> tuple[Source, list[str]]:
    """The text that a file is read as, and what had to be left out of it."""
    extra = _EXTRAS.get(path.suffix.lower())
    if extra is None:
        return expand(path)
    try:
        reader = import_module(f"{__name__}.{extra}")
    except ModuleNotFoundError as error:
        advice = f'in derive\'s folder, run pip install ".[{extra}]"'
        raise InputError(
            f"{path}: it needs the {extra} extra, for {error.name}; {advice}"
        ) from None
    found: tuple[Source, list[str]] = reader.read_source(path)
    return found


def cut_out(path: Path, regions: Iterable[Region]) -> dict[Region, Picture]:
    """Pictures of parts of a PDF. There are none if the file has gone."""
    from derive.documents.pdf import pictures

    try:
        return pictures.cut_out(path, regions)
    except InputError:
        return {}
