"""The ways to read a line: which distribution it is about, and what its letters are."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from derive.audit.bind.checks import Check
from derive.audit.bind.cues import LETTERS
from derive.audit.bind.lines import Line
from derive.audit.bind.sides import arguments_of, symbols_in
from derive.audit.claims import Censoring, Condition, Distribution
from derive.audit.distributions.expansion import World, model_named
from derive.audit.distributions.model import ANY_MODEL, Model
from derive.audit.distributions.standing import Roles
from derive.audit.evaluate import nodes as n
from derive.audit.evaluate.evaluator import Budget
from derive.audit.evaluate.points import Setting, Variant, interval_ends
from derive.audit.match import costs
from derive.audit.match.hypothesis import valued
from derive.audit.match.targets import WHOLE, Frame, Table, arbitrary
from derive.latex import tree
from derive.latex.tree import Node

_MAX_FRAMES, _MAX_MODELS, _BEAM = 10, 4, 24
#: How many bits dearer than the cheapest a frame may be.
_REACH = 7.5
#: The roles that the letters of a formula without a sample may have together.
_SHAPES = [
    frozenset(each)
    for each in (
        *((), (n.X,), (n.ARGUMENT,), (n.SIZE,), (n.FAILURES,), (n.FAILURES, n.SIZE)),
        *((n.X, n.ARGUMENT), (n.X, n.SIZE), (n.X, n.LEVEL), (n.ARGUMENT, n.UNIT)),
        *((n.X, n.ORDER, n.SIZE), (n.ARGUMENT, n.ORDER, n.SIZE)),
    )
]
_USUAL = {
    n.ARGUMENT: (*LETTERS["probability"], *LETTERS["order"], "t"),
    n.LEVEL: LETTERS["probability"],
    n.SIZE: LETTERS["size"],
    n.ORDER: LETTERS["rank"],
    **{f"<{role}>": LETTERS[role] for role in ("failures", "limit", "event", "removals", "weight")},
}
#: Other ranges for a letter, where the usual one gives a formula no value.
_OTHER_RANGES: Sequence[Condition] = ("(-2, -0.5)", "(0.1, 0.6)", "(4.5, 7)")
_OTHER_WHOLES: Sequence[Condition] = ((-3.0, -5.0, -7.0), (3.0, 5.0, 7.0))


@dataclass(frozen=True, eq=False)
class Shape:
    """What the formulas of a line are made of, with their helpers written out."""

    line: Line
    formulas: Sequence[Node]
    #: How many of its sides have no value, or one that has nothing to do with the others.
    lost: int

    @cached_property
    def keys(self) -> frozenset[str]:
        return frozenset[str]().union(*map(n.free_keys, self.formulas))

    @cached_property
    def listed(self) -> list[str]:
        """The letters among the arguments of its name."""
        calls = (arguments_of(head) for head in self.line.heads if head)
        return [s.key for each in max(calls, key=len, default=()) for s in symbols_in(each)]

    @cached_property
    def sums(self) -> list[n.Fold]:
        """Those that run over a sample."""
        folds = (p for each in self.formulas for p in each.walk() if isinstance(p, n.Fold))
        return [
            fold
            for fold in folds
            if fold.upper != n.INFINITY and fold.lower != n.ZERO
            if any(key == n.SAMPLE or key.endswith("_") for key in n.free_keys(fold.body))
        ]

    @cached_property
    def elements(self) -> list[n.Element]:
        return [p for each in self.formulas for p in each.walk() if isinstance(p, n.Element)]

    @cached_property
    def fixed(self) -> dict[str, str]:
        """The roles that letters have by their place: in ranked sets, or as one observation's."""
        for element in self.elements:
            match element.index:
                case tree.Add((_, tree.Mul((n.Variable(size), tree.Add((n.Variable(cycle), _)))))):
                    cycles = (f.upper for f in self.sums if f.key == cycle)
                    return {size: n.SET_SIZE, getattr(next(cycles, None), "key", ""): n.CYCLES}
                case n.Variable(key) if not self.sums and key in self.keys:
                    return {key: n.ORDER}
        return {}


