"""Whole manuscripts: what is right is confirmed, and exactly what is wrong is found."""

import re
from pathlib import Path

import pytest

from derive.audit.claimsfile import load_paper
from derive.audit.driver import audit_equations
from derive.audit.manuscript import read_manuscript
from derive.errors import InputError
from derive.families import FAMILIES

DOCUMENTS = Path(__file__).parent / "documents"
WEIBULL_PDF = r"f(x) = a b x^{a-1} e^{-b x^a}"
WEIBULL_CDF = r"F(x) = 1 - e^{-b x^a}"
WEIBULL_LOG = r"\ell = n \ln a + n \ln b + (a - 1) \sum \ln x_i - b \sum x_i^a"


def audited(path, family=None):
    manuscript = read_manuscript(path, family)
    return manuscript.merged([audit_equations(paper) for paper in manuscript.papers])


@pytest.fixture
def document(tmp_path):
    """A Markdown file with one display, or one heading or remark, on each line."""

    def written(*lines):
        path = tmp_path / "notes.md"
        shown = (line if line[0] == "#" or "$" in line else f"then $${line}$$" for line in lines)
        path.write_text("\n".join(shown))
        return path

    return written


def verdicts(path, family=None):
    return [str(finding.verdict) for finding in audited(path, family).findings]


@pytest.mark.parametrize(
    ("name", "confirmed", "definitions"),
    [
        ("chen.tex", 12, 0),
        ("lomax_censored.tex", 17, 0),
        ("kumaraswamy.Rd", 9, 0),
        ("gompertz.rst", 11, 1),
        ("gumbel.md", 12, 0),
        ("inverse_weibull.Rnw", 15, 3),
        ("generator.tex", 24, 3),
        ("lindley.md", 21, 0),
    ],
)
def test_correct_documents_are_confirmed(name, confirmed, definitions):
    findings = audited(DOCUMENTS / name).findings
    others = [finding for finding in findings if not finding.is_confirmed]
    assert (len(findings) - len(others), len(others)) == (confirmed, definitions)
    assert not any(finding.is_fault or finding.suspect for finding in others)


def test_several_families_and_one_that_is_not_recognised():
    manuscript = read_manuscript(DOCUMENTS / "two_families.qmd")
    audit = manuscript.merged([audit_equations(paper) for paper in manuscript.papers])
    supports = [str(paper.family.support) for paper in manuscript.papers]
    assert supports == ["(-inf, inf)", "(0, inf)", "(0, inf)"]
    # Of the Poisson's equations, only those that follow from its log-likelihood can be checked.
    assert {f.line for f in audit.findings if not f.is_confirmed} == {41, 43, 47}
    assert not audit.has_faults


def test_a_pdf_that_is_no_density_is_judged_by_the_cdf(document):
    path = document(WEIBULL_PDF.replace("a b", "a"), WEIBULL_CDF)
    assert verdicts(path) == ["wrong", "correct"]


def test_a_survival_function_printed_as_the_cdf(document):
    path = document(WEIBULL_PDF.replace("f", "g"), "G(x) = e^{-b x^a}", "R(x) = 1 - e^{-b x^a}")
    assert verdicts(path) == ["correct", "wrong", "inherited"]


@pytest.mark.parametrize(
    ("pdf", "cdf", "expected"),
    [
        (WEIBULL_PDF, "F(x) = 1 - e^{-a x^b}", [True, False, True]),
        ("f(x) = a b x^{b-1} e^{-a x^b}", WEIBULL_CDF, [False, True, True]),
    ],
)
def test_other_equations_decide_between_a_valid_pdf_and_a_valid_cdf(document, pdf, cdf, expected):
    audit = audited(document(pdf, cdf, WEIBULL_LOG))
    assert [finding.is_confirmed for finding in audit.findings] == expected


def test_a_special_case_is_not_accused(document):
    path = document(WEIBULL_PDF, WEIBULL_CDF, "For $a = 1$,", "E(X) = 1/b")
    assert verdicts(path) == ["correct", "correct", "equivalent"]
    assert audited(path).findings[-1].assumption == "a = 1"


@pytest.mark.parametrize(
    "lines",
    [
        ["F(x) = 1 - e^{-x}"],
        [r"\ell(b) = 5 \ln b - 12.3 b", r"\frac{d\ell}{db} = 5/b - 12.3"],
        [r"\frac{\partial^2 \ell}{\partial b^2} = -n / \hat b^2"],
        [r"\frac{\partial \ell}{\partial b} = -\sum \delta_i / b + \sum x_i / b^2"],
        [r"\frac{\partial \ell}{\partial b} = -1/b + x_i / b^2"],
        ["Let $Y = X/b$.", "E(Y^2) = 2 b / b"],
        [r"I(b) = -E[\ell''(b)] = -n/b^2 + 2 n E[X] / b^3 = n/b^2"],
        [r"\ell = \oplus", r"\frac{\partial \ell}{\partial b} = -n/b + \sum x_i / b^2"],
        [r"F(x) = \int f(x) dx = 1 - e^{-x/b}"],
        [r"h(0) = \frac{1}{b} = f(0)"],
        [r"X has this pdf if and only if $\xi$ is", r"\xi(x) = \Phi(x / b)"],
        [r"The deviations around the mean and median are $d$ and", r"e = \int |x - M| f(x) dx"],
    ],
)
def test_loose_but_true_statements_are_not_accused(document, lines):
    path = document("f(x) = e^{-x/b} / b", r"\ell = -n \ln b - \sum x_i / b", *lines)
    assert not audited(path).has_faults


