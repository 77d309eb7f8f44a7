"""Each verdict and each kind of claim, on formulas from the textbooks."""

from dataclasses import replace

import mpmath as mp
import pytest
import sympy as sp

from derive.audit.claims import Claim, Meaning, Notation, Paper
from derive.audit.driver import Auditor, audit_equations
from derive.audit.findings import Audit, Finding, Kind, Verdict
from derive.audit.functions import derived_function, printed_function
from derive.symbolic.family import Family, x

a, b = sp.symbols("a b", positive=True)
WEIBULL = Family("weibull", [a, b], sf=sp.exp(-b * x**a))
GAMMA = Family("gamma", [a, b], pdf=b**a * x ** (a - 1) * sp.exp(-b * x) / sp.gamma(a))
POWER = Family("power", [a, b], cdf=(1 - sp.exp(-b * x)) ** a)
PARETO = Family("pareto", [a, b], sf=(b / x) ** a, support="(b, inf)")
UNIT = Family("unit", [a, b], sf=(1 - x**a) ** b, support="(0, 1)")

LOGLIK = r"n \ln a + n \ln b + (a-1) \sum \ln x_i - b \sum x_i^a"
DESIGN = Notation(design={"event": r"\delta", "failures": "r", "limit": "T", "removals": "R"})
SCORE = {"of": "loglikelihood", "wrt": ("b",)}
INFORMATION = {"of": "loglikelihood", "negated": True}
SCORE_B = {"kind": "derivative", **SCORE}


def claim(label: str, latex: str, kind: str, **keys: object) -> Claim:
    own = {key: keys.pop(key) for key in list(keys) if key in Claim.__dataclass_fields__}
    return Claim(label, latex, Meaning(kind, **keys), **own)


def audit(*claims: Claim, family: Family = WEIBULL, notation: Notation | None = None) -> Audit:
    return audit_equations(Paper("test", family, notation or Notation(), claims))


def judged(latex: str, kind: str, family: Family = WEIBULL, **keys: object) -> Finding:
    return audit(claim("1", latex, kind, **keys), family=family, notation=DESIGN)["1"]


