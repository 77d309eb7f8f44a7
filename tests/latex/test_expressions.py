"""Each notation is read to the value that mpmath gives for what it means."""

import mpmath as mp
import pytest
import sympy as sp

from derive.latex import LatexError, Notation, read_expression, readings, to_sympy, tree

a, b, t = mp.mpf("1.3"), mp.mpf("0.7"), mp.mpf("2.1")
SAMPLE = [mp.mpf(text) for text in ("0.4", "1.1", "2.5")]
VALUES = {"a": a, "alpha": a, "mu": a, "gamma": a, "c": a, "T": a, "hat alpha": a}
VALUES |= {"b": b, "beta": b, "phi": b, "d": b, "lambda_1": b, "t": t, "x": t, "n": 3}
NOTATION = Notation(frozenset(VALUES))


def value(node):
    expression = to_sympy(node).subs("n", 3).doit()
    observations = {item: SAMPLE[item.indices[0] - 1] for item in expression.atoms(sp.Indexed)}
    known = {sp.Symbol(name): number for name, number in VALUES.items()}
    return float(sp.N(expression.xreplace(observations).subs(known)))


def total(term):
    return sum(map(term, SAMPLE))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (r"\mu(1+\varphi)", a * (1 + b)),
        (r"\log t + \ln t", 2 * mp.log(t)),
        (r"\gamma T - t", a * a - t),
        (r"c d x", a * b * t),
        (r"\exp\{-a t\}", mp.exp(-a * t)),
        (r"\exp\bigg[-a t\bigg] b", mp.exp(-a * t) * b),
        (r"exp(-t) + nlog(a) + ln b", mp.exp(-t) + 3 * mp.log(a) + mp.log(b)),
        (r"\log^2 t", mp.log(t) ** 2),
        (r"\log_{10} t", mp.log10(t)),
        (r"\ln 2\pi", mp.log(2 * mp.pi)),
        (r"\Gamma^2(1 + 1/a)", mp.gamma(1 + 1 / a) ** 2),
        (r"\Gamma \frac{a+1}{2} b", mp.gamma((a + 1) / 2) * b),
        (r"\Gamma'(a) + \Gamma''(b)", mp.diff(mp.gamma, a) + mp.diff(mp.gamma, b, 2)),
        (r"\Gamma(a, x) - \gamma(a, x)", mp.gammainc(a, t) - mp.gammainc(a, 0, t)),
        (r"\psi(a) + \psi'(a)", mp.psi(0, a) + mp.psi(1, a)),
        (r"\psi_1(a) + \psi^{(2)}(b)", mp.psi(1, a) + mp.psi(2, b)),
        (r"\text{TriGamma}(a)", mp.psi(1, a)),
        (r"B(a,b)", mp.beta(a, b)),
        (r"\Phi(a) + \Phi^{-1}(0.5)", mp.ncdf(a)),
        (r"W_{-1}(-e^{-t})", mp.lambertw(-mp.exp(-t), -1).real),
        (r"\dfrac{a}{b} + \frac12 + \tfrac a2", a / b + 0.5 + a / 2),
        (r"\binom{n}{2} n! + {n \choose 1}", 21),
        (r"{a \over b + 1}", a / (b + 1)),
        (r"\operatorname{erf}(a) \mathrm{e}^{b}", mp.erf(a) * mp.exp(b)),
        (r"\sqrt[3]{t} \sqrt a", mp.cbrt(t) * mp.sqrt(a)),
        (r"\tan^{-1} t", mp.atan(t)),
        (r"\ln|b - a|", mp.log(a - b)),
        (r"x^(a-1) * e^-b", t ** (a - 1) * mp.exp(-b)),
        (r"x^{(a-1)}", t ** (a - 1)),
        (r"\hat\alpha^2 \lambda_{1}", a * a * b),
        (r"0{,}5 a . b", a * b / 2),
        ("αx² − β⁻¹ × √t", a * t * t - mp.sqrt(t) / b),
        (r"a \left[ b \right. \\ & \left. + t \right]", a * (b + t)),
        (r"a - \\ - b", a - b),
        (r"\underbrace{a + b}_{\text{rate}} \color{red}{t}", (a + b) * t),
        (r"\sum\limits_{i=1}^n x_i", sum(SAMPLE)),
        (r"\sum x_i^a \ln x_i", total(lambda v: v**a * mp.log(v))),
        (r"\sum_{i=1}^nx^a_i", total(lambda v: v**a)),
        (r"\sum_{i=1}^n i x_{(i)} - \sum_j x_{j:n}", 1.1 + 2 * 2.5),
        (r"\sum x_i + \ln x_i - n", total(lambda v: v + mp.log(v)) - 3),
        (r"\sum x_i \sum \frac{1}{x_i}", sum(SAMPLE) * total(lambda v: 1 / v)),
        (r"\prod_{i=1}^n a x_i e^{-\sum x_i}", a**3 * mp.fprod(SAMPLE) * mp.exp(-4)),
        (r"\overline{\ln x_i}", total(mp.log) / 3),
        (r"\sum_{k=0}^\infty \frac{a^k}{k!}", mp.exp(a)),
        (r"\int_0^\infty z e^{-2z} \, \mathrm{d}z + a", 0.25 + a),
        (r"\int_0^1 c d x dx", a * b / 2),
        (r"\frac{\partial^2 a^3 b}{\partial a \partial b}", 3 * a * a),
        (r"\frac{\partial}{\partial a} a^2 b + t", 2 * a * b + t),
        (r"\partial \ln a / \partial a", 1 / a),
        (r"\frac{\partial^2 \ln a}{\partial^2 a}", -1 / a**2),
        (r"\left\lvert b - a \right\rvert \operatorname{sgn}(b - a)", b - a),
        (r"(b - a)_+ + (a - b)_+^2", (a - b) ** 2),
        (r"(a \wedge b) + 2 \max(a, t)", b + 2 * t),
        (r"\begin{cases} a & \text{if } t < 1 \\ b & \text{otherwise} \end{cases}", b),
        (r"{}_1F_1(a; t; b)", mp.hyp1f1(a, t, b)),
        (r"{}_2F_1(a, 1; t; b)", mp.hyp2f1(a, 1, t, b)),
        (r"\sum_{i=1}^n \ln xi", total(mp.log)),
        (r"\int_0^1 z \, d^{} z", 0.5),
    ],
)
def test_likeliest_reading(text, expected):
    assert value(read_expression(text, NOTATION)) == pytest.approx(float(expected), rel=1e-12)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (r"\sum x_i - \mu", [4 - a, 4 - 3 * a]),
        (r"\sum e^{ax_i} - n", [total(lambda v: mp.exp(a * v)) - 3]),
        (r"\ln t e^{a}", [mp.log(t) * mp.exp(a), mp.log(t) + a]),
        (r"\ln t \left[1 + a\right]", [mp.log(t) * (1 + a), mp.log(t * (1 + a))]),
        (r"b/a(1 + t)", [b / a * (1 + t), b / (a * (1 + t))]),
        (r"t/2a", [t / (2 * a), t / 2 * a]),
        (r"\ln(t)^2", [mp.log(t) ** 2, 2 * mp.log(t)]),
    ],
)
def test_every_reading_of_an_open_scope(text, expected):
    assert [value(node) for node in readings(text, NOTATION)] == pytest.approx(expected)


