"""A line's meaning and its symbols, in plain text."""

from collections.abc import Iterable
from dataclasses import replace

from derive.audit.bind.lines import Line
from derive.audit.claims import CRITERIA, Meaning
from derive.audit.evaluate import nodes
from derive.audit.verdict import Decision
from derive.latex import tree
from derive.symbolic.objectives import OBJECTIVES
from derive.symbolic.quantities import QUANTITIES


def subject(line: Line, meaning: Meaning) -> str:
    """What a line claims to be."""
    wrt = listed(text.lstrip("\\").strip("<>") for text in meaning.wrt)
    source = (
        f"({meaning.of})" if meaning.of in line.script.lines else _quantity(meaning.of, meaning)
    )
    text = {
        "derivative": f"the derivative of {'an expression' if meaning.equals else source} in {wrt}",
        "estimating_equation": f"an estimating equation of {source}",
        "estimator": f"the estimator of {wrt} from {source}",
        "expression": f"the value of {source}" if meaning.of else "an expression",
        "identity": "an identity",
        "posterior": "the posterior density",
        "normalised": source,
        "definition": "a definition",
        "unknown": "",
    }.get(meaning.kind, _quantity(meaning.kind, meaning))
    return "minus " * meaning.negated + "the expectation of " * meaning.expected + text


def meaning_of(decision: Decision) -> Meaning | None:
    """What a line was taken to be. A left side is named by what it has the value of."""
    hypothesis = decision.explanation.hypothesis
    if hypothesis is None or not (hypothesis.aim.side and decision.account):
        return hypothesis.aim.meaning if hypothesis else None
    trial, value = decision.account.trial, hypothesis.aim.value
    keys, negated = list[str](), isinstance(value, tree.Neg)
    value = value.children[0] if negated else value
    while isinstance(value, nodes.Slope):
        keys, value = [value.key, *keys], value.body
    if isinstance(value, tree.Call) and value.function == "log":
        base = trial.table.signature(value).base
        value = base if isinstance(base, nodes.Criterion) else value
    wrt = tuple(map(trial.line.spell, keys))
    if keys and isinstance(value, nodes.Reference):
        return Meaning("derivative", of=value.label, wrt=wrt, negated=negated)
    if keys and isinstance(value, nodes.Criterion):
        return replace(
            value.meaning, kind="derivative", of=value.meaning.kind, wrt=wrt, negated=negated
        )
    return decision.explanation.name or hypothesis.aim.meaning


def _quantity(kind: str | None, meaning: Meaning) -> str:
    title = OBJECTIVES[meaning.method].title
    if kind in QUANTITIES:
        has_order = meaning.at is not None and kind.endswith(("moment", "_entropy"))
        return f"the {QUANTITIES[kind].title}" + f" of order {meaning.at}" * has_order
    if kind not in CRITERIA:
        return title
    name = "censored " * (meaning.censoring != "none") + kind.replace("logl", "log-l")
    return f"the {name}" + f" of {title}" * (meaning.method != "mle")


def listed(words: Iterable[str]) -> str:
    *others, last = [*words] or [""]
    return f"{', '.join(others)} and {last}" if others else last


def names(line: Line, keys: Iterable[str]) -> str:
    return listed(line.letters.plain_name(key) for key in sorted(keys))


def cited(labels: Iterable[str]) -> str:
    return listed(f"({label})" for label in labels)