TRUE = [
    (WEIBULL, r"H(x) = b x^a", "cumulative_hazard", {}),
    (WEIBULL, r"O(x) = e^{b x^a} - 1", "odds", {}),
    (WEIBULL, r"F(x_{(i)}) = 1 - e^{-b x_{(i)}^a}", "cdf", {}),
    (WEIBULL, r"Q(p) = (-\ln(1-p)/b)^{1/a}", "quantile", {}),
    (WEIBULL, r"x = (-\ln(u)/b)^{1/a}", "variate", {}),
    (WEIBULL, r"M = (\ln 2 / b)^{1/a}", "median", {}),
    (WEIBULL, r"M = (0.6931 / b)^{1/a}", "median", {}),
    (WEIBULL, r"E(X^k) = b^{-k/a} \Gamma(1 + k/a)", "moment", {}),
    (WEIBULL, r"V = b^{-2/a} [\Gamma(1+2/a) - \Gamma^2(1+1/a)]", "variance", {}),
    (WEIBULL, r"H = \gamma (1 - 1/a) - \ln a - \frac{\ln b}{a} + 1", "entropy", {}),
    (WEIBULL, r"f_{1:n}(x) = n a b x^{a-1} e^{-n b x^a}", "order_pdf", {"at": "1"}),
    (WEIBULL, r"m(x) = \frac{\Gamma(1/a, b x^a)}{a b^{1/a}} e^{b x^a}", "mean_residual_life", {}),
    (GAMMA, r"F(x) = \gamma(a, bx) / \Gamma(a)", "cdf", {}),
    (GAMMA, r"M(t) = (1 - t/b)^{-a}", "mgf", {}),
    (GAMMA, r"\phi(t) = (1 - it/b)^{-a}", "characteristic", {}),
    (GAMMA, r"L(s) = (1 + s/b)^{-a}", "laplace", {"at": "s"}),
    (GAMMA, r"S = 2/\sqrt{a}", "skewness", {}),
    (GAMMA, r"K = 6/a", "kurtosis", {}),
    (GAMMA, r"C = a^{-1/2}", "cv", {}),
    (GAMMA, r"\mu_3 = 2a/b^3", "central_moment", {"at": "3"}),
    (GAMMA, r"\ell_{aa} = -n \psi'(a)", "derivative", {"of": "loglikelihood", "wrt": ("a", "a")}),
    (
        GAMMA,
        r"\hat a = \frac{n \bar x^2}{\sum (x_i - \bar x)^2}",
        "estimator",
        {"wrt": ("a",), "method": "moments"},
    ),
    (GAMMA, r"\ln a - \psi(a) = \ln \bar x - \frac1n \sum \ln x_i", "estimating_equation", {}),
    (
        POWER,
        r"E(X) = \frac{a}{b} \sum_{j=0}^\infty \binom{a-1}{j} \frac{(-1)^j}{(j+1)^2}",
        "mean",
        {},
    ),
    (
        POWER,
        r"E(X) = \frac{a}{b} \sum_{j=0}^{a-1} \binom{a-1}{j} \frac{(-1)^j}{(j+1)^2}",
        "mean",
        {},
    ),
    (PARETO, r"E(X^k) = \frac{a b^k}{a - k}", "moment", {}),
    (PARETO, r"\hat a = n / \sum \ln(x_i / b)", "estimator", {"wrt": ("a",)}),
    (UNIT, r"E(X^k) = b B(1 + k/a, b)", "moment", {}),
    (WEIBULL, r"\hat b = n / \sum x_i^{\hat a}", "estimator", {"wrt": ("b",)}),
    (WEIBULL, r"\frac{n}{b} = \sum x_i^a", "estimating_equation", {}),
    (WEIBULL, r"F_b = x^a e^{-b x^a}", "derivative", {"of": "cdf", "wrt": ("b",)}),
    (
        WEIBULL,
        r"I = n / a^2 + b \sum x_i^a \ln^2 x_i",
        "derivative",
        {**INFORMATION, "wrt": ("a", "a")},
    ),
    (
        WEIBULL,
        r"I = \frac{n (\psi(2) - \ln b)}{a b}",
        "derivative",
        {**INFORMATION, "wrt": ("a", "b"), "expected": True},
    ),
    (
        WEIBULL,
        r"\ell = \sum \delta_i \ln(a b x_i^{a-1}) - b \sum x_i^a",
        "loglikelihood",
        {"censoring": "right"},
    ),
    (
        WEIBULL,
        r"U = r/b - \sum_{i=1}^r x_i^a - (n-r) T^a",
        "derivative",
        {**SCORE, "censoring": "type1"},
    ),
    (
        WEIBULL,
        r"U = r/b - \sum x_i^a - (n-r) x_{(r)}^a",
        "derivative",
        {**SCORE, "censoring": "type2"},
    ),
    (
        WEIBULL,
        r"U = r/b - \sum_{i=1}^r (1 + R_i) x_i^a",
        "derivative",
        {**SCORE, "censoring": "progressive"},
    ),
    (
        WEIBULL,
        r"D = \sum (F(x_{(i)}) - \frac{i}{n+1})^2",
        "objective",
        {"method": "ols", "options": (("offset", 0),)},
    ),
    (
        WEIBULL,
        r"A = -n - \frac1n \sum (2i-1) [\ln F(x_{(i)}) + \ln S(x_{(n+1-i)})]",
        "objective",
        {"method": "ad"},
    ),
    (
        WEIBULL,
        r"M = -\sum_{i=1}^{n+1} \ln[F(x_{(i)}) - F(x_{(i-1)})]",
        "objective",
        {"method": "mps"},
    ),
    (WEIBULL, r"e^z = \sum_{k=0}^\infty z^k / k!", "identity", {}),
    (WEIBULL, r"P(X > x) = \int_x^\infty f(t) dt", "identity", {}),
    (WEIBULL, r"G = 1/b", "expression", {"equals": "E[X^a]"}),
    (GAMMA, r"M = (a - 1)/b", "mode", {}),
    (WEIBULL, r"U = n - b \sum x_i^a", "derivative", {**SCORE, "wrt": (r"\ln b",)}),
    (WEIBULL, r"\hat\mu = \frac1n \sum x_i^a", "estimator", {"wrt": ("1/b",)}),
]


