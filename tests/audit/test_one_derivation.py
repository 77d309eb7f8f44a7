"""The audit's targets, the symbolic derivation and the generated kernels have the same values."""

from dataclasses import replace

import numpy as np
import pytest
from modules import module

from derive import FAMILIES, OBJECTIVES, derivation
from derive.audit.bind.lines import Script
from derive.audit.claims import Claim, Meaning, Notation, Paper
from derive.audit.evaluate import nodes
from derive.audit.evaluate.evaluator import Budget
from derive.audit.evaluate.floats import FloatEvaluator
from derive.audit.evaluate.points import MAX_POINTS, Points, Variant
from derive.audit.match.hypotheses import Hypotheses
from derive.audit.match.targets import Table
from derive.symbolic.vectorised import NUMPY

MULTIPLIERS = {"lambda_1": -0.75, "lambda_2": -1.25}
SCHEMES = ("right", "type1", "type2", "progressive")


class Audited:
    """What the audit holds a line to, at one of its own test points."""

    def __init__(self, family, meaning):
        self.family, self.meaning = family, meaning
        line, target = self.target(meaning)
        points = Points(line.letters.index, line.letters.rank)
        # The first point at which it has a value: a moment may be infinite at some.
        for number in range(1, MAX_POINTS):
            self.point = points.get(target.setting, number, Variant.PLAIN, Budget())
            if np.isfinite(self.value()):
                break
        self.parameters = [self.point[key] for key in target.world.model.keys]
        self.sample = self.column(nodes.SAMPLE)

    def column(self, key):
        return np.array(self.point[key][1:-1])

    def target(self, meaning):
        paper = Paper("test", self.family, Notation(), (Claim("1", "Q = 1", meaning),))
        table = Table(Script(paper))
        first = next(Hypotheses(table, table.script["1"]).below(np.inf))
        return first.frame.line, table.target(first.frame, first.aim, first.aim.world)

    def value(self, *wrt):
        slope = replace(self.meaning, kind="derivative", of=self.meaning.kind, wrt=wrt)
        _, target = self.target(slope if wrt else self.meaning)
        return FloatEvaluator(Budget(), {})(target.value, self.point)

    def derivatives(self):
        names = [each.name for each in self.family.parameters]
        hessian = [[self.value(a, b) for b in names] for a in names]
        return self.value(), [self.value(a) for a in names], hessian


def assert_same(found, expected, label):
    for actual, desired in zip(found, expected, strict=True):
        floor = 1e-7 * np.abs(desired).max()
        np.testing.assert_allclose(actual, desired, rtol=1e-6, atol=floor, err_msg=label)


def check_objective(name, method):
    is_entropy = method == "entropy"
    options = {"multipliers": tuple(MULTIPLIERS.values())} if is_entropy else {}
    stated = tuple(MULTIPLIERS.items()) if is_entropy else ()
    audited = Audited(FAMILIES[name], Meaning("objective", method=method, options=stated))
    at, sample = audited.parameters, audited.sample
    kernels = module(name).objective(method, sample, **options).derivatives(at)
    assert_same(audited.derivatives(), kernels, method)
    shown = derivation(FAMILIES[name], method)
    # Its derivatives are sympy's own, so the value shows that it is the same objective.
    value = NUMPY.evaluate(shown.value, shown._bind(at, sample, options, float))
    assert value == pytest.approx(kernels[0], rel=1e-7), method


def censored_rows(audited):
    """The sample of a scheme as times, events and weights, from the scheme's description."""
    times, size, seen = audited.sample, len(audited.sample), audited.point[nodes.FAILURES]
    failures = [(time, 1, 1) for time in times[:seen]]
    match audited.meaning.censoring:
        case "right":
            return [(t, d, 1) for t, d in zip(times, audited.column(nodes.EVENT), strict=True)]
        case "type1":
            return [*failures, (audited.point[nodes.LIMIT], 0, size - seen)]
        case "type2":
            return [*failures, (times[seen - 1], 0, size - seen)]
    removals = zip(times, audited.column(nodes.REMOVALS), strict=True)
    return [*failures, *((time, 0, count) for time, count in removals if count)]


def check_censoring(name, scheme):
    audited = Audited(FAMILIES[name], Meaning("loglikelihood", censoring=scheme, negated=True))
    times, events, weights = zip(*censored_rows(audited), strict=True)
    objective = module(name).objective("mle", times, event=events, weight=weights)
    assert_same(audited.derivatives(), objective.derivatives(audited.parameters), scheme)


@pytest.mark.parametrize("name", FAMILIES)
def test_every_method_and_censoring_scheme(name):
    for method in sorted(OBJECTIVES.keys() - module(name).MODEL.refusals.keys()):
        check_objective(name, method)
    for scheme in SCHEMES:
        check_censoring(name, scheme)