@pytest.mark.parametrize(
    "lines",
    [
        [r"F(x) = \Phi(\ln x - m)", r"Q(p) = \exp(m + \Phi^{-1}[p])"],
        [WEIBULL_CDF, "f(x) = {a b (x)}^{a - 1} e^{-b x^a}"],
        [r"f(x) = \frac{1}{b} e^{-x/b}", r"L = \frac{1}{\prod_{i=1}^n b e^{x_i/b}}"],
        [r"Let $\mu$ be the mean.", r"f(x) = e^{-x/\mu} / \mu", r"F(x) = 1 - e^{-x/\mu}"],
    ],
)
def test_unusual_but_true_statements_are_confirmed(document, lines):
    assert verdicts(document(*lines)) == ["correct", "correct"]


def test_a_likelihood_up_to_a_constant_must_be_right_in_all_its_arguments(document):
    printed = r"\ell(a, b) \propto n \ln a + n \ln b + a \sum \ln x_i - b \sum x_i^a + b n"
    assert verdicts(document(WEIBULL_PDF, printed)) == ["correct", "wrong"]


def test_another_estimator_is_not_accused(document):
    path = document(r"f(x) = b e^{-b x}", r"\hat b = n / \sum x_i", r"\hat b = (n - 1) / \sum x_i")
    assert verdicts(path) == ["correct", "correct", "undecided"]


def test_derivatives_of_an_unknown_objective_are_checked_as_printed(document):
    path = document(
        WEIBULL_PDF,
        r"K = \sum_{i=1}^n (x_i^a - b)^2",
        r"\frac{\partial K}{\partial b} = -2 \sum_{i=1}^n (x_i^a - b)",
        r"\frac{\partial K}{\partial a} = 2 \sum_{i=1}^n (x_i^a + b) x_i^a \ln x_i",
    )
    assert verdicts(path) == ["correct", "definition", "correct", "wrong"]


def test_a_misprinted_objective_is_shown_up_by_its_derivative(document):
    path = document(
        WEIBULL_CDF,
        r"D = \sum_{i=1}^n (1 - e^{b x_{(i)}^a} - \frac{i}{n+1})^2",
        r"\frac{\partial D}{\partial b} = 2 \sum_{i=1}^n (F(x_{(i)}) - \frac{i}{n+1})"
        r" x_{(i)}^a e^{-b x_{(i)}^a}",
    )
    assert verdicts(path) == ["correct", "wrong", "correct"]


def test_a_profile_likelihood_is_not_taken_for_a_misprinted_one(document):
    profile = r"\ell(a) = n \ln a - n \ln \sum x_i^a + (a - 1) \sum \ln x_i"
    path = document(WEIBULL_PDF, profile, r"\frac{\partial^2 \ell}{\partial b^2} = -n / b^2")
    assert verdicts(path) == ["correct", "undecided", "correct"]


def test_a_matrix_is_checked_entry_by_entry(document):
    mixed = r"-\sum x_i^a \ln x_i"
    hessian = rf"-n/a^2 - b \sum x_i^a \ln^2 x_i & {mixed} \\ {mixed} & n/b^2"
    audit = audited(document(WEIBULL_PDF, rf"H = \begin{{pmatrix}} {hessian} \end{{pmatrix}}"))
    assert [f.label for f in audit.findings if not f.is_confirmed] == ["line 2 [2,2]"]
    assert audit.has_faults


def test_what_is_not_understood_is_listed_with_the_reason(document):
    audit = audited(document(WEIBULL_PDF, r"h(x) = a \oplus b", r"S(x) = e^{-b x^a} c_7"))
    _, unreadable, undecided = audit.findings
    assert (unreadable.verdict, undecided.verdict) == ("unreadable", "undecided")
    assert r"\oplus" in unreadable.explanation


def test_a_likelihood_gives_the_family_if_nothing_else_does(document):
    path = document(WEIBULL_LOG, r"\frac{\partial \ell}{\partial b} = \frac{n}{b} + \sum x_i^a")
    assert verdicts(path) == ["correct", "wrong"]


def test_a_misprinted_density_gives_the_family_as_it_is_mended(document):
    audit = audited(document(r"f(x) = 2 b e^{-b x}", r"E(X) = 1/b"))
    assert [finding.verdict for finding in audit.findings] == ["wrong", "correct"]
    assert "as mended" in audit.notes[0]


def test_without_a_family_the_rest_is_checked_and_there_is_advice(document):
    audit = audited(document(r"f(x) = \ln(b + x) + b", r"\int_0^\infty x e^{-b x} dx = 1/b^2"))
    assert [finding.verdict for finding in audit.findings] == ["undecided", "correct"]
    assert re.search(r"\(line 1\), the pdf .*--family", audit.notes[0])


def test_a_given_family_takes_the_letters_of_the_document(document):
    path = document(r"S(t) = e^{-(1 + c)(a t + b t^2 / 2)}", "h(t) = (1 + c)(a - b t)")
    (paper,) = read_manuscript(path, FAMILIES["mwer"]).papers
    assert paper.notation.parameters == {"mu": "a", "rho": "b", "phi": "c"}
    assert verdicts(path, FAMILIES["mwer"]) == ["correct", "wrong"]


def test_a_given_family_overrides_the_one_in_the_document(document):
    path = document(r"S(x) = e^{-(1 + \phi)(\mu x + \rho x^2)}")
    assert verdicts(path) == ["correct"]
    assert verdicts(path, FAMILIES["mwer"]) == ["wrong"]


def test_the_claims_file_gives_the_same_verdicts_and_is_never_replaced(tmp_path):
    manuscript = read_manuscript(DOCUMENTS / "power_lindley.md")
    (path,) = manuscript.write_claims(tmp_path / "claims.toml")
    again = audit_equations(load_paper(path))
    assert len(again.findings) == 11
    assert all(finding.is_confirmed for finding in again.findings)
    with pytest.raises(InputError, match="exists"):
        manuscript.write_claims(path)
