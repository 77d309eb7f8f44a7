"""`derive audit` on small claims files, and the effects that it reports."""

import json
import re

import numpy as np
import pytest

from derive.audit.batch import audit_all
from derive.audit.documents import read_document
from derive.audit.driver import Auditor
from derive.cli import main

TIMES = [0.4, 0.7, 0.9, 1.1, 1.2, 1.6, 2.3]
RATE = 1 / np.mean(TIMES)
HEAD = f"""format = 1
family = "exponential"
[notation]
parameters = {{ rate = "b" }}
[data]
times = {TIMES}
"""


def derivative(latex, order=1):
    meaning = f"is = 'derivative'\nof = 'loglikelihood'\nwrt = {['rate'] * order}"
    return f"[[equation]]\nlabel = '1'\nlatex = 'U = {latex}'\n{meaning}\n"


RIGHT, WRONG = derivative(r"\frac{n}{b} - \sum x_i"), derivative(r"\frac{n}{b} + \sum x_i")


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(text, *arguments):
        (tmp_path / "note.toml").write_text(HEAD + text, encoding="utf-8")
        with pytest.raises(SystemExit) as stop:
            main(["audit", *(arguments or ["note.toml", "--json"])])
        return stop.value.code, *capsys.readouterr()

    return run


@pytest.fixture
def effect(run):
    return lambda text: json.loads(run(text)[1])["papers"][0]["claims"][0]["effect"]


def test_the_exit_status_tells_whether_a_claim_is_false(run):
    assert [run(RIGHT)[0], run(WRONG)[0], run(WRONG, "note.toml", "--exit-zero")[0]] == [0, 1, 0]


def test_results_go_to_stdout_and_progress_to_stderr(run, tmp_path):
    _, out, err = run(WRONG, "note.toml", "--html", "out/audit.html")
    assert "note (1)  wrong: sign" in out
    assert "auditing note.toml" in err
    assert 'class="mark"' in (tmp_path / "out/audit.html").read_text(encoding="utf-8")


def test_documents_audited_side_by_side_keep_their_order_and_report_progress(tmp_path):
    longer = RIGHT + WRONG.replace("'1'", "'2'")
    for name, text in (("a.toml", WRONG), ("b.toml", longer)):
        (tmp_path / name).write_text(HEAD + text, encoding="utf-8")
    documents, labels = [read_document(path) for path in sorted(tmp_path.iterdir())], []
    assert audit_all(documents, labels.append, workers=2) == [d.audit() for d in documents]
    assert sorted(labels) == ["1", "1", "2"]


def test_a_manuscript_is_audited_and_its_claims_can_be_kept(run, tmp_path):
    text = "The cdf is\n$$F(x) = 1 - e^{-b x}$$\nand the pdf is\n$$f(x) = b e^{-b x}$$\n"
    (tmp_path / "short.md").write_text(text, encoding="utf-8")
    code, out, _ = run("", "short.md", "--json", "--claims", "short.toml")
    assert (code, [claim["line"] for claim in json.loads(out)["papers"][0]["claims"]]) == (
        0,
        [2, 4],
    )
    assert run("", "short.toml")[0] == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["mwe"], "did you mean 'mwer'"),
        (["absent.toml"], "absent.toml: No such file"),
        (["paper.odt"], "paper.odt: expected a claims file"),
        (["note.toml", "absent.tex"], "absent.tex: No such file"),
        (["note.toml", "--family", "ger"], "--family is for manuscripts"),
        (["note.toml", "--claims", "out.toml"], "exactly one manuscript"),
        (["--html", "note.toml"], "needs the name of the page"),
    ],
)
def test_unusable_input_gives_one_message_before_any_work(run, arguments, message):
    code, out, err = run(RIGHT, *arguments)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert message in err


def test_a_wrong_score_moves_the_estimate_to_its_own_root(effect):
    text = effect(derivative(r"\frac{n}{b} - \sum x_i^2"))
    right, printed = map(float, re.search(r"from \((\S+)\) to \((\S+)\)", text).groups())
    assert (right, printed) == pytest.approx((RATE, 1 / np.mean(np.square(TIMES))), rel=1e-3)


def test_a_score_that_is_always_positive_has_no_root(effect):
    assert "finds no root" in effect(WRONG)


def test_a_score_with_the_right_root_changes_nothing(effect):
    assert "does not change" in effect(derivative(r"\frac{n^2}{b^2} - (\sum x_i)^2"))


# With the Hessian c times too large, each step leaves 1 − 1/c of the error.
@pytest.mark.parametrize(
    ("latex", "phrases"),
    [
        (r"-\frac{2n}{b^2}", ["same estimate in 23 steps", "change by up to 29%"]),
        (r"-\frac{n}{3b^2}", ["does not converge", "change by up to 73%"]),
        (r"\frac{n}{b^2}", ["does not converge", "negative variance"]),
    ],
)
def test_a_wrong_hessian_slows_or_stops_newton(effect, latex, phrases):
    text = effect(derivative(latex, 2))
    assert [phrase for phrase in phrases if phrase in text] == phrases


def test_a_wrong_cdf_moves_the_estimate(effect):
    text = effect("[[equation]]\nlabel = '1'\nis = 'cdf'\nlatex = 'F(x) = 1 - e^{-2 b x}'")
    right, printed = map(float, re.search(r"from \((\S+)\) to \((\S+)\)", text).groups())
    assert printed == pytest.approx(right / 2, rel=2e-3)


def test_effects_can_be_left_out(run):
    assert "effect" not in run(WRONG, "note.toml", "--no-effects")[1]


def test_ctrl_c_prints_what_has_been_settled(run, monkeypatch):
    settle = Auditor.settle

    def interrupted(auditor, label):
        if label == "2":
            raise KeyboardInterrupt
        return settle(auditor, label)

    monkeypatch.setattr(Auditor, "settle", interrupted)
    status, output, _ = run(WRONG + RIGHT.replace("'1'", "'2'"))
    (paper,) = json.loads(output)["papers"]
    assert (status, [claim["verdict"] for claim in paper["claims"]]) == (130, ["wrong"])
    assert "interrupted" in paper["notes"][0]


def test_a_fault_in_the_family_search_is_contained(run, monkeypatch, tmp_path):
    def broken(*arguments):
        raise ZeroDivisionError

    monkeypatch.setattr("derive.audit.distributions.finder.defect", broken)
    text = r"$$f(x) = b e^{-b x}$$ and $$\int_0^\infty e^{-b x} dx = 1/b$$"
    (tmp_path / "note.md").write_text(text)
    status, output, _ = run("", "note.md", "--json")
    (paper,) = json.loads(output)["papers"]
    assert (status, paper["claims"][-1]["verdict"]) == (0, "correct")
    assert any("a fault in derive" in note for note in paper["notes"])
