"""A distribution that a manuscript states, as a family and in words."""

import re
from typing import Any

import numpy as np
import sympy as sp

from derive.audit.bind.lines import Script
from derive.audit.distributions.algebra import to_formula
from derive.audit.distributions.expansion import model_named
from derive.audit.distributions.model import Model
from derive.audit.evaluate import nodes
from derive.audit.evaluate.evaluator import Budget
from derive.audit.evaluate.floats import FloatEvaluator
from derive.audit.evaluate.points import Points, Setting, Variant
from derive.errors import InputError
from derive.latex.tree import Call
from derive.symbolic.family import Family, x


def as_family(script: Script, name: str, title: str) -> tuple[Family | None, dict[str, str]]:
    """The family, if a family file could hold it, with the LaTeX of its parameters."""
    model, roles, letters = (
        model_named(script, name),
        script.distributions[name].stated,
        script.letters,
    )
    names = {
        key: re.sub(r"\W+", "_", letters.plain_name(key), flags=re.ASCII).strip("_")
        for key in model.keys
    }
    symbols = {nodes.X: x} | {key: sp.Symbol(each) for key, each in names.items()}
    closed = (
        each for each in ("cdf", "sf") if each in roles and nodes.is_closed(model.function(each))
    )
    role = next(closed, next(iter(roles))).replace("loglikelihood", "pdf")
    parts = [to_formula(each, symbols) for each in (model.function(role), model.lower, model.upper)]
    if model.is_generic or None in parts:
        return None, {}
    support = f"({parts[1]}, {parts[2]})".replace("oo", "inf")
    module = re.sub(r"[^A-Za-z0-9]+", "_", title).strip("_0123456789")[:50] or "family"
    formula: dict[str, Any] = {role: parts[0]}
    ranges = {names[key]: str(each) for key, each in model.ranges}
    try:
        family = Family(module, ranges, support=support, **formula)
    except InputError:
        return None, {}
    return family, {each: letters.spell(key) for key, each in names.items()}


def described(script: Script, name: str) -> str:
    own = script.distributions[name]
    role, label = next(iter(own.stated.items()))
    ranges = ", ".join(f"{letter} in {each}" for letter, each in own.parameters.items())
    support = ", ".join(own.support).replace("\\infty", "inf")
    where = "over any baseline" if model_named(script, name).is_generic else f"on ({support})"
    origin = f"the {role.replace('_', ' ')} in ({label}){' as mended' if own.mended else ''}"
    return f"The family is from {origin}, {where}{', with ' if ranges else ''}{ranges}.".replace(
        "\\", ""
    )


def may_be_redundant(model: Model) -> bool:
    """A screen in floats: whether some change of the parameters leaves the density as it is."""
    point = Points("i", "i").get(Setting(model.population), 3, Variant.PLAIN, Budget())
    if point is None or len(model.keys) < 2:
        return False
    floats, sample = FloatEvaluator(Budget(), {}), point[nodes.SAMPLE][1:-1]
    scores = [nodes.Slope(key, Call("log", (model.function("pdf"),))) for key in model.keys]
    rows = np.array([[floats(each, {**point, nodes.X: at}) for each in scores] for at in sample])
    return bool(np.isfinite(rows).all() and np.linalg.matrix_rank(rows, 1e-7) < len(scores))
