"""All that a line may be, cheapest first."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product, takewhile

from derive.audit.bind.cues import LETTERS
from derive.audit.bind.lines import Line
from derive.audit.bind.sides import arguments_of
from derive.audit.claims import UNCLAIMED, Condition, Meaning
from derive.audit.evaluate import nodes
from derive.audit.evaluate.points import interval_ends
from derive.audit.match import costs
from derive.audit.match.accounts import written
from derive.audit.match.aims import Aim, prior_of, with_allowances
from derive.audit.match.catalogue import Priced, bayesian, catalogue
from derive.audit.match.clues import Clues
from derive.audit.match.frames import frames, shape_of
from derive.audit.match.hypothesis import Hypothesis, valued
from derive.audit.match.targets import Frame, Table
from derive.audit.match.trial import observed_in_sums
from derive.latex import tree
from derive.symbolic.family import DEFINITIONS

IDENTITY = Meaning("identity")
_ANCHORED_FRAMES, _ANCHOR_READINGS, _MAX_PRIORS = 5, 3, 4
_PLAIN = ("mle", "moments")
_MAX_OPTIONS = 260
_AT_ESTIMATE = ("estimator", "estimating_equation")


@dataclass(frozen=True, eq=False)
class Option:
    """A meaning in a frame, with its bits and cues as in a `Hypothesis`."""

    frame: Frame
    meaning: Meaning
    bits: float
    cue: float = 0
    is_named: bool = False
    #: It names none of the line's own helpers, so its aims are the same in any line.
    is_shared: bool = True


def _with_strays(option: Option) -> float:
    """No quantity of the catalogue has a use for a letter that has no role."""
    is_plain = option.is_shared and option.meaning.of not in option.frame.line.script.lines
    return option.bits + costs.STRAY * len(option.frame.others) * is_plain


class Hypotheses:
    """Those of one line. The ones whose aim is one of its own sides are kept apart."""

    def __init__(self, table: Table, line: Line) -> None:
        self.table, self.line, self.claim = table, line, line.claim
        self.clues, self.frames = Clues(table, line), frames(table, line)
        self._keys = {each: shape_of(table, each).keys for each in {f.line for f in self.frames}}
        found = self._open() if self.claim.is_open else self._declared()
        kept = sorted(found, key=_with_strays)[:_MAX_OPTIONS]
        self.options = sorted(kept, key=lambda each: each.bits)
        self._built: dict[Option, list[Hypothesis]] = {}

    @cached_property
    def cue(self) -> float:
        """The most that words and letters say for any meaning."""
        models = (frame.world.model for frame in self.frames[:1] if self.line.names)
        functions = (self.clues.of(Meaning(k), m)[0] for m in models for k in DEFINITIONS[:4])
        is_called = any(name.formals for name in self.line.names)
        levels = filter(None, (frame.roles.letters.get(nodes.LEVEL) for frame in self.frames))
        step = (
            costs.WORD + costs.LETTER + costs.CONTRADICTED
            if any(map(self.clues.is_level, levels))
            else 0
        )
        return max([step, *(each.cue for each in self.options), *(functions if is_called else ())])

    def below(self, bound: float) -> Iterator[Hypothesis]:
        """Nearly in order. Their aims take time, and are made only when they are reached."""
        for option in takewhile(lambda each: each.bits < bound, self.options):
            if option not in self._built:
                self._built[option] = list(self._build(option))
            yield from (each for each in self._built[option] if each.bits < bound)

    def _build(self, option: Option) -> Iterator[Hypothesis]:
        frame, meaning = option.frame, option.meaning
        for aim in self.table.aims(frame, meaning, is_shared=option.is_shared):
            named = {*_PLAIN, *self.claim.context.said, *self.claim.context.nearby}
            is_named = meaning.method in named or not option.is_shared
            if aim.constraints and not is_named:
                continue  # Its samples take long to find, and a paper names its method.
            is_plain = option.is_shared and not (frame.others or meaning.of or meaning.equals)
            misfit = 0 if is_plain else self._misfit(frame, aim)
            if misfit <= 2 * costs.STRAY or not self.claim.is_open:
                bits = option.bits + misfit + (costs.AT_ESTIMATE if aim.constraints else 0)
                yield Hypothesis(frame, aim, bits, option.cue, option.is_named)

    def _declared(self) -> Iterator[Option]:
        meanings = [each for each in self.line.meanings if each.kind not in UNCLAIMED]
        frames = self._declared_frames()
        return (Option(f, meaning, f.bits, is_shared=False) for f in frames for meaning in meanings)

    def _declared_frames(self) -> list[Frame]:
        frames = [f for each in self.frames for f in self._with_priors(each, self.claim.priors)]
        special = (f for each in frames for f in self._special_cases(each) if self.claim.special)
        return frames + list(special)

    def _misfit(self, frame: Frame, aim: Aim) -> float:
        """Letters that the aim has no use for, and roles that it needs and no letter has."""
        if self.line.letters.variables or not (frame.others or frame.roles.pairs):
            return 0
        parts = (aim.value, *aim.constraints)
        keys = {
            k for each in parts for k in nodes.free_keys(self.table.expanded(each, aim.world).value)
        }
        idle = {*frame.roles.letters} & {nodes.X, nodes.ARGUMENT, nodes.LEVEL} - keys
        idle -= {role for role, letter in frame.roles.pairs if letter in keys}
        return costs.STRAY * (len(frame.others - keys) + len(idle))

    def _open(self) -> Iterator[Option]:
        claim = self.claim
        hinted = (claim.meaning, *claim.alternatives, *claim.guesses)
        suggested = [(costs.COMMON, each) for each in hinted if each.kind not in UNCLAIMED]
        for rank, frame in enumerate(self.frames):
            keys = self._keys[frame.line] | frame.roles.letters.keys()
            listed = catalogue(self.table, frame, keys) if nodes.LEVEL not in keys else []
            yield from self._priced(frame, listed)
            for each in self._with_priors(frame, claim.priors) if suggested else ():
                yield from self._priced(each, suggested, is_shared=False)
            for special in self._special_cases(frame) if rank < 3 else ():
                is_stated = special.bits < frame.bits + costs.UNSTATED_CASE
                kept = (p for p in listed if is_stated or (p[0] <= costs.COMMON and not p[1].wrt))
                yield from self._priced(special, list(kept))
            if nodes.SAMPLE in keys and rank < 3:
                for each in self._under_priors(frame):
                    yield from self._priced(each, list(bayesian(each)), is_shared=False)

    def _priced(
        self, frame: Frame, listed: Sequence[Priced], *, is_shared: bool = True
    ) -> Iterator[Option]:
        model, lone = frame.world.model, self._lone(frame)
        own = self.table.script.distributions.get(model.name)
        for bits, meaning in listed:
            if meaning.kind not in _AT_ESTIMATE or self._may_hold_at_estimate(frame, meaning):
                cue, named = self.clues.of(meaning, model)
                is_own = own is not None and own.stated.get(meaning.kind) == self.line.label
                cue = max(cue, costs.CUED) if is_own and own and own.mended else cue
                bits = max(bits - cue, costs.CHEAPEST) + frame.bits
                bits += lone if meaning.kind in (*DEFINITIONS, "loglikelihood") else 0
                yield Option(frame, meaning, bits, cue, named > 0, is_shared)

    def _may_hold_at_estimate(self, frame: Frame, meaning: Meaning) -> bool:
        if meaning.kind == "estimating_equation":
            sides = valued(frame.line)
            is_zero = len(sides) == 2 and sides[1].sides[0].is_zero
            return len(sides) > 1 and (is_zero or not sides[0].is_name or not self.clues.written)
        name = self.clues.name
        if name is None or self.clues.written or isinstance(self.clues.head, tree.Pow):
            return False
        plain = replace(name, accent="", tag="").key
        return self.line.variable(meaning.wrt[0])[0] in (name.name, plain)

    def _lone(self, frame: Frame) -> float:
        """What it takes to bring in a distribution that no other line bears out."""
        own = self.table.script.distributions.get(frame.world.model.name)
        if own is None or own.baseline or own.members[1:] or own.mended:
            return 0
        role, label = next(iter(own.stated.items()))
        if label != self.line.label:
            return 0
        length = 0.6 * written(valued(frame.line)[-1])
        return min(length, costs.LONE_DENSITY if role == "pdf" else costs.LONE_FUNCTION)

    def _special_cases(self, frame: Frame) -> Iterator[Frame]:
        """A formula that lacks a parameter may be meant for one value of it."""
        ranges = dict(frame.world.model.ranges)
        lacking = [key for key in ranges if key not in self._keys[frame.line]]
        said: dict[str, Condition] = {
            self.line.letters.key(k): v for k, v in self.claim.special.items()
        }
        about = (s for s in self.table.standings.values() if s.about == frame.world.model.name)
        said = {key: value for each in about for key, value in each.assumed} | said
        if stated := tuple((key, said[key]) for key in lacking if key in said):
            yield replace(frame, assumed=stated, bits=frame.bits + costs.STATED_CASE)
        elif len(lacking) == 1 < len(ranges) and nodes.OWN not in self._keys[frame.line]:
            lower, upper = interval_ends(str(ranges[lacking[0]]))
            for value in (each for each in (1.0, 0.0, 2.0) if lower <= each <= upper):
                assumed = ((lacking[0], (value,)),)
                yield replace(frame, assumed=assumed, bits=frame.bits + costs.UNSTATED_CASE)

    def _with_priors(self, frame: Frame, priors: Sequence[str]) -> list[Frame]:
        likelihood = Meaning("", of="likelihood", censoring=frame.censoring)
        found = (
            prior_of(frame.line, p, frame.world.model, likelihood, frame.roles) for p in priors
        )
        return [replace(frame, world=replace(frame.world, prior=each)) for each in found] or [frame]

    def _under_priors(self, frame: Frame) -> Iterator[Frame]:
        """Any earlier function of parameters alone may be a prior, and so may 1/θ or a constant."""
        script, keys, context = self.table.script, frame.world.model.keys, self.claim.context
        priors: dict[str, float] = {}
        for each in script.printed[max(0, self.line.place - 60) : self.line.place][::-1]:
            head = next((name for name in each.names if name.formals and name.symbol), None)
            listed = [getattr(a, "key", "") for a in arguments_of(head.head)] if head else []
            if head and head.symbol and listed[0] in keys and not each.is_summed:
                unknowns = ", ".join(self.line.spell(key) for key in listed if key in keys)
                is_cued = head.symbol.name in LETTERS["prior"] or "prior" in each.claim.context.said
                bits = len(priors) + (0 if is_cued else costs.COMMON)
                priors[rf"\pi({unknowns}) = \eqref{{{each.label}}}"] = bits
        words = {*context.said, *context.nearby}
        is_cued = bool(priors) or bool(words & {"posterior", "prior", "jeffreys", "flat"})
        own = [key for key in keys if self.clues.name and key == self.clues.name.name] or keys[:1]
        for letter in map(self.line.spell, own):
            for text in (f"1/{letter}", f"{letter}^0"):
                priors[rf"\pi({letter}) = {text}"] = costs.STRAY if is_cued else costs.RARE
        for text, bits in sorted(priors.items(), key=lambda pair: pair[1])[:_MAX_PRIORS]:
            yield replace(self._with_priors(frame, [text])[0], bits=frame.bits + bits)

    def anchored(self) -> Iterator[Hypothesis]:
        """That one side is something new, or says what the line is, and the others equal it."""
        if not self.claim.is_open:
            is_identity = self.claim.meaning.kind == "identity"
            for frame in self._declared_frames()[:_ANCHORED_FRAMES] if is_identity else ():
                first = valued(frame.line)[0].numbers[0]
                yield from (each for each in self._anchors(frame, 0) if each.aim.side == first)
            return
        new = (
            costs.NEW
            + costs.CUED_SHARE * self.cue
            - costs.USED * self.table.script.is_used(self.line)
        )
        distinct: dict[object, Frame] = {}
        for frame in self.frames:
            if nodes.LEVEL in frame.roles.letters:
                # A step towards the quantile holds where a letter is the value of the cdf.
                is_step = self.clues.is_level(frame.roles.letters[nodes.LEVEL])
                for each, name in product(self._anchors(frame, new + costs.UNUSUAL), ("cdf", "sf")):
                    aim = replace(each.aim, level=nodes.Quantity(name))
                    cued = replace(each, bits=aim.side, cue=costs.WORD, is_named=True)
                    yield replace(cued if is_step else each, aim=aim)
            else:
                stated = frame.line.conditions.keys() & dict(frame.conditions)
                distinct.setdefault((frame.line, frame.world, frozenset(stated)), frame)
        for frame in list(distinct.values())[:_ANCHORED_FRAMES]:
            yield from self._anchors(frame, new)
            yield from self._confined(frame, new)

    def _confined(self, frame: Frame, new: float) -> Iterator[Hypothesis]:
        """That the left side is meant in a special case that the text states, or under a prior."""
        for special in self._special_cases(frame):
            if (more := special.bits - frame.bits) < costs.UNSTATED_CASE:
                found = self._anchors(special, new)
                yield from (replace(h, bits=h.bits + more) for h in found if h.aim.side == 1)
        formulas = (node for side in valued(frame.line) for node in side.supported[:1])
        has_mean = any(tree.Expectation in nodes.kinds_in(each) for each in formulas)
        if has_mean and nodes.SAMPLE in frame.roles.letters:
            for each in self._under_priors(frame):
                yield from (h for h in self._anchors(each, new) if h.aim.side == 1)

    def _anchors(self, frame: Frame, new: float) -> Iterator[Hypothesis]:
        sides = [each for each in valued(frame.line) if each.supported]
        sides = [each for each in sides if not each.is_value] or sides[:1]
        least = min(each.bits for each in self.frames)
        # Which side is the question and which the answer does not depend on their lengths.
        length = new + min((written(each) for each in sides if not each.is_name), default=0)
        length = length if self.line.names else max(length, costs.IDLE)
        for place, side in enumerate(dict.fromkeys([*sides[:2], *sides[-1:]])):
            for rank, node in enumerate(side.supported[: _ANCHOR_READINGS if not place else 1]):
                is_about = bool(
                    nodes.kinds_in(node) & {nodes.Quantity, tree.Expectation, tree.Variance}
                )
                value = observed_in_sums(node) if self.line.letters.variables else node
                aim = Aim(IDENTITY, value, frame.world, side=side.numbers[0])
                bits = (0 if side.is_name else length) + place + rank / 2
                bits += frame.bits - (0 if is_about and side.is_name else least)
                yield Hypothesis(
                    frame, with_allowances(frame.line, self.table.standings, aim), bits
                )
