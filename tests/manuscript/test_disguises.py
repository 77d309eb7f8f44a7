"""Verdicts rest on values, so they do not change with a paper's words and letters."""

import json
import re
from itertools import cycle
from pathlib import Path

import pytest

from benchmarks.disguises import DISGUISES
from derive.audit.documents import read_document
from derive.audit.report import html_report, json_report, terminal_report
from derive.documents import as_latex

DOCUMENTS = Path(__file__).parent / "documents"
#: The line of each typo, the text before and after it, and its kind.
TYPOS = {
    "chen.tex": [
        (12, r"x^{\beta-1}", r"x^{\beta}", "exponent"),
        (13, r"{\lam}", r"{\beta}", "symbol"),
        (19, "+ n -", "+ 1 -", "factor"),
        (20, r" + \sumi \log x_i", "", "term"),
        (21, r"x_i^{\beta}", r"x_i^{\beta-1}", "exponent"),
        (22, r"- \lam \sumi", r"+ \lam \sumi", "sign"),
        (28, r"\frac{2i-1}{2n}", r"\frac{2i-1}{n}", "factor"),
    ],
    "power_lindley.md": [
        (7, r"{\beta + 1 + \beta x", r"{\beta + 1 + \alpha x", "symbol"),
        (8, r"\beta^{r/\alpha}", r"\beta^{r}", "exponent"),
        (13, r" + \sum_{i=1}^n \ln x_i", "", "term"),
        (14, r"\frac{2n}{\beta}", r"\frac{n}{\beta}", "factor"),
        (15, "(1 + u_i)^2", "1 + u_i", "exponent"),
        (16, r"+ \frac{n}", r"- \frac{n}", "sign"),
        (21, r"- \frac{1}{(\beta", r"+ \frac{1}{(\beta", "sign"),
    ],
}


def with_typos(name):
    lines = (DOCUMENTS / name).read_text().split("\n")
    for line, old, new, _ in TYPOS[name]:
        lines[line - 1] = lines[line - 1].replace(old, new, 1)
    return "\n".join(lines)


def findings(path, text):
    path.write_text(text, encoding="utf-8")
    return read_document(path).audit(effects=False).findings


@pytest.mark.parametrize("name", TYPOS)
def test_planted_typos_are_found_and_nothing_else(tmp_path, name):
    found = findings(path := tmp_path / name, with_typos(name))
    faults = [(f.file, f.line, f.kind) for f in found if not f.is_confirmed]
    assert faults == [(str(path), line, kind) for line, _, _, kind in TYPOS[name]]


@pytest.mark.parametrize(("disguise", "name"), list(zip(DISGUISES, cycle(TYPOS))))
def test_typos_are_found_in_any_disguise(tmp_path, name, disguise):
    plain = tmp_path / name
    plain.write_text(with_typos(name), encoding="utf-8")
    text = DISGUISES[disguise](as_latex(plain)[0].text)
    found = findings(tmp_path / f"copy{plain.suffix}", text)
    unconfirmed = [each for each in found if not each.is_confirmed]
    assert len(unconfirmed) == len(TYPOS[name])
    assert sum(each.verdict != "wrong" for each in unconfirmed) <= (disguise == "other functions")


WEIBULL = [
    r"f(x) = a b x^{a-1} e^{-b x^a}",
    r"F(x) = 1 - e^{-b x^a}",
    r"S(x) = e^{-b x^a}",
    r"h(x) = a b x^{a-1}",
    r"H(x) = b x^a",
    r"r(x) = \frac{a b x^{a-1} e^{-b x^a}}{1 + e^{-b x^a}}",
]


def verdicts(tmp_path, *lines):
    text = "\n\n".join(line if "$" in line else f"$${line}$$" for line in lines)
    return [str(each.verdict) for each in findings(tmp_path / "notes.md", text)]


@pytest.mark.parametrize("variable", ["x", "w", r"\sigma"])
def test_any_letter_may_be_the_variable(tmp_path, variable):
    lines = (re.sub(r"\bx\b", lambda _: f"{{{variable}}}", line) for line in WEIBULL)
    assert verdicts(tmp_path, *lines) == ["correct"] * 5 + ["wrong"]


@pytest.mark.parametrize(
    "words",
    [
        "The variance is",
        "The variance, needed for the control limits, is",
        "The variance of the weighted model is",
        "Hence",
    ],
)
def test_the_words_before_a_wrong_sign_do_not_matter(tmp_path, words):
    variance = r"V = b^{-2/a} [\Gamma(1 + 2/a) + \Gamma^2(1 + 1/a)]"
    assert verdicts(tmp_path, *WEIBULL[:2], f"{words} $${variance}$$")[-1] == "wrong"


