"""What a paper prints and what it says that each line is. No verdict is recorded here."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from derive.documents import Region
from derive.latex import Bound
from derive.symbolic.censoring import Censoring as Censoring
from derive.symbolic.family import Family
from derive.symbolic.quantities import QUANTITIES as _DEFINED

Expectation = Literal["integral", "mean", "sum"]

#: An interval such as "(-2, -0.5)", or the values that a symbol may take.
Condition = str | tuple[float, ...]

EQREF = re.compile(r"\\eqref\{([^{}]*)\}")

#: In the place of a label: the unspecified distribution that a generator is stated over.
BASELINE = "baseline"

#: Functions of the variable alone.
FUNCTIONS = tuple(
    name for name, q in _DEFINED.items() if q.of_variable and not (q.usual or q.is_ranked)
)
#: Functions of a probability, an order or the argument of a transform.
TRANSFORMS = tuple(name for name, q in _DEFINED.items() if q.usual)
#: Functions of the parameters and a sample.
CRITERIA = ("likelihood", "loglikelihood", "objective")
QUANTITIES = (*_DEFINED, *CRITERIA)
RELATIONS = ("derivative", "estimating_equation", "estimator", "expression", "identity")
#: Kinds under which a line has no value but the one that it prints.
UNCLAIMED = ("definition", "unknown")
KINDS = (*QUANTITIES, *RELATIONS, "posterior", "normalised", *UNCLAIMED)


@dataclass(frozen=True)
class Meaning:
    """What an equation claims to be. docs/claims.md describes each kind and its fields."""

    kind: str
    #: The label of another equation or, failing that, the name of a quantity.
    of: str | None = None
    #: Parameters by their name in the family; any other symbol, or a function of one, in LaTeX.
    wrt: tuple[str, ...] = ()
    #: The argument of a quantity in LaTeX, such as the order of a moment.
    at: str | None = None
    #: The value of an expression in LaTeX, in which \eqref{label} is another equation's value.
    equals: str | None = None
    method: str = "mle"
    #: Numbers, or the paper's letters for them in LaTeX.
    options: tuple[tuple[str, float | str], ...] = ()
    censoring: Censoring = "none"
    negated: bool = False
    #: The claim is about the expectation over samples, as in Fisher's information.
    expected: bool = False
    #: The rank of an order statistic in LaTeX, where `at` is the order of its moment.
    rank: str | None = None
    #: LaTeX in the place of parameters, by their names: each observation's own in a regression,
    #: or the strength's. `against` has the stress's.
    given: tuple[tuple[str, str], ...] = ()
    against: tuple[tuple[str, str], ...] = ()


@dataclass(frozen=True)
class Binding:
    """One way to take the names in a line, with the fields of a `Claim` that say so."""

    uses: tuple[str, ...] = ()
    names: Mapping[str, Meaning] = field(default_factory=dict)
    where: tuple[str, ...] = ()
    bits: float = 0


@dataclass(frozen=True)
class Context:
    """What a manuscript shows around a line. It makes meanings cheaper, and decides nothing."""

    #: The rank of the line in the document, and of its display and its section.
    number: int = 0
    display: int = 0
    section: int = 0
    #: The topics of `bind/cues.toml` that its sentence names, and that the text around it does.
    said: tuple[str, ...] = ()
    nearby: tuple[str, ...] = ()
    #: The inequalities of the line and then of each neighbour, nearest first.
    bounds: tuple[tuple[Bound, ...], ...] = ()
    #: The first is the one that the claim holds.
    bindings: tuple[Binding, ...] = ()


@dataclass(frozen=True)
class Claim:
    """One printed equation."""

    label: str
    latex: str
    meaning: Meaning
    #: Other things that the equation may mean. It is wrong only if it fails as each of them.
    alternatives: tuple[Meaning, ...] = ()
    #: The meaning is only a cue, and the line is whatever its value shows it to be.
    tentative: bool = False
    #: What is damaged in the copy. Without a reading, the equation is unreadable.
    damage: str | None = None
    reading: str | None = None
    #: Which sides of a chain of equalities to check, from 1. By default, all that are formulas.
    sides: tuple[int, ...] = ()
    follows: tuple[str, ...] = ()
    #: Conditions on symbols, by their LaTeX.
    assume: Mapping[str, Condition] = field(default_factory=dict)
    #: Definitions such as "u = F(x)" that hold for this equation alone.
    where: tuple[str, ...] = ()
    #: What E[…] stands for. By default, what it does in the equation that this one is `of`.
    expectation: Expectation | None = None
    note: str | None = None
    line: int | None = None
    file: str | None = None
    #: Further meanings to try. Like `tentative`, they leave the meaning open.
    guesses: tuple[Meaning, ...] = ()
    #: A meaning that it is compared with besides, for a note.
    also: Meaning | None = None
    #: The distributions that it may be about, likeliest first. By default, the paper's family.
    about: tuple[str, ...] = ()
    #: How many of the last of those only have its letters, and are unlikely.
    untied: int = 0
    #: The labels of the lines whose names it uses. By default, the nearest of each name.
    uses: tuple[str, ...] | None = None
    #: Letters that stand for a quantity here, which may be `of` a line's distribution.
    names: Mapping[str, Meaning] = field(default_factory=dict)
    #: As in `Notation`, for this line and those that come from it.
    design: Mapping[str, str] = field(default_factory=dict)
    #: The priors that it may be under, such as "p(a) = 1/a".
    priors: tuple[str, ...] = ()
    #: The values, by LaTeX, of a special case that it may be.
    special: Mapping[str, Condition] = field(default_factory=dict)
    #: It is there for the sake of other lines, and gets a finding only if it is decided.
    aside: bool = False
    page: int | None = None
    #: Where a PDF prints it. A claims file does not keep them.
    regions: tuple[Region, ...] = field(default=(), compare=False)
    context: Context = field(default=Context(), compare=False)

    @property
    def references(self) -> list[str]:
        """The labels, among other words, of all the lines that it rests on."""
        meanings = (self.meaning, *self.names.values())
        cited = EQREF.findall(" ".join([self.meaning.equals or "", *self.priors]))
        return [*(self.uses or ()), *self.follows, *(m.of for m in meanings if m.of), *cited]

    @property
    def is_open(self) -> bool:
        """Whether it is for the audit to find what the line means."""
        return self.tentative or bool(self.guesses)

    @property
    def text(self) -> str:
        """The LaTeX that is audited, to which the spans of a finding refer."""
        return self.latex if self.reading is None else self.reading


@dataclass(frozen=True)
class Notation:
    """The paper's letters, each in LaTeX."""

    #: Letters of the variable. With a subscript, each is also an observation. Without any, and
    #: without a `size`, each line's letters get their roles by value.
    variables: tuple[str, ...] = ("x",)
    #: By name in the family. One left out is written as its name: alpha as \alpha, b as b.
    parameters: Mapping[str, str] = field(default_factory=dict)
    size: str = "n"
    index: str = "i"
    #: The quantity that each function letter stands for, such as {"F": "cdf"}.
    functions: Mapping[str, str] = field(default_factory=dict)
    #: The letter of each part of a sampling design, by its name in `DESIGN_ROLES`.
    design: Mapping[str, str] = field(default_factory=dict)
    assume: Mapping[str, Condition] = field(default_factory=dict)
    #: Definitions that the paper uses without printing them as equations.
    where: tuple[str, ...] = ()
    #: The letter of an unspecified baseline's parameters.
    baseline: str | None = None
    #: Other letters that stand for numbers, so that a bracket after one is a factor.
    symbols: tuple[str, ...] = ()
    #: Where there are no `variables`, the letters that are likeliest to be one.
    arguments: tuple[str, ...] = ()


