"""Reading claims files. docs/claims.md describes the format."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any, get_args

from derive.audit import claims
from derive.audit.bind.letters import Letters, read_letter
from derive.audit.bind.lines import EQREF, Line, Script
from derive.audit.claims import Claim, Condition, Distribution, Meaning, Notation, Paper
from derive.audit.claimswriter import dump_paper
from derive.errors import InputError
from derive.families import FAMILIES
from derive.files import read_toml, suggestion
from derive.latex import read_expression
from derive.symbolic.family import DEFINITIONS, Family
from derive.symbolic.familyfile import family_from_table, named_family
from derive.symbolic.objectives import OBJECTIVES
from derive.symbolic.quantities import QUANTITIES
from derive.symbolic.ranges import Range
from derive.symbolic.turns import in_turn
from derive.symbolic.validity import check_distribution
from derive.tables import Table, at, number, one_of

__all__ = ["dump_paper", "load_paper"]

_FILE_KEYS = (
    "format",
    "name",
    "title",
    "citation",
    "notes",
    "family",
    "notation",
    "equation",
    "data",
    "figure",
    "distribution",
    "background",
)
_NOTATION_KEYS = tuple(each.name for each in fields(Notation))
_MEANING_KEYS = ("is", *(each.name for each in fields(Meaning)[1:]))
_CLAIM_KEYS = ("label", "latex", "or", *(each.name for each in fields(Claim)[4:] if each.compare))
_DISTRIBUTION_KEYS = tuple(each.name for each in fields(Distribution))
_CALLABLE = (*claims.FUNCTIONS, *claims.TRANSFORMS)
_NEEDS = {"derivative": ("wrt",), "estimator": ("wrt",), "normalised": ("of",)}
_STATED = {"expression": "an expression", "derivative": "a derivative"}
_SOURCED = ("derivative", "estimating_equation", "estimator", "expression")


def _table(values: Mapping[str, Any], place: str, keys: Collection[str]) -> Table:
    table = Table(values, place)
    table.allow(*keys)
    return table


def _conditions(table: Table, key: str = "assume") -> dict[str, Condition]:
    inner = table.inner(key)
    return {name: _condition(inner, name) for name in inner.values}


def _condition(table: Table, key: str) -> Condition:
    value = table.values[key]
    with table.at(key):
        if isinstance(value, str):
            Range.parse(value)
            return value
        return tuple(map(number, value if isinstance(value, list) and value else [value]))


@in_turn()
def load_paper(path: str | Path) -> Paper:
    """The paper that a claims file describes."""
    path = Path(path)
    file = _table(read_toml(path), str(path), _FILE_KEYS)
    file.need("format", int)
    file.check_format()
    family = _family(file, path)
    background, tables = (
        [
            _equation(table, f"{path}: {key}", n)
            for n, table in enumerate(file.several(key, dict), 1)
        ]
        for key in ("background", "equation")
    )
    paper = Paper(
        name=file.get("name", str, path.stem),
        family=family,
        notation=_notation(
            _table(file.get("notation", dict, {}), f"{path}: notation", _NOTATION_KEYS), family
        ),
        claims=tuple(map(_claim, tables)),
        title=file.get("title", str, ""),
        citation=file.get("citation", str, ""),
        notes=file.several("notes", str),
        source=path,
        data=file.get("data", dict, {}),
        figures=file.several("figure", dict),
        distributions=tuple(
            _distribution(_table(each, f"{path}: distribution number {n}", _DISTRIBUTION_KEYS))
            for n, each in enumerate(file.several("distribution", dict), 1)
        ),
        background=tuple(map(_claim, background)),
    )
    if not paper.claims and not paper.figures:
        raise InputError(f"{path}: there is nothing to audit; add an [[equation]] table")
    _check_links(paper, [*background, *tables])
    return paper


def _family(file: Table, path: Path) -> Family | None:
    given = file.values.get("family")
    if given is None and any("uses" in each for each in file.several("equation", dict)):
        return None
    if isinstance(given, dict):
        family = family_from_table(given, f"{path}: family", path.parent)
    elif (name := file.need("family", str)) in FAMILIES:
        return FAMILIES[name]
    else:
        with file.at("family"):
            family = named_family(name, path.parent)
    with file.at("family"):
        check_distribution(family)
    return family


def _distribution(table: Table) -> Distribution:
    stated, ends = table.texts("stated", DEFINITIONS), table.several("support", str)
    if not stated:
        raise table.error("stated", 'expected the label of a line, such as { pdf = "1" }')
    if len(ends) not in (0, 2):
        raise table.error("support", "expected its two ends")
    with table.at("support"):
        for end in ends:
            read_expression(end)
    with table.at("parameters"):
        for letter, interval in table.texts("parameters").items():
            read_letter(letter)
            Range.parse(interval)
    return Distribution(
        table.need("name", str),
        stated,
        table.texts("parameters"),
        ends or Distribution.support,
        table.get("reading", int, 0),
        table.get("baseline", str),
        table.get("mended", str),
        table.several("members", str),
    )


def _notation(table: Table, family: Family | None) -> Notation:
    functions = table.texts("functions")
    with table.at("functions"):
        for quantity in functions.values():
            one_of(quantity, _CALLABLE)
    own = [parameter.name for parameter in family.parameters] if family else None
    notation = Notation(
        variables=table.several("variables", str) if "variables" in table.values else ("x",),
        parameters=table.texts("parameters", own),
        size=table.get("size", str, Notation.size),
        index=table.get("index", str, Notation.index),
        functions=functions,
        design=table.texts("design", claims.DESIGN_ROLES),
        assume=_conditions(table),
        where=table.several("where", str),
        baseline=table.get("baseline", str),
        symbols=table.several("symbols", str),
        arguments=table.several("arguments", str),
    )
    try:
        letters = Letters(family, notation)
        for name in notation.assume:
            letters.key(name)
    except InputError as error:
        raise InputError(f"{table.place}: {error}") from None
    return notation


def _equation(values: Mapping[str, Any], place: str, count: int) -> Table:
    label = values.get("label")
    place += f" {label!r}" if isinstance(label, str) else f" number {count}"
    return _table(values, place, (*_CLAIM_KEYS, *_MEANING_KEYS))


def _claim(table: Table) -> Claim:
    if "reading" in table.values and "damage" not in table.values:
        raise InputError(f'{table.place}: a reading needs its reason; add damage = "…"')
    latex = {key: table.get(key, str) for key in ("latex", "reading")}
    for key, text in latex.items():
        if text and set(text) & set("\b\f"):
            raise InputError(
                f"{table.place}: {key}: write LaTeX in single quotes, where a backslash is kept"
            )
    return Claim(
        label=table.need("label", str),
        latex=table.need("latex", str),
        meaning=_meaning(table),
        alternatives=_meanings(table, "or"),
        tentative=table.get("tentative", bool, False),
        damage=table.get("damage", str),
        reading=latex["reading"],
        sides=table.several("sides", int),
        follows=table.several("follows", str),
        assume=_conditions(table),
        where=table.several("where", str),
        expectation=table.choice("expectation", get_args(claims.Expectation)),
        note=table.get("note", str),
        line=table.get("line", int),
        file=table.get("file", str),
        page=table.get("page", int),
        guesses=_meanings(table, "guesses"),
        also=(*_meanings(table, "also"), None)[0],
        about=table.several("about", str),
        untied=table.get("untied", int, 0),
        uses=table.several("uses", str) if "uses" in table.values else None,
        names={
            latex: _named(table.inner("names").inner(latex))
            for latex in table.inner("names").values
        },
        design=table.texts("design", claims.DESIGN_ROLES),
        priors=table.several("priors", str),
        special=_conditions(table, "special"),
        aside=table.get("aside", bool, False),
    )


def _meanings(table: Table, key: str) -> tuple[Meaning, ...]:
    tables = (
        _table(each, f"{table.place}: {key}", _MEANING_KEYS) for each in table.several(key, dict)
    )
    return tuple(map(_meaning, tables))


def _named(table: Table) -> Meaning:
    table.allow("is", "of", "at")
    table.need("is", str)
    return Meaning(table.choice("is", QUANTITIES), of=table.get("of", str), at=table.get("at", str))


def _meaning(table: Table) -> Meaning:
    table.need("is", str)
    kind = table.choice("is", claims.KINDS)
    _check_keys_of(kind, table)
    is_likelihood = {kind, table.get("of", str)} & {"likelihood", "loglikelihood"}
    methods = [name for name, each in OBJECTIVES.items() if each.is_likelihood or not is_likelihood]
    method = table.choice("method", methods, "mle")
    known = [each.symbol.name for group in OBJECTIVES[method].options.values() for each in group]
    options = table.get("options", dict, {})
    if options and not known:
        raise InputError(f"{table.place}: options: the method {method} has none")
    table.inner("options").allow(*known)
    with table.at("options"):
        values = tuple((k, v if isinstance(v, str) else number(v)) for k, v in options.items())
    return Meaning(
        kind,
        of=table.get("of", str),
        wrt=table.several("wrt", str),
        at=str(table.values["at"]) if type(table.values.get("at")) is int else table.get("at", str),
        equals=table.get("equals", str),
        method=method,
        options=values,
        censoring=table.choice(
            "censoring", get_args(claims.Censoring) if method == "mle" else ["none"], "none"
        ),
        negated=table.get("negated", bool, False),
        expected=table.get("expected", bool, False),
        rank=table.get("rank", str),
        given=tuple(table.texts("given").items()),
        against=tuple(table.texts("against").items()),
    )


def _check_keys_of(kind: str, table: Table) -> None:
    given = {key for key, value in table.values.items() if value != []}
    for key in _NEEDS.get(kind, ()):
        if key not in given:
            raise InputError(f"{table.place}: is = {kind!r} needs the key {key!r}")
    if kind in _STATED and len(given & {"of", "equals"}) != 1:
        raise InputError(f"{table.place}: {_STATED[kind]} needs either 'equals' or 'of'")
    unused = {
        "of": kind not in (*_SOURCED, "normalised"),
        "wrt": kind not in (*_SOURCED[:3], *claims.CRITERIA),
        "equals": kind not in _STATED,
    }
    for key in given:
        if unused.get(key):
            raise InputError(f"{table.place}: the key {key!r} does not go with is = {kind!r}")


def _check_links(paper: Paper, tables: list[Table]) -> None:
    """Refuse what would otherwise surface as a puzzling verdict."""
    script = Script(paper)
    seen = [line.label for line in script.printed]
    for place, table in enumerate(tables):
        if seen.index(seen[place]) != place:
            raise InputError(f"{table.place}: another equation has the same label")
    for each in paper.distributions:
        with at(f"{paper.source}: distribution {each.name!r}"):
            _check_labels(each.labels, seen)
            if each.baseline is not None:
                plain = [other.name for other in paper.distributions if other.baseline is None]
                one_of(each.baseline, plain)
    for line, table in zip(script.printed, tables, strict=True):
        claim, labels = line.claim, [label for label in seen if label != line.label]
        sources = [each.of for each in (*line.meanings, *claim.guesses) if each.of]
        owners = [each.of for each in claim.names.values() if each.of]
        for key, used, known in (
            ("follows", claim.follows, labels),
            ("uses", claim.uses or (), labels),
            ("of", sources, [*labels, *claims.QUANTITIES]),
            ("names", owners, [*seen, claims.BASELINE]),
        ):
            with table.at(key):
                _check_labels(used, known)
        with table.at("about"):
            for name in filter(None, claim.about):
                one_of(name, script.distributions)
    for line, table in zip(script.printed, tables, strict=True):
        _check_latex(line, table)


def _check_labels(used: Iterable[str], labels: Collection[str]) -> None:
    for label in used:
        if label not in labels:
            advice = f"; {suggestion(label, labels)}" if 0 < len(labels) < 12 else ""
            raise InputError(f"no other equation has the label {label!r}{advice}")


def _check_latex(line: Line, table: Table) -> None:
    """The printed equation may be unreadable, but what the file says about it may not."""
    claim, script = line.claim, line.script
    with table.at("assume"):
        for name in claim.assume:
            script.letters.key(name)
    for meaning in line.meanings:
        with table.at("wrt"):
            _check_variables(line, meaning)
        for key, text in (("at", meaning.at), ("equals", meaning.equals)):
            with table.at(key):
                _check_labels(EQREF.findall(text or ""), script.lines)
                if text is not None:
                    line.read(text)
    with table.at("where"):
        for text in claim.where:
            _check_labels(EQREF.findall(text), script.lines)
            if len(script.helper(text, line).sides) < 2 or not script.helper(text, line).readings:
                raise InputError(f"{text!r} cannot be read as a name, '=' and a formula")
    with table.at("sides"):
        if (
            claim.sides
            and line.equations
            and not set(claim.sides) <= {side.number for side in line.sides}
        ):
            raise InputError(f"the equation has sides 1 to {len(line.sides)}")


def _check_variables(line: Line, meaning: Meaning) -> None:
    letters = line.letters
    for text in meaning.wrt if line.claim.uses is None else ():
        if text.isalpha() and len(text) > 1:
            one_of(text, letters.parameters)
        if (
            line.variable(text)[0] not in letters.parameters.values()
            and meaning.kind != "derivative"
        ):
            one_of(text, letters.parameters)