def test_any_letter_may_be_the_size_of_a_sample(tmp_path):
    density = r"g(x) = k a b x^{a-1} e^{-k b x^a}"
    text = "\n\n".join(f"$${line}$$" for line in (*WEIBULL[:2], density))
    last = findings(tmp_path / "notes.md", text)[-1]
    assert (last.verdict, last.subject) == ("correct", "the density of an order statistic")


def test_a_rival_is_not_corrected_into_the_paper_s_own_density(tmp_path):
    rival = r"A rival has $$f(x) = \frac{c d^c}{(x + d)^{c+2}}, \quad x > 0.$$"
    text = "\n\n".join([*(f"$${line}$$" for line in WEIBULL[:2]), rival])
    last = findings(tmp_path / "notes.md", text)[-1]
    assert last.verdict == "wrong"
    assert "a b" not in last.corrected


@pytest.mark.parametrize(
    "line",
    [
        r"E(X) = \int_0^\infty x f(x) = b^{-1/a} \Gamma(1 + 1/a)",
        r"E(X) = b^{-1/a} \Gamma(1 + 1/a))",
        r"S(x) = \exp(-b x^a",
        r"M_o = \left(\frac{a - 1}{a b}\right)^{1/a}, \quad a > 1",
    ],
)
def test_what_is_lost_from_a_line_does_not_void_it(tmp_path, line):
    assert verdicts(tmp_path, *WEIBULL[:2], line) == ["correct"] * 3


def test_an_indexed_helper_may_be_a_factor_of_a_bracket(tmp_path):
    second = r"\frac{\partial^2 \ell}{\partial a^2} = -\frac{n}{a^2} - \sum A_i (\ln x_i)^2"
    assert verdicts(tmp_path, WEIBULL[0], r"A_i = b x_i^a", second)[-1] == "correct"


def test_a_formula_may_run_over_several_displays(tmp_path):
    first, second = r"\ell = n \ln a + n \ln b", r"- \left(1 - a\right) \sum \ln x_i - b \sum x_i^a"
    assert verdicts(tmp_path, WEIBULL[0], first, second) == ["correct"] * 2


def test_either_sign_and_either_branch_may_be_meant(tmp_path):
    root = r"Q(p) = \frac{-a \pm \sqrt{a^2 - 2 b \ln(1 - p)}}{b}"
    assert verdicts(tmp_path, "S(x) = e^{-a x - b x^2/2}", root) == ["correct"] * 2
    lambert = r"Q(p) = -1 - \frac{1}{b} - \frac{1}{b} W((1 + b)(p - 1) e^{-1-b})"
    lindley = r"F(x) = 1 - \frac{1 + b + b x}{1 + b} e^{-b x}"
    assert verdicts(tmp_path, lindley, lambert) == ["correct"] * 2


def test_what_is_probably_false_is_a_suspect_and_is_listed_after_the_wrong(tmp_path):
    lines = [
        *(f"$${line}$$" for line in WEIBULL[:2]),
        r"The hazard is $$h(x) = a \sin^2(b x) + \cos^2(a x)$$",
        r"$$S(x) = e^{b x^a}$$",
    ]
    (path := tmp_path / "notes.md").write_text("\n\n".join(lines))
    audit = read_document(path).audit(effects=False)
    suspect = audit.findings[2]
    assert (suspect.verdict, suspect.suspect) == ("undecided", True)
    assert r"\sin" not in suspect.corrected
    assert json.loads(json_report([audit]))["papers"][0]["claims"][2]["suspect"] is True
    for report in (terminal_report([audit]).plain, html_report([audit])):
        assert report.index("wrong: sign") < report.index("suspect: other")


def test_a_redundant_parameter_comes_first_and_once(tmp_path):
    lines = [
        r"f(x) = a b e^{-a b x}",
        r"F(x) = 1 - e^{-a b x}",
        r"\ell = n \ln(a b) - a b \sum x_i",
        r"\frac{\partial \ell}{\partial a} = n/a - b \sum x_i",
        r"\frac{\partial \ell}{\partial b} = n/b - a \sum x_i",
    ]
    first, *others = findings(tmp_path / "notes.md", "\n\n".join(f"$${k}$$" for k in lines))
    assert first.is_fault
    assert "redundant" in first.explanation
    assert all(each.is_confirmed for each in others)