@pytest.mark.parametrize(("family", "latex", "kind", "keys"), TRUE, ids=[row[1] for row in TRUE])
def test_true_claims_are_correct(family: Family, latex: str, kind: str, keys: dict) -> None:
    finding = judged(latex, kind, family, **keys)
    assert finding.verdict is Verdict.CORRECT, finding.explanation


def test_ranked_sets_with_cycles() -> None:
    notation = Notation(size="N", design={"set_size": "m", "cycles": "k"})
    score = r"U = \frac{mk}{b} + \sum_{j=1}^k \sum_{i=1}^m \left[\frac{(i-1) x_{ij}^a}{e^{b x_{ij}^a} - 1} - (m-i+1) x_{ij}^a\right]"  # noqa: E501
    found = audit(claim("1", score, method="rss", **SCORE_B), notation=notation)
    assert found["1"].verdict is Verdict.CORRECT


@pytest.mark.parametrize(
    ("latex", "kind", "corrected"),
    [
        (r"U = n/b + \sum x_i^a", Kind.SIGN, r"U = n/b - \sum x_i^a"),
        (r"U = 1/b - \sum x_i^a", Kind.FACTOR, r"U = n/b - \sum x_i^a"),
        (r"U = n/b - \sum x_i^{a-1}", Kind.EXPONENT, r"U = n/b - \sum x_i^{a}"),
        (r"U = n/a - \sum x_i^a", Kind.SYMBOL, r"U = n/b - \sum x_i^a"),
        (r"U = n/b + a - \sum x_i^a", Kind.TERM, r"U = n/b - \sum x_i^a"),
        (r"U = n/b - \sum_{i=2}^n x_i^a", Kind.TERM, r"U = n/b - \sum_{i=1}^n x_i^a"),
    ],
)
def test_the_smallest_edit_is_shown_in_the_authors_text(
    latex: str, kind: Kind, corrected: str
) -> None:
    finding = judged(latex, **SCORE_B)
    assert (finding.verdict, finding.kind, finding.corrected) == (Verdict.WRONG, kind, corrected)


def test_a_witness_holds_both_values() -> None:
    witness = judged(r"U = n/b + \sum x_i^a", **SCORE_B).witness
    total = sum(value ** witness.point["a"] for value in witness.sample)
    first = len(witness.sample) / witness.point["b"]
    assert float(witness.printed) == pytest.approx(first + total, rel=1e-7)
    assert float(witness.derived) == pytest.approx(first - total, rel=1e-7)


def test_regression_finds_several_coefficients() -> None:
    latex = r"\ell = 2 n \ln a + 3 n \ln b - (a-1) \sum \ln x_i - b \sum x_i^a"
    assert judged(latex, "loglikelihood").corrected == rf"\ell = {LOGLIK}"


def test_the_derived_formula_stands_in_for_an_edit_and_is_itself_correct() -> None:
    keys = {"kind": "derivative", "of": "loglikelihood", "wrt": ("a",)}
    finding = judged(r"U = \sum \sin(x_i + b) = 0", **keys)
    assert (finding.kind, finding.edits) == (Kind.OTHER, ())
    assert judged(finding.corrected, **keys).verdict is Verdict.CORRECT


def test_a_constant_term_or_factor_is_equivalent_with_the_row_that_matches_it() -> None:
    found = audit(
        claim("l", r"\ell = C + n \ln(ab) + a \sum \ln x_i - b \sum x_i^a", "loglikelihood"),
        claim("half", r"U = \frac{n}{2b} - \frac12 \sum x_i^a", "derivative", of="l", wrt=("b",)),
        claim("row", r"J = -\frac{n}{2b^2}", "derivative", of="half", wrt=("b",)),
        claim("third", r"J = -\frac{n}{3b^2}", "derivative", of="half", wrt=("b",)),
        claim("cleared", r"n - b \sum x_i^a = 0", "estimating_equation"),
    )
    assert [f.label for f in found.findings if f.verdict is not Verdict.EQUIVALENT] == ["third"]
    assert found["third"].verdict is Verdict.WRONG
    assert "1/2" in found["half"].explanation


