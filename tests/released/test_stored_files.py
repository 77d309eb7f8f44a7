"""Files in format 1, written by releases 30956a5 and 2c8785d, give what they gave then."""

import csv
import json
from pathlib import Path

import pytest

from derive.audit.documents import read_document
from derive.cli import main

STORED = Path(__file__).parent / "format1"
# Wording may improve, and a witness is any point that shows the difference.
PROSE = {"explanation", "message", "notes", "subject", "witness"}


@pytest.fixture
def run(capsys, monkeypatch):
    monkeypatch.chdir(STORED)

    def output(command):
        with pytest.raises(SystemExit, match="0"):
            main([*command, "--json"])
        return json.loads(capsys.readouterr().out)

    return output


def assert_holds(found, stored):
    """All that was stored is still there. There may be more keys."""
    if isinstance(stored, dict):
        for key in stored.keys() - PROSE:
            assert_holds(found[key], stored[key])
    elif isinstance(stored, list):
        for pair in zip(found, stored, strict=True):
            assert_holds(*pair)
    else:
        assert found == (pytest.approx(stored, rel=1e-5) if isinstance(stored, float) else stored)


@pytest.mark.parametrize(
    "command",
    [
        "audit claims.toml",
        "fit family.toml times.csv --times 1 --quantiles 0.1",
        "simulate study.toml --workers 1",
    ],
)
def test_stored_input_gives_the_stored_result(run, command):
    words = command.split()
    assert_holds(run(words), json.loads((STORED / f"{words[0]}.json").read_text(encoding="utf-8")))


def test_a_study_keeps_the_columns_of_its_csv(run, tmp_path):
    run(["simulate", "study.toml", "--workers", "1", "--csv", str(tmp_path / "now.csv")])
    now, then = (
        list(csv.reader(path.read_text(encoding="utf-8").splitlines()))
        for path in (tmp_path / "now.csv", STORED / "simulate.csv")
    )
    assert now[0][: len(then[0])] == then[0]
    assert [row[:6] for row in now] == [row[:6] for row in then]


@pytest.mark.parametrize("name", ["generator", "posterior"])
def test_claims_that_a_release_wrote_from_a_manuscript_keep_their_verdicts(name):
    folder = Path(__file__).parent / "inferred"
    expected = json.loads((folder / "verdicts.json").read_text(encoding="utf-8"))[name]
    audits = (read_document(path).audit() for path in sorted(folder.glob(f"{name}*.toml")))
    assert {f.label: f.verdict for audit in audits for f in audit.findings} == expected