DESIGN_ROLES = ("event", "failures", "limit", "removals", "weight", "set_size", "cycles")


@dataclass(frozen=True)
class Distribution:
    """A family that the paper's own lines state."""

    name: str
    #: The label of the line that gives each of its functions. The first defines it.
    stated: Mapping[str, str]
    #: The range of each parameter, by its LaTeX.
    parameters: Mapping[str, str] = field(default_factory=dict)
    #: Its ends in LaTeX.
    support: tuple[str, ...] = ("0", r"\infty")
    #: Which reading of the defining line is meant, from 0.
    reading: int = 0
    #: The distribution that is put in the place of an unspecified baseline.
    baseline: str | None = None
    #: The defining line after the edit that makes it valid, if it is not as printed.
    mended: str | None = None
    #: The labels of all the lines that have the value of one of its functions.
    members: tuple[str, ...] = ()

    @property
    def labels(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys([*self.stated.values(), *self.members]))


@dataclass(frozen=True)
class Paper:
    """A family, and the equations printed about it in their order."""

    name: str
    #: None if its lines need no family, or are all `about` one of `distributions`.
    family: Family | None
    notation: Notation = field(default_factory=Notation)
    claims: tuple[Claim, ...] = ()
    title: str = ""
    citation: str = ""
    notes: tuple[str, ...] = ()
    source: Path | None = None
    #: The [data] and [[figure]] tables as written. The audit of figures reads and checks them.
    data: Mapping[str, Any] = field(default_factory=dict)
    figures: tuple[Mapping[str, Any], ...] = ()
    distributions: tuple[Distribution, ...] = ()
    #: Lines from elsewhere in the document that the claims rest on. They get no finding.
    background: tuple[Claim, ...] = ()
