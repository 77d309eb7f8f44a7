"""How papers say things: a true line is confirmed, and the same line with a slip is found."""

import pytest

from derive.audit.documents import read_document
from derive.audit.report import html_report

EXPONENTIAL = r"The density is $$f(x) = b e^{-b x}, \quad x > 0.$$"
WEIBULL = r"The cdf is $$F(x) = 1 - e^{-b x^a}, \quad x > 0.$$"
GENERATOR = r"For a baseline cdf $G$ with pdf $g$, the new cdf is $$F(x) = 1 - [1 - G(x)^a]^b.$$"

#: What comes before, the true line, and the text that the slip changes.
CASES = {
    "a density that stands alone": (
        "",
        r"The density is $$f(x) = \frac{a b^a}{(x + b)^{a+1}}, \quad x > 0.$$",
        ("a+1", "a+2"),
    ),
    "a density that is valid on another support": (
        r"The cdf is $$F(x) = 1 - (b/x)^a, \quad x > b.$$",
        r"The density is $$f(x) = a b^a / x^{a+1}, \quad x > b.$$",
        ("a b^a", "a a^a"),
    ),
    "one less the cdf": (EXPONENTIAL, "Then $$1 - F(x) = e^{-b x}.$$", ("-b x", "-2 b x")),
    "a quantity that only the prose names": (
        EXPONENTIAL,
        "The variance is $$1/b^2.$$",
        ("1/b", "2/b"),
    ),
    "prose in Portuguese": (EXPONENTIAL, "A variância é dada por $$V = 1/b^2.$$", ("1/b", "2/b")),
    "prose in Spanish": (EXPONENTIAL, r"La mediana es $$m = \ln 2 / b.$$", (r"\ln 2", r"\ln 3")),
    "prose in French": (EXPONENTIAL, "L'espérance vaut $$m = 1/b.$$", ("1/b", "2/b")),
    "an incomplete moment": (
        EXPONENTIAL,
        r"The first incomplete moment is $$m_1(x) = \frac{1 - (1 + b x) e^{-b x}}{b}.$$",
        ("1 + b x", "1 - b x"),
    ),
    "a mean deviation": (
        EXPONENTIAL,
        r"The mean deviation about the median is $$\delta_2 = \frac{\ln 2}{b}.$$",
        ("{b}", "{2 b}"),
    ),
    "a Lorenz curve": (
        EXPONENTIAL,
        r"The Lorenz curve is $$L(p) = p + (1 - p) \ln(1 - p).$$",
        ("p + (", "p - ("),
    ),
    "Tsallis entropy": (
        EXPONENTIAL,
        r"The Tsallis entropy is $$T_q = \frac{1}{q - 1} \left(1 - \frac{b^{q-1}}{q}\right).$$",
        ("b^{q-1}", "b^{q}"),
    ),
    "a special function named in words": (
        WEIBULL,
        r"The first incomplete moment is $$m_1(x) = b^{-1/a} C(1 + 1/a, b x^a),$$"
        r" where $C$ is the lower incomplete gamma function.",
        ("1 + 1/a", "1 + 2/a"),
    ),
    "a generator's density": (
        GENERATOR,
        r"Its pdf is $$f(x) = a b g(x) G(x)^{a-1} [1 - G(x)^a]^{b-1}.$$",
        ("{a-1}", "{a+1}"),
    ),
    "a branch of cases": (
        r"The density is $$f(x) = \frac{1}{2b} e^{-|x|/b}, \quad -\infty < x < \infty.$$",
        r"The cdf is $$F(x) = \begin{cases} \frac{1}{2} e^{x/b} & x < 0 \\"
        r" 1 - \frac{1}{2} e^{-x/b} & x \ge 0 \end{cases}$$",
        ("1 - ", "1 + "),
    ),
    "a link of a chain, with no family": (
        "",
        r"$$\int_0^\infty x^2 e^{-b x} dx = \frac{\Gamma(3)}{b^3} = \frac{2}{b^3}$$",
        (r"\frac{2}", r"\frac{3}"),
    ),
    "a series and its sum": (
        "",
        r"$$\sum_{k=0}^\infty \frac{k b^k}{k!} = b e^{b}$$",
        ("e^{b}", "e^{-b}"),
    ),
    "a rounded decimal": (
        r"The density is $$f(x) = \frac{x}{\sigma^2} e^{-x^2/(2\sigma^2)}, \quad x > 0.$$",
        r"The variance is $$Var(X) = 0.429 \sigma^2.$$",
        ("0.429", "0.436"),
    ),
    "a Bessel function": (
        r"The density is $$f(x) = \frac{e^{-b (x + 1/x)/2}}{2 x K_0(b)}, \quad x > 0.$$",
        r"The mean is $$E(X) = K_1(b) / K_0(b).$$",
        ("K_1", "K_2"),
    ),
    "a sum over the failures": (
        EXPONENTIAL,
        r"With censoring indicators $d_i$, the log-likelihood is"
        r" $$\ell = \sum_{i: d_i = 1} \ln b - b \sum_{i=1}^n x_i.$$",
        ("- b", "+ b"),
    ),
}


