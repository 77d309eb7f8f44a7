"""Printed derivations: short, true when read back by the audit, and inside the page."""

import re
import subprocess
from dataclasses import replace
from functools import cache

import pytest
import sympy as sp
from programs import need
from shown import PAGES, claims, family

from derive import FAMILIES, InputError, derivation
from derive.symbolic.familyfile import family_from_table, named_family
from derive.symbolic.typeset import as_latex, as_text, page_of
from derive.symbolic.typeset.check import check


@cache
def latex(name, method="mle", censoring="none", **options):
    return as_latex(derivation(family(name), method, censoring), **options)


def unconfirmed(tmp_path, text):
    found = claims(tmp_path, text)
    assert len(found) >= text.count("= ") / 3
    return [(f.printed, f.explanation) for f in found if not f.is_confirmed]


@pytest.mark.parametrize(("name", "method"), [*PAGES[:-9:3], *PAGES[-9:]])
def test_the_audit_confirms_every_claim(tmp_path, name, method):
    text = latex(name, method)
    assert len(text) / len(re.findall(r"&=|begin\{equation", text)) < 330
    assert unconfirmed(tmp_path, text) == []


def test_a_helper_may_have_a_letter_of_the_variable(tmp_path):
    text = as_latex(derivation(named_family("alpha_power:weibull")))
    assert "z_i" in text
    assert unconfirmed(tmp_path, text) == []


@pytest.mark.parametrize("scheme", ["right", "type1", "type2", "progressive"])
def test_censoring(tmp_path, scheme):
    assert unconfirmed(tmp_path, latex("weibull", "mle", scheme)) == []


@pytest.mark.parametrize("name", ["weighted_rayleigh", "weibull", "lindley"])
def test_properties(tmp_path, name):
    assert unconfirmed(tmp_path, latex(name, properties=True)) == []


def test_it_compiles_and_no_line_leaves_the_page(tmp_path):
    need("pdflatex")
    pages = [latex(*each) for each in PAGES] + [latex("weighted_rayleigh", properties=True)]
    whole = latex("ger", document=True).replace(
        r"\end{document}", "\n".join([*pages, r"\end{document}"])
    )
    (tmp_path / "all.tex").write_text(whole, encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-draftmode", "all.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert run.returncode == 0, run.stdout
    assert "Overfull" not in run.stdout


def test_lengths():
    assert len(latex("ger", document=True)) < 2700
    assert len(latex("exponentiated_weibull", document=True)) < 2400


@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("weibull", "E(X^r) = s^r Γ(1 + r/k)"),
        ("weibull", "xₚ = s (−ln(1 − p))^(1/k)"),
        ("gamma", "Var(X) = k s²"),
        ("lognormal", "Mode(X) = e^(μ − σ²)"),
        ("lognormal", "too heavy for a moment generating function"),
        ("gompertz", "the moment generating function is"),
        ("pareto", "For a − 1 > 0, the mean is"),
        ("ierd", "The mean, and every higher moment, is not finite."),
        ("cure", "Some units never fail"),
        ("weighted_rayleigh", "E(X^r) = (2/θ)^(r/2) (1 + α² − 1/(1 + α²)^(r/2)) Γ(1 + r/2)/α²"),
    ],
)
def test_known_properties(name, line):
    assert line in as_text(derivation(family(name)), properties=True)


def test_names_become_letters():
    names = ["λ", "beta2", "n", "time_scale", "größe"]
    table = {"sf": "exp(-λ*x - beta2*x^2 - (x/time_scale)^n - größe*x^3)"}
    own = family_from_table(table | {"parameters": dict.fromkeys(names, "(0, inf)")}, "test")
    text = as_latex(derivation(own))
    assert text.isascii()
    assert r"Here $a$ is \texttt{n}, $m$ is \texttt{time\_scale} and $g$ is" in text
    assert r"\frac{\partial^2 \ell}{\partial \lambda \partial \beta_2}" in text


def test_a_wrong_line_is_not_printed():
    page = page_of(derivation(FAMILIES["ger"]))
    (section,) = page.sections
    *others, last = section.paragraphs
    wrong = replace(last.equations[-1], right=last.equations[-1].right * sp.Rational(1001, 1000))
    spoilt = replace(section, paragraphs=(*others, replace(last, equations=(wrong,))))
    with pytest.raises(InputError, match="∂²ℓ/∂λ² was not confirmed"):
        check(replace(page, sections=(spoilt,)), FAMILIES["ger"])


def test_only_a_likelihood_is_censored():
    with pytest.raises(InputError, match="only mle takes censoring"):
        derivation(FAMILIES["ger"], "cvm", "right")
    with pytest.raises(InputError, match="did you mean 'type1'"):
        derivation(FAMILIES["ger"], "mle", "type_1")