@lru_cache(maxsize=16)
def shape_of(table: Table, line: Line) -> Shape:
    world, sides = World(ANY_MODEL, is_literal=True), valued(line)
    expanded = ([table.expansion(r, world).value for r in side.supported[:3]] for side in sides)
    usable = ([each for each in readings if not n.unsupported(each)] for readings in expanded)
    found = [(side, readings[0]) for side, readings in zip(sides, usable, strict=True) if readings]
    # A left side such as ∂Σεᵢ²/∂α may name what no line defines.
    known = {key for side, node in found if not side.is_name for key in n.free_keys(node)}

    def is_alien(side: Check, node: Node) -> bool:
        extra = {key for key in n.free_keys(node) - known if key[0] != "<"}
        is_unknown = not n.kinds_in(side.supported[0]) & {n.Reference, n.Quantity, tree.Expectation}
        return side.is_name and bool(known) and any(k[-1] == "_" or is_unknown for k in extra)

    kept = [node for side, node in found if not is_alien(side, node)]
    return Shape(line, kept, len(sides) - len(kept))


def frames(table: Table, line: Line) -> list[Frame]:
    """The cheapest first."""
    found: list[Frame] = []
    for bits, variant in line.variants:
        shape = shape_of(table, variant)
        lost = costs.VALUELESS * shape.lost
        for model_bits, model in _models(table, shape):
            found += _frames(table, shape, model, bits + lost + model_bits)
    found.sort(key=_with_strays)
    kept = [each for each in found if _with_strays(each) <= _with_strays(found[0]) + _REACH]
    # A line that has no value under any binding is no dearer for that.
    spared = costs.VALUELESS * min(shape_of(table, each).lost for _, each in line.variants)
    return [
        _workable(table, replace(frame, bits=frame.bits - spared)) for frame in kept[:_MAX_FRAMES]
    ]


def _with_strays(frame: Frame) -> float:
    return frame.bits + costs.STRAY * len(frame.others)


def _models(table: Table, shape: Shape) -> list[tuple[float, Model]]:
    script, claim = table.script, shape.line.claim
    # A claims file says what each line is about. Only a manuscript's distributions have members.
    if claim.about or not any(each.members for each in script.distributions.values()):
        names = claim.about or ("",)
        tied = len(names) - claim.untied
        prices = (min(k, 1) * costs.ANOTHER + (k >= tied) * costs.LEFT for k in range(len(names)))
        return list(zip(prices, (model_named(script, name) for name in names), strict=True))
    priced = []
    for bits, each in _by_nearness(table, shape.line):
        if each.baseline and shape.line.label in script.distributions[each.baseline].members:
            continue  # A baseline's own line is not about what is made from it.
        keys = {script.letters.key(text) for text in each.parameters}
        # A subscript may tell two copies of a parameter apart.
        own = (key for key in shape.keys if key[0] != "<")
        letters = {
            k.partition("_")[0] if k not in keys and k.partition("_")[0] in keys else k for k in own
        }
        letters = set(filter(n.is_letter, letters))
        extra = (letters | set(shape.listed)) - keys - script.letters.arguments
        lacking = keys - letters if n.OWN not in shape.keys else ()
        bits += min(len(lacking), 2) + (costs.ANOTHER if lacking == keys and keys else 0)
        bits += costs.STRAY * min(len(set(shape.listed[1:]) & extra & letters), 2)
        priced.append((bits + 2 * len(extra), bits, each.name))
    ranked = sorted(priced, key=lambda row: row[0])[:_MAX_MODELS]
    return [(bits, model_named(script, name)) for _, bits, name in ranked]


def _by_nearness(table: Table, line: Line) -> Iterator[tuple[float, Distribution]]:
    """The distribution under discussion is the one that the last true line was about."""
    script, standings = table.script, table.standings
    places = {name: script.places(name) for name in script.distributions}
    last = {
        name: max((p for p in own if p <= line.place), default=-1) for name, own in places.items()
    }
    for label, standing in standings.items():
        if standing.truth is not None and standing.about in last and standing.is_decided:
            last[standing.about] = max(last[standing.about], script[label].place)
    # A distribution that one line states and no other bears out is an aside.
    borne = {s.about for k, s in standings.items() if s.truth is not None and k != s.about}
    borne |= {name for name, own in places.items() if own[1:]}
    turn = max((script[k].place for k, s in standings.items() if s.is_turn), default=-1)
    for name, each in script.distributions.items():
        founder = standings.get(next(iter(each.stated.values())))
        if last[name] >= 0:
            later = [other for other, place in last.items() if place > last[name]]
            bits = costs.ANOTHER * bool(borne & set(later)) + min(len(later) / 2, 3)
        else:
            first = script.printed[min(places[name])].claim.context
            is_beside = first.section == line.claim.context.section
            bits = 1 if is_beside and first.number < line.claim.context.number + 6 else costs.LEFT
        is_refuted = founder and founder.is_false and not (each.mended or each.members[1:])
        is_idle = each.baseline and not any(s.about == name for s in standings.values())
        bits += costs.UNUSUAL * bool(is_idle)
        yield bits + costs.LEFT * (0 <= last[name] < turn) + 2 * costs.LEFT * bool(is_refuted), each