@pytest.fixture
def audit(tmp_path):
    def audited(*paragraphs):
        path = tmp_path / "notes.md"
        path.write_text("\n\n".join(paragraphs), encoding="utf-8")
        return read_document(path).audit(effects=False)

    return audited


def verdicts(audit):
    return [str(finding.verdict) for finding in audit.findings]


@pytest.mark.parametrize("name", CASES)
def test_a_line_and_its_slip(audit, name):
    before, line, (old, new) = CASES[name]
    assert all(finding.is_confirmed for finding in audit(before, line).findings)
    *earlier, last = audit(before, line.replace(old, new)).findings
    assert last.verdict == "wrong"
    assert not any(finding.is_fault for finding in earlier)


def test_a_misprinted_helper_is_reported_once(audit):
    found = audit(
        WEIBULL,
        "Let $$u(x) = b x^{a+1}.$$",
        "The survival function is $$S(x) = e^{-u(x)}.$$",
        r"The pdf is $$f(x) = a b x^{a-1} e^{-u(x)}.$$",
    )
    assert verdicts(found) == ["correct", "wrong", "inherited", "inherited"]


def test_a_letter_ends_with_its_redefinition(audit):
    found = audit(
        WEIBULL,
        "The survival function is $$S(x) = e^{-u},$$ where $u = b x^a$.",
        "The cumulative hazard is $$H(x) = b u,$$ where $u = x^a$.",
    )
    assert [each.is_confirmed for each in found.findings if each.line > 1] == [True] * 2


def test_two_valid_functions_that_contradict_each_other_are_not_both_confirmed(audit):
    found = audit(WEIBULL, r"Its pdf is $$f(x) = \frac{a b^a}{(x + b)^{a+1}}, \quad x > 0.$$")
    assert not all(finding.is_confirmed for finding in found.findings)


def test_a_remark_does_not_make_a_general_formula_correct(audit):
    found = audit(
        WEIBULL, "For $a = 1$ it is the exponential. In general the mean is $$E(X) = 1/b.$$"
    )
    assert not found.findings[-1].is_confirmed


def test_a_macro_from_another_file_is_named(audit):
    found = audit(WEIBULL, r"The hazard is $$h(x) = a b \powerof{x}.$$")
    assert verdicts(found) == ["correct", "unreadable"]
    assert r"\powerof" in found.findings[-1].explanation


def test_a_survival_function_may_stay_above_zero_only_where_the_text_allows(audit):
    line = r"The survival function is $$S(t) = 1/(2 + (t/b)^a), \quad t > 0.$$"
    assert verdicts(audit(line)) == ["wrong"]
    assert verdicts(audit("Half of the units have an instantaneous failure.", line)) == [
        "undecided"
    ]


def test_a_helper_under_a_letter_of_a_probability_or_of_the_variable(audit):
    found = audit(
        WEIBULL,
        r"With $u = x^a$, $$\frac{\partial F(x)}{\partial b} = u e^{-b u}.$$",
        r"With $y_i = x_{(i)}^a$, the log-likelihood of the first $r$ failures is"
        r" $$\ell = r \ln(a b) + (a - 1) \sum_{i=1}^r \ln x_{(i)} - b \sum_{i=1}^r y_i"
        r" - (n - r) b y_r.$$",
    )
    assert verdicts(found) == ["correct"] * 3


def test_a_correction_keeps_the_helpers_and_names_a_whole_part(audit):
    found = audit(
        WEIBULL,
        r"With $u_i = x_i^a$, $$\ell = n \ln a + n \ln b + (a - 1) \sum \ln x_i - b \sum u_i,$$",
        r"$$\frac{\partial \ell}{\partial a} = \sum \sin(u_i + b)$$",
        r"$$\frac{\partial \ell}{\partial b} = \frac{n}{b + 1} - \sum u_i$$",
    )
    *_, other, small = found.findings
    assert "u_i" in other.corrected
    assert "^a" not in other.corrected
    assert r"“\frac{n}{b + 1}” should be “\frac{n}{b}”" in small.explanation
    page = html_report([found])
    assert "should be <math" in page
    assert "“" not in page
