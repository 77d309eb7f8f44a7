"""The values that a line may have, given what it is taken to be."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from derive.audit.bind.lines import Line
from derive.audit.claims import Meaning
from derive.audit.distributions.expansion import Expansion, World
from derive.audit.distributions.expectations import Prior
from derive.audit.distributions.model import Model, number
from derive.audit.distributions.signatures import signature
from derive.audit.distributions.standing import Roles, Standings
from derive.audit.distributions.truths import source, truth
from derive.audit.evaluate import allowances as allow
from derive.audit.evaluate import nodes
from derive.audit.evaluate.allowances import Allowance
from derive.audit.evaluate.nodes import ONE, ZERO, Criterion, Quantity, Variable, difference
from derive.audit.evaluate.points import interval_ends
from derive.latex.tree import Div, Neg, Node, Number


@dataclass(frozen=True, eq=False)
class Aim:
    """One way in which a line can be true to a meaning."""

    meaning: Meaning
    value: Node
    world: World
    #: Ways of differing from the value that leave the line equivalent.
    allowances: tuple[Allowance, ...] = ()
    #: What must be zero at a point for the claim to apply there.
    constraints: tuple[Node, ...] = ()
    note: str = ""
    #: The number of the line's own side that the value is, if it is one.
    side: int = 0
    #: The function of the variable that a letter stands for, in a step towards a quantile.
    level: Node | None = None

    @property
    def about(self) -> str:
        return self.world.model.name


@dataclass(frozen=True)
class Form:
    """What the aims of a meaning depend on in a line, besides the roles of its letters."""

    has_zero: bool
    is_proportional: bool

    @classmethod
    def of(cls, line: Line) -> "Form":
        sides = line.sides
        return cls(any(s.is_zero for s in sides), any(s.relation == "propto" for s in sides))


def prior_of(line: Line, text: str, model: Model, likelihood: Meaning, roles: Roles) -> Prior:
    helper, ranges = line.script.helper(text, line), dict(model.ranges)
    formals = (getattr(each, "key", "") for name in helper.names[:1] for each in name.formals)
    keys = tuple(key for key in formals if key in ranges)
    ends = (tuple(map(_end, interval_ends(str(ranges[key])))) for key in keys)
    density, data = nodes.Reference(helper.label), source(line, likelihood, roles)
    return Prior(keys, tuple((a, b) for a, b in ends), density, data, text)


def _end(value: float) -> Node:
    if abs(value) < 1e300:
        return number(value)
    return nodes.INFINITY if value > 0 else Neg(nodes.INFINITY)


def aims(
    line: Line, standings: Standings, meaning: Meaning, world: World, roles: Roles
) -> Iterator[Aim]:
    if meaning.kind in ("estimating_equation", "estimator"):
        yield from _estimating_aims(line, meaning, world, roles)
    if meaning.kind == "normalised":
        yield Aim(meaning, ONE, world)
    if (value := truth(line, meaning, roles)) is None:
        return
    aim = with_allowances(line, standings, Aim(meaning, value, world))
    yield aim
    if meaning.kind == "kurtosis":
        yield replace(aim, value=difference(value, Number("3")), note="It is the excess kurtosis.")
    if isinstance(value, Quantity) and value.name == "variate" and value.argument:
        yield replace(aim, value=replace(value, argument=difference(ONE, value.argument)))


def with_allowances(line: Line, standings: Standings, aim: Aim) -> Aim:
    return replace(aim, allowances=_allowances(line, standings, aim))


def _allowances(line: Line, standings: Standings, aim: Aim) -> tuple[Allowance, ...]:
    value, form = aim.value, Form.of(line)
    is_chained = isinstance(value, Div) and isinstance(value.numerator, nodes.Slope)
    claim = signature(line.script, standings, value.children[0] if is_chained else value)
    parameters = aim.world.model.keys or line.letters.values
    is_score = len(claim.keys) == 1 and claim.keys[0] in parameters
    is_criterion = isinstance(claim.base, Criterion)
    if is_score and (is_criterion or _is_own_objective(line, standings, claim.base, aim.world)):
        return (allow.CONSTANT_FACTOR, allow.DATA_FREE_FACTOR)[: 1 + form.has_zero]
    if aim.meaning.kind == "posterior":
        return (allow.SCALED_LIKELIHOOD,) if form.is_proportional else ()
    if not isinstance(claim.base, Criterion) or claim.keys:
        is_free = form.is_proportional or (form.has_zero and len(claim.keys) == 1)
        return (allow.PROPORTIONAL,) if is_free else ()
    if claim.base.meaning.kind == "likelihood":
        return (allow.SCALED_LIKELIHOOD,)
    is_likelihood = claim.base.meaning.kind == "loglikelihood"
    return (allow.CONSTANT_TERM, allow.SCALED_OBJECTIVE)[: 1 if is_likelihood else 2]


def _is_own_objective(line: Line, standings: Standings, base: Node, world: World) -> bool:
    """Whether something is a function of the whole sample that the paper itself defines."""
    if not isinstance(base, nodes.Reference) or not line.script[base.label].is_unclaimed:
        return False
    keys = nodes.free_keys(Expansion(line.script, standings, world)(base))
    has_sample = any(key == nodes.SAMPLE or key.endswith("_") for key in keys)
    return has_sample and not keys & {nodes.X, line.letters.index}


def _estimating_aims(line: Line, meaning: Meaning, world: World, roles: Roles) -> Iterator[Aim]:
    """An estimating equation is a multiple of a score or, rearranged, holds at the estimate."""
    model, objective = world.model, source(line, meaning, roles)
    named = [line.variable(text)[0] for text in meaning.wrt]
    free = [key for key in model.keys or named if key not in model.bounding]
    constraints: tuple[Node, ...] = tuple(nodes.Slope(key, objective) for key in free)
    if meaning.method == "moments" and meaning.of is None:
        constraints = model.moment_equations()
    elif meaning.kind == "estimating_equation":
        factors = allow.CONSTANT_FACTOR, allow.DATA_FREE_FACTOR
        for key in named or model.keys:
            yield Aim(meaning, nodes.Slope(key, objective), world, factors)
    value: Node = ZERO
    if meaning.kind == "estimator":
        value = line.variable(meaning.wrt[0])[1] or Variable(named[0])
    if meaning.method != "moments" and len(named) == 1 and len(free) > 1:
        # One equation is far easier to satisfy than all, and is usually the one that was solved.
        yield Aim(meaning, value, world, constraints=(nodes.Slope(named[0], objective),))
    if constraints:
        yield Aim(meaning, value, world, constraints=constraints)
