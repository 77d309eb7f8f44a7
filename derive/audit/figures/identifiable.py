"""The claim that different values of the parameters give different distributions."""

from dataclasses import replace

from derive.audit.distributions.expansion import model_named
from derive.audit.distributions.families import may_be_redundant
from derive.audit.figures.entry import Entry
from derive.audit.figures.evidence import Evidence, confirmed
from derive.audit.findings import Finding, Witness
from derive.symbolic.identifiability import Direction, redundancy


class Identifiable:
    subject = "the parameters are identifiable"

    def __init__(self, entry: Entry) -> None:
        entry.allow()

    def check(self, evidence: Evidence) -> Finding:
        return identifiability(evidence)


def identifiability(evidence: Evidence) -> Finding:
    found = redundancy(evidence.family)
    count = len(evidence.family.parameters)
    if not found.directions:
        return confirmed(
            f"The information has full rank ({count}) at random points, so the parameters are "
            "locally identifiable. Distant values may still give the same distribution."
        )
    estimable = " and ".join(map(str, found.estimable))
    explanation = (
        f"The family is not identifiable: the information has rank {found.rank}, not {count}, "
        "at every point tried. From the witness, the distribution does not change in the "
        f"direction {' or '.join(map(_described, found.directions))}."
    )
    if len(found.estimable) == found.rank > 0:
        explanation += f" Only {estimable} can be estimated."
    point = {symbol.name: float(value) for symbol, value in found.point.items()}
    witness = Witness(point, (), f"rank {count}", f"rank {found.rank}")
    return evidence.fault(explanation, witness)


def redundant_parameters(evidence: Evidence) -> Finding | None:
    """The finding on a manuscript's family, if it has more parameters than can be estimated."""
    paper = evidence.paper
    if paper.family is None or not paper.distributions or not paper.distributions[0].members[1:]:
        return None
    name = paper.distributions[0].name
    script, model = evidence.auditor.script, model_named(evidence.auditor.script, name)
    meanings = (each.meaning for each in evidence.auditor.standings.values() if each.about == name)
    varied = {script.letters.key(text) for each in meanings if each for text in each.wrt}
    # A letter that no score is taken in may be a known constant, such as a quantile's level.
    if not (set(model.keys) <= varied and may_be_redundant(model)):
        return None
    found = identifiability(evidence)
    label, said = f"parameters of {name}", f"A parameter is redundant. {found.explanation}"
    named = replace(found, label=label, subject=Identifiable.subject, explanation=said)
    return named if found.is_fault else None


def _described(direction: Direction) -> str:
    steps = {s.name: float(step) for s, step in direction.items() if abs(step) > 1e-15}
    return f"({', '.join(steps)}) = ({', '.join(f'{step:.4g}' for step in steps.values())})"