def test_one_slip_is_wrong_once_and_inherited_after() -> None:
    found = audit(
        claim("f", r"f(x) = a b^2 x^{a-1} e^{-b x^a}", "pdf"),
        claim("F", r"F(x) = b (1 - e^{-b x^a})", "cdf"),
        claim("l", r"\ell = n \ln(a b^2) + (a-1) \sum \ln x_i - b \sum x_i^a", "loglikelihood"),
        claim("U", r"U = 2n/b - \sum x_i^a", **SCORE_B),
        claim("J", r"J = -2n/b^2", "derivative", of="loglikelihood", wrt=("b", "b")),
        claim("b", r"\hat b = 2n / \sum x_i^a", "estimator", wrt=("b",)),
        claim("cross", r"J = -\sum x_i^a \ln x_i", "derivative", of="U", wrt=("a",)),
        claim("fresh", r"J = 2n/b^2", "derivative", of="U", wrt=("b",)),
    )
    assert [f.label for f in found.findings if f.inherits == "f"] == ["F", "l", "U", "J", "b"]
    assert found["cross"].verdict is Verdict.CORRECT
    assert (found["f"].kind, found["fresh"].corrected) == (Kind.EXPONENT, r"J = -2n/b^2")


def test_either_reading_will_do() -> None:
    inside = judged(r"U = \sum \frac{1}{b} - x_i^a", **SCORE_B)
    outside = judged(r"U = \sum (1 - x_i^a) + n/b - n", **SCORE_B)
    assert inside.verdict is outside.verdict is Verdict.CORRECT


def test_any_stated_meaning_will_do() -> None:
    either = replace(claim("1", "G = e^{-b x^a}", "cdf"), alternatives=(Meaning("sf"),))
    assert audit(either)["1"].verdict is Verdict.CORRECT
    assert "it is the survival function" in judged("G = e^{-b x^a}", "cdf").explanation


def test_undefined_symbols() -> None:
    slip = judged(r"U = n/b - \sum_{i=1}^n x_i x_j^{a-1}", **SCORE_B)
    assert (slip.verdict, slip.kind, slip.minor, slip.witness) == (
        Verdict.WRONG,
        Kind.SYMBOL,
        True,
        None,
    )
    assert slip.corrected == r"U = n/b - \sum_{i=1}^n x_i x_i^{a-1}"
    letter = judged(r"U = n/b - \sum x_i^\kappa", **SCORE_B)
    assert (letter.verdict, letter.notes) == (Verdict.CORRECT, (r"\kappa is read as a.",))
    assert judged(r"U = n/b - \kappa", **SCORE_B).verdict is Verdict.UNDECIDED
    assert judged(r"U = n/b - \sum z_i", **SCORE_B).verdict is Verdict.UNDECIDED


def test_helpers_may_come_before_or_after_and_be_redefined() -> None:
    found = audit(
        claim("1", r"U = n/b - \sum u_i", **SCORE_B),
        claim("u", r"u_j = x_j^a", "definition"),
        claim("2", r"J = -\sum u_i", "derivative", of="1", wrt=("a",)),
        claim("u again", r"u_i = g(x_i) \ln x_i", "definition"),
        claim("g", r"g(x) = x^a", "definition"),
    )
    assert found["1"].verdict is found["2"].verdict is Verdict.CORRECT


def test_a_derivative_of_an_unknown_objective_is_checked_against_it_as_printed() -> None:
    found = audit(
        claim("Q", r"Q = \sum (b x_i - a)^4", "unknown"),
        claim("right", r"Q_b = 4 \sum x_i (b x_i - a)^3", "derivative", of="Q", wrt=("b",)),
        claim("wrong", r"Q_a = -4 \sum (b x_i - a)^2", "derivative", of="Q", wrt=("a",)),
    )
    assert [f.verdict for f in found.findings] == ["undecided", "correct", "wrong"]