def test_a_derivative_by_the_variance_uses_the_chain_rule():
    node = read_expression(r"\frac{\partial \ln \sigma}{\partial \sigma^2}")
    assert to_sympy(node).doit() == 1 / (2 * sp.Symbol("sigma") ** 2)


def test_the_notation_settles_what_a_bracket_means():
    letter = frozenset({"lambda"})
    assert isinstance(read_expression(r"\lambda(t)", Notation(symbols=letter)), tree.Mul)
    assert isinstance(read_expression(r"\lambda(t)", Notation(functions=letter)), tree.Apply)
    assert {type(node) for node in readings(r"\lambda(t)")} == {tree.Mul, tree.Apply}


@pytest.mark.parametrize(
    ("text", "key"),
    [
        (r"\bar{F}", "bar F"),
        (r"\hat{\mu}^{MLE}", "hat mu^MLE"),
        (r"\ell_{\alpha\beta}", "ell_alpha,beta"),
        (r"\mu^{\prime}_r", "mu'_r"),
        (r"\mathcal{L}", "L"),
        (r"x_{i:n}", "x_(i)"),
        ("θ̂", "hat theta"),
    ],
)
def test_decorated_names(text, key):
    assert read_expression(text).key == key


def test_spans_point_into_the_source():
    text = r"\frac{n}{\theta} - 2\sum x_i^{\alpha}"
    parts = {text[slice(*node.span)] for node in read_expression(text).walk()}
    assert {r"\frac{n}{\theta}", r"- 2\sum x_i^{\alpha}", "x_i", r"\alpha", "2"} <= parts


@pytest.mark.parametrize(
    ("text", "position"),
    [
        (r"a + \unknown b", 4),
        (r"a \oplus b", 2),
        (r"(a + b", 0),
        (r"[a + b)", 6),
        (r"a +", 3),
        (r"a + \dots + b", 4),
        (r"x^a^b", 4),
        (r"\int_0^1 a", 9),
    ],
)
def test_refusal_gives_the_position(text, position):
    with pytest.raises(LatexError) as refusal:
        read_expression(text)
    assert refusal.value.position == position


@pytest.mark.parametrize(
    "text",
    [
        "(" * 500 + "a" + ")" * 500,
        r"\ln " * 500 + "a",
        "-" * 500 + "a",
        "a" + "/b" * 500,
        "a" + "!" * 500,
        "a+" * 20_000 + "a",
        "9^{9^{9^9}}",
        "1000000!",
    ],
    ids=range(8),
)
def test_runaways_are_refused(text):
    with pytest.raises(LatexError):
        to_sympy(read_expression(text))
