"""Aims as formulas with points, in a table that all the lines of a paper share."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace

from derive.audit.bind.lines import Line, Script
from derive.audit.claims import Censoring, Condition, Meaning
from derive.audit.distributions.expansion import Expansion, World
from derive.audit.distributions.signatures import Signature, signature
from derive.audit.distributions.standing import Roles, Standing
from derive.audit.evaluate import nodes
from derive.audit.evaluate.allowances import Allowance
from derive.audit.evaluate.evaluator import Exhausted
from derive.audit.evaluate.fingerprints import Fingerprints
from derive.audit.evaluate.nodes import Criterion, Quantity
from derive.audit.evaluate.points import Pairs, Points, Setting
from derive.audit.match.aims import Aim, Form, aims
from derive.audit.repair.screen import Goal, Screen
from derive.latex.tree import Node
from derive.symbolic.quantities import QUANTITIES

WHOLE, _RANKS = (2.0, 3.0, 4.0), (2.0, 3.0)
_PROBABILITIES = frozenset("upqU")


@dataclass(frozen=True, eq=False)
class Frame:
    """A way to read a line: what its names are, its distribution, and the roles of its letters."""

    line: Line
    world: World
    roles: Roles
    bits: float = 0
    censoring: Censoring = "none"
    #: The values of letters, as the text states them or as they give the formula a value.
    conditions: Pairs = ()
    #: The values to which parameters are confined, though the distribution allows others.
    assumed: Pairs = ()
    #: Its letters that have no role and are no parameters.
    others: frozenset[str] = frozenset()


@dataclass(frozen=True, eq=False)
class Expanded:
    """A formula with no names left in it, and what they turned out to depend on."""

    value: Node
    topics: frozenset[Hashable] = frozenset()
    labels: frozenset[str] = frozenset()
    #: Lines that had to be taken as printed, since they claim no value that could be derived.
    quoted: frozenset[str] = frozenset()
    has_expectation: bool = False


@dataclass(frozen=True, eq=False, kw_only=True)
class Target(Goal):
    """An aim, expanded in a world."""

    aim: Aim
    world: World
    #: Earlier lines that the value takes as printed although they are not simply correct,
    #: and those among them that are false and that are undecided.
    sources: tuple[str, ...] = ()
    false_sources: tuple[str, ...] = ()
    open_sources: tuple[str, ...] = ()
    #: The sources are taken after the edits that mend them.
    is_mended: bool = False
    #: Symbols that nothing defines, and that were given arbitrary values.
    guessed: frozenset[str] = frozenset()
    assumed: Pairs = ()

    def assuming(self, values: Mapping[str, Condition]) -> "Target":
        conditions = tuple(sorted((dict(self.setting.conditions) | dict(values)).items()))
        setting = replace(self.setting, conditions=conditions)
        return replace(self, setting=setting, assumed=(*self.assumed, *values.items()))


@dataclass(eq=False)
class Table:
    """What has been settled about a paper, and the targets and fingerprints computed for it."""

    script: Script
    standings: dict[str, Standing] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.points = Points(self.script.letters.index, self.script.letters.rank)
        self.fingerprints = Fingerprints(self.points)
        self._expanded: dict[tuple[Node, World], Expanded] = {}
        self._aims: dict[Hashable, list[Aim]] = {}
        self._targets: dict[Hashable, Target] = {}
        self._screens: dict[tuple[Target, Allowance], Screen] = {}
        self._consulted: set[str] = set()
        #: The false lines that others can follow from, in order.
        self.false_lines: list[str] = []

    def settle(self, label: str, standing: Standing) -> None:
        self.standings[label] = standing
        self.false_lines += [label] if standing.is_false and standing.printed else []
        if label in self._consulted and (standing.truth or standing.printed):
            self._forget(label)

    def _forget(self, label: str) -> None:
        """What was computed from a line before it was settled."""
        stale = {key for key, each in self._expanded.items() if label in each.labels}
        self._expanded = {k: each for k, each in self._expanded.items() if k not in stale}
        self._targets = {
            k: t for k, t in self._targets.items() if (t.aim.value, t.world) not in stale
        }

    def signature(self, node: Node) -> Signature:
        return signature(self.script, self.standings, node)

    def expansion(self, node: Node, world: World) -> Expanded:
        """Computed afresh, so that it has the spans of this very formula."""
        expand = Expansion(self.script, self.standings, world)
        try:
            value = expand(node)
        except Exhausted:
            value = nodes.Unsupported("it is too large once its names are written out")
        self._consulted |= expand.labels
        labels, quoted = frozenset(expand.labels), frozenset(expand.quoted)
        return Expanded(value, frozenset(expand.topics), labels, quoted, expand.has_expectation)

    def expanded(self, node: Node, world: World) -> Expanded:
        if (node, world) not in self._expanded:
            self._expanded[node, world] = self.expansion(node, world)
        return self._expanded[node, world]

    def aims(self, frame: Frame, meaning: Meaning, *, is_shared: bool) -> list[Aim]:
        """A meaning that names none of the line's own helpers has the same aims in any line."""
        line, roles = frame.line, frame.roles
        key = meaning, frame.world, frozenset(roles.letters), Form.of(line)
        if not is_shared or key not in self._aims:
            found = list(aims(line, self.standings, meaning, frame.world, roles))
            return self._aims.setdefault(key, found) if is_shared else found
        return self._aims[key]

    def screen(self, target: Target, allowance: Allowance) -> Screen:
        if (target, allowance) not in self._screens:
            self._screens[target, allowance] = Screen(self.fingerprints, target, allowance)
        return self._screens[target, allowance]

    def target(self, frame: Frame, aim: Aim, world: World) -> Target:
        key = (
            aim,
            world,
            frame.roles,
            frame.censoring,
            frame.conditions,
            frame.assumed,
            frame.others,
        )
        if key not in self._targets:
            self._targets[key] = self._target(frame, aim, world)
        return self._targets[key]

    def _target(self, frame: Frame, aim: Aim, world: World) -> Target:
        parts = [self.expanded(each, world).value for each in (aim.value, *aim.constraints)]
        stated = self._usual(frame, aim) | dict(frame.conditions)
        needed = frozenset[str]().union(*map(nodes.free_keys, parts))
        known = {*world.model.keys, *stated, *(letter for _, letter in frame.roles.pairs)}
        known |= {frame.line.letters.rank}
        guessed = frozenset(key for key in needed - known if key[0] != "<")
        values = arbitrary(guessed | (frame.others - known), parts[0])
        setting = Setting(
            world.model.population,
            tuple(sorted((values | stated | dict(frame.assumed)).items())),
            frame.censoring if aim.meaning.censoring == "none" else aim.meaning.censoring,
            frame.roles.pairs,
            tuple(parts[1:]),
            self._varied(frame.line, aim),
            aim.level and self.expanded(aim.level, world).value,
        )
        is_scale_free = aim.meaning.kind == "estimating_equation"
        return Target(
            *(parts[0], setting, aim.allowances, is_scale_free),
            aim=aim,
            world=world,
            guessed=guessed,
            assumed=frame.assumed,
        )

    def _varied(self, line: Line, aim: Aim) -> tuple[str, ...]:
        """A criterion or a posterior is a function of the parameters that the line says it is."""
        if aim.world.prior and aim.meaning.kind == "posterior":
            return aim.world.prior.keys
        base = self.signature(aim.value).base
        if not isinstance(base, Criterion):
            return ()
        columns = _columns(base)
        wrt = [line.variable(text)[0] for text in aim.meaning.wrt if aim.value == base]
        return tuple(columns.get(k, k) for k in wrt or aim.world.model.keys if wrt or columns)

    def _usual(self, frame: Frame, aim: Aim) -> dict[str, Condition]:
        """The usual values of a moment's order, a probability and the like."""
        base, line, ranges = (
            self.signature(aim.value).base,
            frame.line,
            dict(aim.world.model.ranges),
        )
        if isinstance(base, Criterion):
            return {column: ranges[key] for key, column in _columns(base).items() if key in ranges}
        found: dict[str, Condition] = {}
        if nodes.ARGUMENT in frame.roles.letters:
            found |= {nodes.ARGUMENT: "(0.05, 0.35)"}
        if not isinstance(base, Quantity) or base.name not in QUANTITIES:
            return found
        for part, usual in ((base.rank, _RANKS), (base.argument, QUANTITIES[base.name].usual)):
            if part and usual and not nodes.kinds_in(part) & {Quantity}:
                known = {*ranges, nodes.SIZE, line.letters.rank if part is base.rank else ""}
                found |= dict.fromkeys(nodes.free_keys(part) - known, usual)
        for key, latex in (*aim.meaning.given, *aim.meaning.against):
            own = ranges.get(line.letters.key(key), "(0, inf)")
            found |= dict.fromkeys(nodes.free_keys(line.read(latex)[0]) - ranges.keys(), own)
        return found


def _columns(criterion: Criterion) -> dict[str, str]:
    """The column of each parameter that differs between observations."""
    pairs = zip(criterion.keys, criterion.values, strict=True)
    return {key: value.column for key, value in pairs if isinstance(value, nodes.Element)}


def arbitrary(keys: frozenset[str], formula: Node) -> dict[str, Condition]:
    """Values for symbols of which nothing is known: whole numbers for those that count."""
    counted = nodes.counted(formula)
    return {
        key: WHOLE if key in counted else "(0, 1)" if key in _PROBABILITIES else "(0.4, 2.4)"
        for key in sorted(keys)
    }