@pytest.mark.parametrize(
    ("latex", "kind", "keys", "reason"),
    [
        (r"M = \sum_{k=0}^\infty k! \, a^k", "mean", {}, "does not converge"),
        (r"M = \int_0^\infty e^{x} \sin(1/x) dx", "mean", {}, "no value"),
        (r"M = \sum_{k=1}^{10^{12}} a/k^2", "mean", {}, "limit on the work"),
        (r"M = a^{9^{9^{9^9}}}", "mean", {}, "overflows"),
        (r"M = K(a, b)", "mean", {}, "K is not defined"),
        (r"M \approx 1 + 1/a", "mean", {}, "approximation"),
        (r"M \le 1 + 1/a", "mean", {}, "inequality"),
        (r"G = \sin(a x) + b", "cdf", {"tentative": True}, "may be something"),
        (r"E[X_{(1)}] = 1/b", "identity", {}, "whole samples"),
        (r"M = z", "mean", {"where": ("z = w + 1", "w = 2z")}, "in terms of itself"),
    ],
)
def test_what_cannot_be_checked_is_undecided_with_the_reason(
    latex: str, kind: str, keys: dict, reason: str
) -> None:
    finding = judged(latex, kind, **keys)
    assert finding.verdict is Verdict.UNDECIDED
    assert reason in finding.explanation


def test_an_unreadable_equation_does_not_stop_the_rest() -> None:
    done: list[str] = []
    claims = (
        claim("broken", r"F(x) = \frac{1}{", "cdf"),
        claim("damaged", r"F(x) = 1 - e", "cdf", damage="The exponent is lost."),
        claim(
            "read", r"F(x) = 1 - e bxa", "cdf", damage="Flattened.", reading="F(x) = 1 - e^{-b x^a}"
        ),
        claim("empty", "", "cdf"),
    )
    found = audit_equations(Paper("test", WEIBULL, claims=claims), done.append)
    assert [f.verdict for f in found.findings] == [
        "unreadable",
        "unreadable",
        "correct",
        "unreadable",
    ]
    assert done == [each.label for each in claims]


def test_trial_claims_leave_the_paper_as_it_was() -> None:
    survival = claim("1", "G(x) = e^{-b x^a}", "sf")
    hazard = claim("2", "h(x) = f(x) / G(x)", "hazard")
    auditor = Auditor(Paper("test", WEIBULL, claims=(survival, hazard)))
    assert auditor.finding(replace(survival, meaning=Meaning("cdf"))).verdict is Verdict.WRONG
    assert auditor.settle("1").verdict is auditor.settle("2").verdict is Verdict.CORRECT


def test_equations_as_functions() -> None:
    claims = claim("U", r"U = n/b + \sum x_i^a", **SCORE_B), claim("Q", "Q = \\ln(-u)", "quantile")
    paper, at = Paper("test", WEIBULL, claims=claims), {"a": 2.0, "b": 0.5}
    assert printed_function(paper, "U")(at, [3, 1]) == pytest.approx(14)
    assert printed_function(paper, "U", r"n - \sum x_i")(at, [3, 1]) == pytest.approx(-2)
    assert derived_function(paper, "U")(at, [3, 1]) == pytest.approx(-6)
    assert derived_function(paper, "Q")(at, x=0.5) == pytest.approx(float(mp.sqrt(mp.log(4))))
    assert mp.isnan(printed_function(paper, "Q")(at, x=0.5))


def test_the_name_of_the_sample_is_no_undefined_symbol() -> None:
    found = audit(
        claim("L", r"L(a, b | x) = \prod f(x_i)", "likelihood"),
        claim("l", r"\ell = \ln L(a, b | x)", "loglikelihood"),
    )
    assert found["l"].verdict is Verdict.CORRECT


def test_a_quantile_is_corrected_by_the_equation_that_it_solves() -> None:
    assert judged(r"Q = \sin(a u)", "quantile").corrected == "1 - e^{-b x^a} = u"


def test_a_long_sum_is_mended_term_by_term() -> None:
    latex = r"U = \frac{n}{a^2} + \sum \ln^3 x_i - a \sum x_i^a \ln x_i"
    finding = judged(latex, "derivative", of="loglikelihood", wrt=("a",))
    assert finding.corrected == r"U = \frac{n}{a} + \sum \ln x_i - b \sum x_i^a \ln x_i"


def test_the_rank_varies_between_test_points() -> None:
    latex = r"g(x) = \frac{n!}{(i-1)! (n-i)!} F(x)^{i-1} S(x) f(x)"
    assert judged(latex, "order_pdf").verdict is Verdict.WRONG
