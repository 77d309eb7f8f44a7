"""The distributions that a manuscript states, found by sorting its functions by their values."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice, permutations

import numpy as np

from derive.audit.bind import bounds
from derive.audit.bind.cues import LETTERS
from derive.audit.bind.lines import Line, Script
from derive.audit.bind.sides import symbols_in
from derive.audit.claims import Distribution, Paper
from derive.audit.distributions import domains
from derive.audit.distributions.candidates import BOUNDED, FUNCTIONS, Function, read_functions
from derive.audit.distributions.expansion import Expansion, World, model_named
from derive.audit.distributions.model import Model, family_model
from derive.audit.distributions.normalising import made_valid
from derive.audit.evaluate import nodes
from derive.audit.evaluate.evaluator import Budget, Exhausted
from derive.audit.evaluate.floats import FloatEvaluator
from derive.audit.evaluate.nodes import Quantity, Variable, X
from derive.audit.evaluate.points import Points, Setting, Variant
from derive.audit.evaluate.validity import Defect, defect
from derive.latex.tree import Node
from derive.symbolic.family import DEFINITIONS, Family

#: Work, in nodes evaluated, for the search on one line.
WORK = 120_000

_NEAR = 8  # equations
_COMPARED, _SPECIALISED, _FOUNDERS, _MAX_NAMINGS = 8, 3, 6, 120


Step = Callable[[Sequence[Function]], object]


class Finder:
    """The distributions in order of appearance. It changes the script as it learns them."""

    def __init__(self, paper: Paper) -> None:
        self.script = Script(paper)
        self.found = self.script.distributions
        self.variables: list[str] = []
        #: Why a line that looks like a distribution's function is none.
        self.defects: dict[str, tuple[str, Defect]] = {}
        self.notes: list[str] = []
        self._points = Points(self.script.letters.index, self.script.letters.rank)
        self._functions: dict[str, list[Function]] = {}
        self._budget, self._placed = Budget(), set[str]()

    def run(self, progress: Callable[[str], None]) -> None:
        self._each_line(self._join_or_found, progress)
        self._each_line(self._join, progress)
        self._drop_contradicted()
        self._each_line(self._found_by_likelihood, progress)
        self._each_line(self._found_by_cue, progress)

    def _each_line(self, step: Step, progress: Callable[[str], None]) -> None:
        for line in self.script.printed:
            self._budget = Budget(WORK)
            progress(line.label)
            try:
                with suppress(Exhausted, RecursionError):
                    if line.label not in self._placed and line.may_claim:
                        step(self.functions(line))
            except Exception as error:  # A fault of ours on one line must not lose the others.
                self._placed.add(line.label)
                said = f"No family was sought in ({line.label}), because of a fault in derive"
                self.notes.append(f"{said}: {error!r}.")

    def _drop_contradicted(self) -> None:
        """A misprinted cdf is often a cdf still. Beside its density it states no distribution."""
        for own in [each for each in self.found.values() if not each.baseline]:
            label = own.name
            others = (each for each in self.found.values() if each is not own and not each.baseline)
            if not own.members[1:] and any(self._lacks(o, own) for o in others):
                for name in [k for k, each in self.found.items() if label in (k, each.baseline)]:
                    del self.found[name]
                    self.script.models.pop(name, None)

    def _lacks(self, other: Distribution, lone: Distribution) -> bool:
        """Whether a distribution would be expected to have the function that one line states."""
        line, keys = self.script[lone.name], set(other.parameters)
        is_first = self.script[other.name].place < line.place
        is_stronger = "pdf" not in lone.stated and ("pdf" in other.stated or is_first)
        is_sure = is_stronger or bool(other.members[1:])
        if not is_sure or lone.stated.keys() & other.stated.keys():
            return False
        is_generic = [model_named(self.script, each.name).is_generic for each in (other, lone)]
        if is_generic[0] != is_generic[1] or not (keys >= set(lone.parameters) and keys):
            return False
        marks = [
            {n.symbol.subscript for n in each.names if n.symbol}
            for each in (line, self.script[other.name])
        ]
        shown = [each for each in self.script.printed if not each.claim.aside or each is line]
        near = [each for each in shown if abs(each.place - line.place) < _NEAR]
        section = line.claim.context.section
        beside = {each.label for each in near if each.claim.context.section == section}
        return bool(beside & set(other.members)) and marks[0] == marks[1]

    def functions(self, line: Line) -> list[Function]:
        if line.label not in self._functions:
            self._functions[line.label] = list(read_functions(line))
        return self._functions[line.label]

    def _same(self, formula: Node, target: Node, model: Model) -> bool:
        """A screen in floats, at the first points where both have a value."""
        agreed, floats = 0, FloatEvaluator(self._budget, {})
        for number in (0, 1, 2, 7, 8):
            point = self._points.get(Setting(model.population), number, Variant.PLAIN, self._budget)
            ours, theirs = (floats(node, point) if point else np.nan for node in (formula, target))
            if np.isfinite(ours + theirs) and abs(ours - theirs) > 1e-6 * abs(theirs):
                return False
            if (agreed := agreed + bool(np.isfinite(ours + theirs))) == 2:
                return True
        return False

    def role_in(self, function: Function, model: Model) -> str | None:
        """Which quantity of a distribution a formula is."""
        expand = Expansion(self.script, {}, World(model, is_literal=True))
        formula, extra = function.formula, sorted(function.letters - set(model.keys))
        if function.is_generic and function.variable:
            formula = nodes.let(
                {function.variable: Variable(X)}, expand(function.line.readings[function.reading])
            )
        targets: dict[str, Node] = {}
        if not extra:
            targets = {
                name: Quantity(name)
                for name in dict.fromkeys([*function.cued, *FUNCTIONS])
                if name in FUNCTIONS
            }
            # Q(F(x)) = x, without solving for anything.
            inverse = nodes.let({X: expand(Quantity("cdf"))}, formula)
            if function.variable and self._same(inverse, Variable(X), model):
                return "quantile"
        for name, target in targets.items():
            if self._same(formula, expand(target), model):
                return name
        size, rank = Variable(nodes.SIZE), Variable(nodes.ORDER)
        is_ranked = len(extra) == 2 or (
            len(extra) == 1 and extra[0] in (*LETTERS["size"], *LETTERS["rank"])
        )
        for order in permutations(extra) if is_ranked else ():
            ranked = nodes.let(dict(zip(order, (size, rank), strict=False)), formula)
            for name, at in (
                (n, a)
                for n in ("order_pdf", "order_cdf")
                for a in ([rank] if extra[1:] else [nodes.ONE, size])
            ):
                if self._same(ranked, expand(Quantity(name, rank=at)), model):
                    return name
        return None

    def _join(self, functions: Sequence[Function]) -> bool:
        for function in functions[:_FOUNDERS]:
            fitting = []
            for each in list(self.found.values())[::-1]:
                model = model_named(self.script, each.name)
                extra, lacking = (
                    function.letters - set(model.keys),
                    set(model.keys) - function.letters,
                )
                is_generic = bool(each.baseline) or model.is_generic
                if len(extra) < 3 and (is_generic or not function.is_generic) and len(lacking) < 3:
                    fitting.append((len(extra) + len(lacking), each, model))
            for _, each, model in sorted(fitting, key=lambda row: row[0])[:_COMPARED]:
                if role := self.role_in(function, model):
                    self._admit(each, function, role)
                    return True
        return False

    def _admit(self, own: Distribution, function: Function, role: str) -> None:
        """A line that is written in terms of another of the functions bears nothing out."""
        line = function.line
        self._placed.add(line.label)
        if line.label in (self.script[own.name].claim.uses or () if not own.baseline else ()):
            return
        named = {each.of for each in line.claim.names.values()}
        if {*own.labels} & {*(line.claim.uses or ()), *named} - {
            *(own.stated.values() if own.baseline else ())
        } or None in named:
            return
        self._choose(function)
        # A closed formula for another of its functions spares every later check an integral.
        is_usable = not function.reading and function.variable and nodes.is_closed(function.formula)
        is_new = role in BOUNDED and role not in own.stated and not own.baseline and is_usable
        functions = (
            {**own.stated, role: line.label}
            if is_new and "loglikelihood" not in own.stated
            else own.stated
        )
        self.found[own.name] = replace(own, stated=functions, members=(*own.members, line.label))
        self.script.models.pop(own.name, None)

    def _choose(self, function: Function) -> None:
        self.script.lines[function.line.label] = function.line
        self.variables += filter(None, [function.variable])

    def _join_or_found(self, functions: Sequence[Function]) -> None:
        with suppress(Exhausted):
            if self._join(functions):
                return
        self._budget = Budget(2 * WORK)
        stating = (f for f in functions[:_FOUNDERS] if f.variable and f.is_particular)
        for function in (each for each in stating if not self._is_series(each)):
            is_called = any(name.formals and not name.wrapping for name in function.line.names)
            roles = [each for each in function.cued if each in BOUNDED]
            roles = list(dict.fromkeys([*roles, *(BOUNDED if is_called else ())]))
            if roles and self._has_variable(function) and self._found(function, roles):
                return

    def _has_variable(self, function: Function) -> bool:
        """The f(α) of an estimating equation is no density, nor is a posterior the data's."""
        is_said = bool(set(function.line.claim.context.said) & set(FUNCTIONS))
        is_parameter = self.found and function.variable in self.script.parameters
        is_usual = function.variable in LETTERS["variable"]
        is_likely = is_said or function.variable in self.script.letters.arguments
        return is_usual or (is_likely and not is_parameter)

    def _is_series(self, function: Function) -> bool:
        """A series for a distribution that is already known may be wrong, but is no new one."""
        return bool(nodes.series_depth(function.formula)) and self._is_covered(
            function, anywhere=True
        )

    def _is_covered(self, function: Function, *, anywhere: bool = False) -> bool:
        """Whether a known distribution has its letters, so that it may be a misprint of that."""
        section = function.line.claim.context.section
        for each in self.found.values():
            keys = set(model_named(self.script, each.name).keys)
            places = (
                self.script.printed[p].claim.context.section for p in self.script.places(each.name)
            )
            is_near = section in places
            is_restated = len(each.members) > 1 and function.cued[:1] != ["pdf"]
            if function.letters <= keys and (
                anywhere or is_near or (is_restated and keys == function.letters)
            ):
                return True
            if (
                is_near
                and len(function.letters - keys) == 1
                and len(keys - function.letters) < 2 < len(keys) + 1
                and anywhere
            ):
                return True
        return False

    def _found(self, function: Function, roles: Sequence[str]) -> bool:
        first: list[tuple[Distribution, Defect]] = []
        candidates = list(islice(self._candidates(function, roles), 200 if function.cued else 15))
        if candidates and self._is_covered(function):
            # A misprint of a known function is often a density too, on a support that nobody means.
            candidates = [each for each in candidates if each.support == candidates[0].support]
        for candidate in candidates:
            role = next(iter(candidate.stated)).replace("loglikelihood", "pdf")
            ends, ranges = domains.ends_and_ranges(self.script, candidate)
            if (found := defect(role, function.formula, ends, ranges, self._budget)) is None:
                self._add(candidate, function)
                return True
            first += [] if first else [(candidate, found)]
        if first and function.variable and function.cued[:1] and function.cued[0] in BOUNDED:
            self.defects.setdefault(function.line.label, (function.cued[0], first[0][1]))
        return False

    def _candidates(self, function: Function, roles: Sequence[str]) -> Iterator[Distribution]:
        line, spell = function.line, self.script.letters.spell
        near = line.claim.context.bounds
        support = bounds.stated_support(function.variable or "x", near)
        is_own = bounds.stated_support(function.variable or "x", near[:1]) is not None
        listed = [s.key for n in line.names[:1] for each in n.formals for s in symbols_in(each)]
        letters = function.letters | (
            {each.key for each in domains.letters_of(support or ())}
            if not function.is_generic
            else set()
        )
        ordered = sorted(letters, key=lambda key: ([*listed, key].index(key), key))
        ranges = {spell(key): bounds.stated_range(key, near) for key in ordered}
        if X not in nodes.free_keys(function.formula) and not (support or "hazard" in roles):
            return
        for tried, ends in domains.domains(
            ranges, None if function.is_generic else support, is_sure=is_own or function.is_generic
        ):
            for role in roles:
                label = line.label
                yield Distribution(
                    label, {role: label}, tried, ends, function.reading, members=(label,)
                )

    def _add(self, own: Distribution, function: Function) -> None:
        self._placed.add(own.name)
        self._choose(function)
        self.defects.pop(own.name, None)
        known, self.found[own.name] = list(self.found.values()), own
        letter = next((n.symbol.name.lower() for n in function.line.names if n.symbol), "")
        # A generator that is written in this letter now has a baseline.
        generic = (
            d for d in known if not d.baseline and model_named(self.script, d.name).is_generic
        )
        generators = [d for d in generic if letter in self._baseline_letters(d)]
        generators.sort(key=lambda each: len(each.members) > 1)
        for each in [] if function.is_generic else generators[-_SPECIALISED:]:
            kept = {
                k: v for k, v in each.parameters.items() if k != self.script.paper.notation.baseline
            }
            name, parameters = f"{each.name} over {own.name}", kept | dict(own.parameters)
            self.found[name] = replace(
                each,
                name=name,
                parameters=parameters,
                support=own.support,
                baseline=own.name,
                members=own.members,
            )

    def _baseline_letters(self, own: Distribution) -> set[str]:
        lines = [self.script[label] for label in own.stated.values()]
        for line in lines:
            lines += (self.script[k] for k in line.claim.uses or () if self.script[k] not in lines)
        names = (pair for line in lines for pair in line.claim.names.items())
        return {
            c.lower()
            for latex, each in names
            if each.of not in self.found or model_named(self.script, each.of).is_generic
            for c in latex
            if c.isalpha() and len(latex) < 9 and "\\" not in latex
        }

    def _found_by_likelihood(self, functions: Sequence[Function]) -> None:
        """A sum over a sample is a log-likelihood if one observation's is the log of a density."""
        for function in (
            each
            for each in functions[:2]
            if each.variable is None and each.letters and each.line.is_summed
        ):
            is_known = (
                self._is_covered(function, anywhere=True)
                and function.line.label not in self.defects
            )
            if not (is_known or function.is_generic) and self._found(function, ["loglikelihood"]):
                return

    def _found_by_cue(self, functions: Sequence[Function]) -> None:
        """Nearly anything is a hazard, and many edits give a cdf, so these need a cue."""
        for function in (each for each in functions[:1] if each.cued and self._has_variable(each)):
            if not function.is_particular:
                return
            role = function.cued[0]
            if (
                not function.variable
                or role not in DEFINITIONS
                or self._is_covered(function)
                or self._join(functions)
            ):
                return
            if role not in BOUNDED:
                is_relation = (
                    nodes.kinds_in(function.line.readings[0]) & {Quantity} and not function.letters
                )
                if not is_relation and not self._is_covered(
                    function, anywhere=bool(function.letters)
                ):
                    self._found(function, [role])
                return
            for candidate in islice(self._candidates(function, [role]), 2):
                if "improper" not in function.line.claim.context.nearby and (
                    mended := made_valid(
                        self.script, function.line, function.variable or "", candidate
                    )
                ):
                    self._add(replace(candidate, mended=mended), function)
                    return

    def letters_for(self, family: Family) -> Sequence[str] | None:
        """The letters under which one of the document's formulas agrees with a family."""
        names = [parameter.name for parameter in family.parameters]
        every = (f for line in self.script.printed if line.may_claim for f in self.functions(line))
        for function in islice((f for f in every if len(f.letters) == len(names)), 24):
            ordered = sorted(function.letters, key=lambda key: ([*names, key].index(key), key))
            for keys in islice(permutations(ordered), _MAX_NAMINGS):
                if self.role_in(function, family_model(family, keys)):
                    self._choose(function)
                    return keys
        return None
