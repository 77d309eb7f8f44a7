"""Auditing the equations of a paper: each is explained, decided and reported, once."""

from collections.abc import Callable
from dataclasses import replace

from derive.audit.bind.lines import Line, Script
from derive.audit.claims import Claim, Paper
from derive.audit.distributions.standing import Standing
from derive.audit.evaluate import nodes
from derive.audit.evaluate.comparison import Comparer
from derive.audit.evaluate.evaluator import Budget, Exhausted, Memo
from derive.audit.findings import Audit, Finding, Verdict
from derive.audit.match.accounts import EXHAUSTED, Account, State
from derive.audit.match.explanations import Explanation, Matcher
from derive.audit.match.targets import Table
from derive.audit.report import findings
from derive.audit.settling import standing_of
from derive.audit.verdict import Decision, decide
from derive.errors import InputError
from derive.symbolic.turns import in_turn

Progress = Callable[[str], None]

#: Work for one equation, in nodes evaluated: a few seconds.
WORK = 1_500_000
_OPEN_WORK = 500_000  # for a line of a manuscript, of which there are many more
INTERNAL_FAULT = "there is a fault in derive"

_MAX_WAITING = 30


@in_turn()
def audit_equations(paper: Paper, progress: Progress | None = None) -> Audit:
    """A finding for each equation of a paper. `progress` is called with each label when done."""
    auditor = Auditor(paper)
    auditor.run(progress or (lambda label: None))
    return auditor.audit()


class Auditor:
    """Takes a paper's lines through the stages, and keeps what each has settled."""

    def __init__(self, paper: Paper) -> None:
        self.paper, self.script = paper, Script(paper)
        self.table = Table(self.script)
        self.standings = self.table.standings
        self.findings: dict[str, Finding] = {}
        #: For each line, the claim that would have its verdict with nothing left to find.
        self.settled: dict[str, Claim] = {}
        self._memo: Memo = {}
        #: Helpers that a true line has used, and so cannot hold a mistake.
        self._cleared: set[str] = set()
        self._waiting: list[str] = []

    def run(self, progress: Progress) -> None:
        """An open line rests on all before it, whichever distribution they are about."""
        own = {claim.label for claim in self.paper.claims}
        last = max((self.script[label].place for label in own), default=-1)
        for line in self.script.printed[: last + 1]:
            if line.label in own or line.claim.is_open:
                self.settle(line.label)
            if line.label in own and not line.claim.aside:
                progress(line.label)

    def audit(self) -> Audit:
        """The findings so far, in the paper's order."""
        paper = self.paper
        found = ((claim, self.findings.get(claim.label)) for claim in paper.claims)
        listed = (each for claim, each in found if each and _is_listed(claim, each))
        return Audit(paper.name, tuple(listed), paper.title, paper.citation, paper.notes)

    def settle(self, label: str) -> Finding:
        """Judge one of the paper's lines, after those that it rests on."""
        line = self.script[label]
        if label not in self.findings:
            self._waiting.append(label)
            for source in (*line.claim.uses, *line.sources) if line.claim.uses is not None else ():
                is_free = source in self.script.lines and source not in self._waiting
                if is_free and len(self._waiting) < _MAX_WAITING:
                    self.settle(source)
            decision, finding = self._judged(line)
            self._record(line, decision, finding)
            self._follow_helpers(decision, finding)
            self._waiting.pop()
        return self.findings[label]

    def finding(self, claim: Claim) -> Finding:
        """Judge a claim in the place of the one with its label, and keep nothing of it."""
        return self._judged(self.script.line(claim))[1]

    def finding_without_target(self, label: str) -> Finding:
        """What a line would get if the audit knew nothing that has its value."""
        kept = self.standings.pop(label, None)
        try:
            return self._judged(self.script[label], is_unknown=True)[1]
        finally:
            self.standings.update({label: kept} if kept else {})

    def _judged(self, line: Line, *, is_unknown: bool = False) -> tuple[Decision, Finding]:
        try:
            decision = decide(line, self._explanations(line, is_unknown))
            return decision, findings.finding(line, decision)
        except InputError as error:
            reason = f"its notation is not understood: {error}"
        except Exhausted:
            reason = EXHAUSTED
        except RecursionError:
            reason = "it is nested too deeply"
        except Exception as error:  # A fault of ours on one equation must not lose the others.
            reason = f"{INTERNAL_FAULT}: {error!r}"
        decision = decide(line, [Explanation(None, cue=float("inf"))])
        return decision, findings.finding(line, decision, reason)

    def _explanations(self, line: Line, is_unknown: bool) -> list[Explanation]:
        if not line.may_claim:
            return [Explanation(None)]
        comparer = Comparer(
            self.table.points, self._memo, Budget(_OPEN_WORK if line.claim.is_open else WORK)
        )
        matcher = Matcher(self.table, line, comparer, self._suspects)
        if is_unknown:
            matcher.forget_equal()
        return matcher.explanations()

    def _record(self, line: Line, decision: Decision, finding: Finding) -> None:
        self.findings[line.label] = finding
        standing, self.settled[line.label] = standing_of(line, decision, finding)
        if finding.verdict is not Verdict.DEFINITION:
            self.table.settle(line.label, standing)

    def _helpers(self, account: Account) -> list[str]:
        """The lines that a formula takes as printed, and that its target does not."""
        match = account.shown or account.match
        if match is None:
            return []
        theirs = nodes.quoted(match.target.value)
        ours = nodes.quoted(account.trial.expand(match.reading, match.target.world))
        return [label for label in ours if label not in theirs]

    def _suspects(self, account: Account) -> list[Line]:
        labels = (k for k in self._helpers(account) if k not in {*self._cleared, *self.standings})
        lines = (self.script.lines.get(label) for label in labels)
        return [line for line in lines if line and line.is_unclaimed and line.readings]

    def _follow_helpers(self, decision: Decision, user: Finding) -> None:
        """A helper is cleared by a line that is true with it, and convicted by one it spoils."""
        for account in decision.explanation.accounts:
            helper, match = account.helper, account.match
            if account.state is State.MATCHED and match and not match.target.sources:
                self._cleared.update(self._helpers(account))
            elif helper and match and user.is_fault and helper.label not in self.standings:
                own = replace(decision.explanation, accounts=(replace(account, helper=None),))
                verdict = decide(helper, [own]).verdict
                self.findings[helper.label] = findings.of_helper(helper, verdict, account, user)
                mended = dict(match.target.world.trusted).get(helper.label)
                standing = Standing(verdict, helper.readings[0], root=helper.label, mended=mended)
                self.table.settle(helper.label, standing)


def _is_listed(claim: Claim, finding: Finding) -> bool:
    return not claim.aside or finding.is_fault or finding.is_confirmed or finding.suspect
