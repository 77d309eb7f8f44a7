"""The search for edits to one formula, with what they may bring in from the rest of the paper."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from derive.audit import claims
from derive.audit.bind.lines import Line
from derive.audit.distributions.expansion import World
from derive.audit.evaluate import nodes
from derive.audit.evaluate.allowances import EXACT
from derive.audit.evaluate.evaluator import Budget
from derive.audit.evaluate.floats import FloatEvaluator
from derive.audit.findings import Edit, Verdict, apply_edits
from derive.audit.match.renaming import Renaming, renamings
from derive.audit.match.targets import Target
from derive.audit.match.trial import Match, Trial
from derive.audit.match.weights import cancels, is_hollow
from derive.audit.repair.derived import NoFormula, Writer
from derive.audit.repair.rewrites import Piece
from derive.audit.repair.screen import Candidate, Goal, Screen
from derive.audit.repair.search import Attempt, Mend, Search, Stock, is_quick, limits_of, pieces_of
from derive.latex import LatexError
from derive.latex.tree import Div, Node, Number

_READINGS, _VERIFIED_READINGS = 3, 16
_TARGETS = 6
_VERIFYING_WORK = 400_000  # kept apart, so that a costly comparison is still diagnosed
_SMALL_WORK = 100_000
_HALF = Div(nodes.ONE, Number("2"))
_LETTER = re.compile(r"\\[a-zA-Z]+|[a-zA-Z]")


class Mender:
    def __init__(self, trial: Trial) -> None:
        self.trial, self.line, self.letters = trial, trial.line, trial.line.letters
        self.text, self.world = trial.line.claim.text, trial.aim.world
        self._terms: dict[Target, list[str]] = {}

    def renamings(self) -> Iterator[Renaming]:
        """The likeliest readings, with known letters in the place of undefined ones."""
        trial = self.trial
        own = [node for node in trial.readings if trial.undefined(node) <= nodes.free_keys(node)]
        for reading in sorted(own, key=lambda node: len(trial.undefined(node)))[: 2 * _READINGS]:
            known = [*self._letters(), *self._read(rf"\bar{{{self._variable}}}")]
            yield from renamings(trial, reading, known)

    def renamed(self) -> tuple[Renaming, Match] | None:
        """A change of letters that makes the formula true."""
        trial = self.trial
        fast = FloatEvaluator(trial.comparer.budget, {})
        choices = list(self.renamings())
        for target in trial.targets if choices else ():
            screens = [Screen(trial.comparer, target, each) for each in (EXACT, *target.allowances)]
            for screen in screens:
                for renaming in choices:
                    formula = trial.expand(renaming.formula, target.world)
                    with np.errstate(all="ignore"):
                        passes = renaming.is_forced or screen.passes(partial(fast, formula))
                    if passes:
                        found = trial.compare(renaming.formula, target, screen.allowance)
                        if found.agrees:
                            return renaming, found
        return None

    def mend(
        self, readings: Sequence[Node], main: Target, made: Sequence[Edit], *, only_small: bool
    ) -> Mend[Match] | None:
        """The smallest edits that, with those already `made`, make the text true."""
        trial = self.trial
        trial.comparer.budget.left += _VERIFYING_WORK
        # Points that satisfy constraints are slow to find, so those targets come last.
        plain = [target for target in trial.targets if not target.setting.constraints][:_TARGETS]
        constrained = [target for target in trial.targets if target.setting.constraints][:2]
        attempts = [
            [Attempt(node, trial.expand(node, target.world), target) for target in targets]
            for targets in (plain, constrained)
            for node in readings[: _READINGS if targets else 0]
        ]
        pieces = list(self._pieces(attempts[0][0].formula))
        stock = Stock(pieces, self._limits(), partial(self._derived_pieces, main))
        budget = Budget(_SMALL_WORK) if only_small else None
        verify = partial(self._verified, made)
        search = Search(self.text, stock, trial.comparer, verify, budget=budget)
        return search.run(attempts, only_small=only_small)

    def mend_helper(self, reading: Node, helper: Line) -> Mend[Match] | None:
        """One small edit to a helper's text that makes the formula true."""
        trial, text = self.trial, helper.claim.text
        trial.comparer.budget.left += _VERIFYING_WORK
        # Trusted, every use of the helper is one tree, so that an edit changes them all.
        trusted = ((helper.label, helper.readings[0]),)
        formula = trial.expand(reading, replace(self.world, trusted=trusted))
        attempts = [Attempt(reading, formula, trial.direct)]
        own = pieces_of(text, trial.expand(helper.readings[0], self.world))
        indices = [
            Piece(i.key, nodes.Variable(i.key), is_index=True)
            for n in helper.names
            for i in n.indices
        ]
        stock = Stock([*indices, *self._letters(), *own], (), lambda: ())

        def verified(reading: Node, candidate: Candidate) -> Match | None:
            edited = helper.script.line(
                replace(helper.claim, reading=apply_edits(text, candidate.edits))
            )
            target = trial.direct
            world = replace(
                target.world, trusted=((helper.label, (*edited.readings, nodes.ZERO)[0]),)
            )
            found = trial.compare(reading, replace(target, world=world), candidate.screen.allowance)
            mended = replace(found, reading=world.trusted[0][1])
            is_hollowed = helper.claim.is_open and found.agrees and cancels(trial, mended)
            return found if found.agrees and not is_hollowed else None

        search = Search(text, stock, trial.comparer, verified, helper.label, Budget(_SMALL_WORK))
        return search.run([attempts], only_small=True)

    def _verified(self, made: Sequence[Edit], reading: Node, candidate: Candidate) -> Match | None:
        """Reads the edited text afresh, so that what is shown is what was checked."""
        trial, target, allowance = self.trial, candidate.screen.goal, candidate.screen.allowance
        assert isinstance(target, Target)
        claim = replace(self.line.claim, reading=apply_edits(self.text, [*made, *candidate.edits]))
        line = self.line.script.line(claim, likeliest_only=reading is trial.readings[0])
        edited = trial.of_edited(line)
        readings = edited.readings[:_VERIFIED_READINGS] if edited else ()
        tries = (trial.compare(node, target, allowance) for node in readings)
        return next((each for each in tries if each.agrees and not is_hollow(trial, each)), None)

    def survey(self, goals: Sequence[tuple[Goal, Node]], budget: Budget) -> list[Candidate]:
        """The single edits that reach any of many goals, each with the formula in its world."""
        stock = Stock(list(self._pieces(goals[0][1])), (), lambda: ())
        comparer = self.trial.table.fingerprints
        search = Search[Match](self.text, stock, comparer, lambda *_: None, budget=budget)
        return search.survey([Attempt(formula, formula, goal) for goal, formula in goals])

    def _letters(self) -> list[Piece]:
        keys = dict.fromkeys([*self.world.model.keys, *sorted(self.trial.allowed)])
        canonical = (nodes.X, nodes.SIZE) if self.letters.variables else ()
        spelt = (key for key in keys if nodes.is_letter(key) or key in canonical)
        return [Piece(self.line.spell(key), nodes.Variable(key)) for key in spelt]

    def _read(self, latex: str) -> list[Piece]:
        try:
            node = self.line.read(latex)[0]
        except LatexError:
            return []
        expanded = self.trial.expand(node, self.world)
        return [Piece(latex, expanded, sum(1 for _ in node.walk()))] if is_quick(expanded) else []

    def _pieces(self, formula: Node) -> Iterator[Piece]:
        """What an edit may bring in: letters, and parts of this line and of those it comes from."""
        own = pieces_of(self.text, formula)
        indices = dict.fromkeys(node.key for node in formula.walk() if isinstance(node, nodes.Fold))
        spell = self.line.spell
        for key in (key for key in indices if not key.startswith("<")):
            yield Piece(spell(key), nodes.Variable(key), is_index=True)
        yield from (piece for piece in own if piece.size == 1)
        yield from self._letters()
        log = r"\log" if r"\log" in self.text else r"\ln"
        data = [piece.text for piece in own if isinstance(piece.node, nodes.Element)][:1]
        for text in data or [self._variable, f"{self._variable}_{spell(self.letters.index)}"]:
            yield from self._read(text) + self._read(f"{log} {text}")
        for key in self.world.model.keys:
            yield from self._read(f"{spell(key)} + 1") + self._read(f"{log} {spell(key)}")
            if order := self.trial.frame.roles.letters.get(nodes.ARGUMENT):
                yield from self._read(f"{spell(key)}^{{{spell(order)}}}")
        others = [
            piece
            for line in self._relatives()
            for piece in self._pieces_of(line, self._printed(line))
        ]
        number = self.trial.check.numbers[0]
        for side in self.line.sides[max(number - 2, 1) : number - 1]:
            others += self._pieces_of(self.line, (*self.line.bind(side.readings[:1]), None)[0])
        yield from sorted(own + others, key=lambda piece: piece.size)

    def _printed(self, line: Line) -> Node | None:
        standing = self.trial.standings.get(line.label)
        return (standing and standing.printed) or (*line.readings, None)[0]

    def _limits(self) -> list[Piece]:
        lines = [self.line, *self._parents()]
        found = (
            s
            for line in lines
            for s in limits_of(line.claim.text, self._printed(line) or nodes.ZERO)
        )
        pieces = {site.node: Piece(site.text, site.node) for site in found}
        usable = (p for p in pieces.values() if nodes.free_keys(p.node) <= self.trial.allowed)
        return [piece for piece in usable if is_quick(piece.node)][:6]

    def _relatives(self) -> list[Line]:
        script = self.line.script
        own = script.distributions.get(self.world.model.name)
        earlier = script.printed[: self.line.place] if own is None else ()
        functions = [line for line in earlier if line.claim.meaning.kind in claims.FUNCTIONS]
        functions += (script[k] for k in (own.labels if own else ()) if k != self.line.label)
        return [*self._parents(), *functions[:2]]

    def _parents(self) -> list[Line]:
        named = (self.line.script.lines.get(label) for label in self.trial.sources)
        return list(dict.fromkeys([*self.line.ancestry[1:], *filter(None, named)]))[:2]

    def _pieces_of(self, line: Line, printed: Node | None) -> list[Piece]:
        if printed is None or nodes.unsupported(printed):
            return []
        pieces = pieces_of(line.claim.text, self.trial.expand(printed, self.world))
        variables = {nodes.X, *self.letters.arguments} - self.trial.allowed
        kept = (p for p in pieces if not variables & nodes.free_keys(p.node))
        return [replace(piece, text=self._respelt(piece.text)) for piece in kept]

    def _respelt(self, latex: str) -> str:
        """A part of another line, in this line's letter for the variable."""
        known = self.line.script.paper.notation.variables
        return _LETTER.sub(lambda found: self._variable if found[0] in known else found[0], latex)

    def _derived_pieces(self, target: Target) -> list[Piece]:
        return [piece for term in self._derived_terms(target) for piece in self._read(term)]

    @cached_property
    def _variable(self) -> str:
        """The letter of the variable that this line uses."""
        roles, known = self.trial.frame.roles.letters, self.line.script.paper.notation.variables
        used = (letter for letter in _LETTER.findall(self.text) if letter in known)
        return next(used, self.line.spell(roles.get(nodes.X) or roles.get(nodes.SAMPLE) or nodes.X))

    def derived(self, target: Target) -> str | None:
        """The target in LaTeX."""
        if target.setting.constraints:
            return None
        return self._whole(target.aim.value, self._as_printed(target))

    def implicit(self, target: Target) -> str | None:
        """The equation that a quantile solves, in LaTeX."""
        value = target.aim.value
        if not isinstance(value, nodes.Quantity) or value.name not in (
            "quantile",
            "variate",
            "median",
        ):
            return None
        sides = nodes.Quantity("cdf"), value.argument or _HALF
        return " = ".join(self._whole(side, target.world) or "F(x)" for side in sides)

    def _writer(self) -> Writer:
        log = "log" if r"\log" in self.text else "ln"
        return Writer(self.line, self.trial.frame.roles.letters, self._variable, log)

    def _whole(self, value: Node, world: World) -> str | None:
        expand = partial(self.trial.expand, world=world)
        try:
            return self._writer().whole(expand(value), map(expand, self.trial.readings[:1]))
        except NoFormula:
            return None

    def _derived_terms(self, target: Target) -> list[str]:
        if target not in self._terms and not target.setting.constraints:
            value = self.trial.expand(target.aim.value, self._as_printed(target))
            with suppress(NoFormula):
                self._terms[target] = self._writer().terms(value)
        return self._terms.setdefault(target, [])

    def _as_printed(self, target: Target) -> World:
        return replace(target.world, trusted=target.world.trusted or self._sound_parents())

    def _sound_parents(self) -> tuple[tuple[str, Node], ...]:
        """Correct earlier lines stand in as printed, so that a result keeps the author's form."""
        referred = sorted(self.trial.seen.labels & self.trial.standings.keys())
        standings = ((label, self.trial.standings[label]) for label in referred)
        return tuple(
            (k, s.printed) for k, s in standings if s.printed and s.verdict is Verdict.CORRECT
        )