def _frames(table: Table, shape: Shape, model: Model, bits: float) -> Iterator[Frame]:
    line = shape.line
    declared = {letter: role for role, letter in line.design.items()}
    given = {f"{key}_" for key in model.keys}
    free = {k for k in shape.keys if k[0] != "<"} - {*model.keys, *declared, *given}
    free -= {line.letters.rank}
    if not free and not shape.elements and not line.letters.variables:
        free = set(shape.listed[:1]) & line.letters.arguments - set(model.keys)
    world = World(model, expectation=line.expectation or "integral")
    copies = {key for key in free if "_" in key[:-1] and key.partition("_")[0] in model.keys}
    for role_bits, roles in _assignments(table, shape, free - copies):
        pairs = tuple((role, letter) for letter, role in sorted((roles | declared).items()))
        used = {*roles.values(), *declared.values(), *shape.keys}
        others = frozenset(free - roles.keys())
        conditions = tuple(sorted(_conditions(line, model, roles).items()))
        for censoring in _schemes(table, line, used):
            yield Frame(
                line, world, Roles(pairs), bits + role_bits, censoring, conditions, (), others
            )


def _assignments(table: Table, shape: Shape, free: set[str]) -> list[tuple[float, dict[str, str]]]:
    """The cheapest ways to give letters their roles. A letter may have none."""
    if shape.line.letters.variables:
        is_complex = "characteristic" in {each.kind for each in shape.line.meanings}
        return [(0, dict.fromkeys(shape.keys & {"i", "j"} if is_complex else (), n.UNIT))]
    fixed = {letter: role for letter, role in shape.fixed.items() if letter in free}
    earlier = next(
        (s.roles for s in reversed(table.standings.values()) if n.SIZE in s.roles.letters), None
    )
    beam: list[tuple[float, float, dict[str, str]]] = [(0, 0, fixed)]
    for letter in sorted(free - fixed.keys()):
        choices = dict(_roles(shape, letter, earlier.pairs if earlier else ()))
        beam = [(total + costs.STRAY, bits, roles) for total, bits, roles in beam] + [
            (total + more, bits + more, roles | {letter: role})
            for total, bits, roles in beam
            for role, more in choices.items()
            if role not in roles.values() or (role == n.SAMPLE and not more)
        ]
        beam = sorted(beam, key=lambda row: row[0])[:_BEAM]
    found = [(bits, roles) for _, bits, roles in beam if _is_shape(shape, roles)]
    return found[: _MAX_FRAMES // 2] or [(0, fixed)]


def _is_shape(shape: Shape, roles: Mapping[str, str]) -> bool:
    if shape.sums:
        return n.SAMPLE in {*roles.values(), *shape.keys}
    used = {n.X if role == n.SAMPLE else role for role in roles.values()} - {n.EVENT}
    is_observed = bool(shape.elements)
    return used in _SHAPES or (is_observed and used - {n.ORDER} in _SHAPES)


def _roles(
    shape: Shape, letter: str, earlier: Sequence[tuple[str, str]]
) -> Iterator[tuple[str, float]]:
    """The roles that a letter may have. Neither a variable's nor a Greek one is a count."""
    name, letters = letter.rstrip("_"), shape.line.letters
    is_first = [name] == shape.listed[:1]
    is_taken = is_first or name in (*letters.arguments, *LETTERS["variable"])
    if letter.endswith("_"):
        roles = [n.SAMPLE, n.EVENT, *([n.REMOVALS, n.WEIGHT] if shape.sums else [])]
        unusual = roles[:1] if is_taken else roles
    elif shape.sums:
        is_limit = any(fold.upper == n.Variable(letter) for fold in shape.sums)
        roles = [n.SIZE, n.FAILURES, *([] if is_limit else [n.LIMIT])]
        counts = [n.SIZE] if name == "n" else [n.SIZE, n.FAILURES]
        unusual = counts if is_limit else [n.LIMIT] if name[0] in "tT" else []
    else:
        roles = [n.X, n.ARGUMENT, n.SIZE, n.ORDER, n.FAILURES, n.LEVEL]
        unusual = roles[: 4 if len(name) == 1 and not is_taken else 2]
        yield from [(n.UNIT, 0.5)] if letter in ("i", "j") else []
    for role in roles:
        is_variable = role in (n.X, n.SAMPLE)
        is_usual = name in (letters.arguments if is_variable else _USUAL[role])
        is_usual |= (role, letter) in earlier or (is_first and role in (n.X, n.ARGUMENT))
        if not (is_usual or role in unusual):
            continue
        is_rare = role in (n.FAILURES, n.LEVEL, n.LIMIT, n.WEIGHT) or (role == n.ARGUMENT)
        yield role, (0 if is_usual else costs.UNUSUAL) + 0.3 * is_rare


def _schemes(table: Table, line: Line, roles: set[str]) -> list[Censoring]:
    """The censoring that a line is said to have, or that its letters show."""
    sources = (table.standings.get(label) for label in (*line.sources, *(line.claim.uses or ())))
    said = [each.censoring for each in sources if each]
    said += (each.claim.meaning.censoring for each in line.ancestry)
    if known := next((each for each in said if each != "none"), None):
        return [known]
    if line.letters.variables and not line.claim.is_open:
        return ["none"]
    if n.REMOVALS in roles:
        return ["progressive"]
    if n.EVENT in roles:
        return ["type1" if n.LIMIT in roles else "right"]
    if n.FAILURES in roles:
        return ["type1"] if n.LIMIT in roles else ["type2", "right"]
    return ["none"]


def _conditions(line: Line, model: Model, roles: Mapping[str, str]) -> dict[str, Condition]:
    """In a manuscript, a stated range only narrows a parameter's."""
    if line.claim.uses is None:
        return line.conditions
    found, ranges = dict[str, Condition](), dict(model.ranges)
    for key, stated in line.conditions.items():
        if key in ranges and isinstance(stated, str):
            (lower, upper), own = interval_ends(stated), interval_ends(str(ranges[key]))
            ends = max(lower, own[0]), min(upper, own[1])
            found |= (
                {key: "({:g}, {:g})".format(*ends)} if own != ends and ends[0] < ends[1] else {}
            )
        elif key not in roles:
            found[key] = stated
    return found


def _workable(table: Table, frame: Frame) -> Frame:
    """The frame with values of its other letters at which the formulas are real."""
    if not frame.others or frame.line.letters.variables:
        return frame
    sides = [
        table.expansion(s.supported[0], frame.world).value
        for s in valued(frame.line)
        if s.supported
    ]
    whole = tree.Add((*sides, n.ZERO))
    stated = dict(frame.conditions)
    values = arbitrary(frame.others | {k for k in n.free_keys(whole) if k[0] != "<"}, whole)
    values = {k: v for k, v in values.items() if k in frame.others and k not in stated}
    parts = [p for p in whole.walk() if isinstance(p, tree.Call | n.Fold | n.Quadrature | tree.Pow)]
    parts = [p for p in dict.fromkeys(parts) if n.free_keys(p) <= n.free_keys(whole)][:40]

    def lacking(tried: Mapping[str, Condition], among: Sequence[Node]) -> int:
        conditions = tuple(sorted({**tried, **stated, n.ARGUMENT: "(0.05, 0.35)"}.items()))
        setting = Setting(
            frame.world.model.population, conditions, frame.censoring, frame.roles.pairs
        )
        points = (table.points.get(setting, k, Variant.PLAIN, Budget()) for k in range(2))
        found = (table.fingerprints.value(p, point) for point in points if point for p in among)
        return sum(not np.isfinite(value) for value in found)

    fewest = lacking(values, parts) if lacking(values, sides) > 1 else 0
    for key in [key for key in values if n.is_letter(key)][:5]:
        for other in (_OTHER_WHOLES if values[key] == WHOLE else _OTHER_RANGES) if fewest else ():
            if (count := lacking({**values, key: other}, parts)) < fewest:
                values, fewest = {**values, key: other}, count
    return replace(frame, conditions=tuple(sorted((values | stated).items())))
