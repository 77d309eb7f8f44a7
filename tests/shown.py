"""Audits the LaTeX that `derive show` prints, of which every claim should be confirmed.

The tests run a part of this. `python tests/shown.py` runs the whole, and counts.
"""

import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from invented import invented

from derive import FAMILIES, OBJECTIVES, derivation
from derive.audit.documents import read_document
from derive.families.generators import GENERATORS
from derive.symbolic.familyfile import named_family
from derive.symbolic.typeset import as_latex

OTHERS = ["burr", "chen", "marshall_olkin", "transmuted", "topp_leone", "half_cauchy"]
OTHERS += ["erlang", "student", "power_lindley", "beta_exponential"]
METHODS = list(OBJECTIVES)
#: Every family by likelihood, and one by each other method.
PAGES = [(name, "mle") for name in (*FAMILIES, *OTHERS)]
PAGES += [(name, METHODS[1 + k % 8]) for k, name in enumerate([*FAMILIES][:16:2])]
PAGES += [("normal", "entropy")]  # Its derivatives in the location vanish.
BASELINES = ["exponential", "weibull", "rayleigh", "lomax", "lindley"]


def family(name):
    return named_family(name) if name in FAMILIES or ":" in name else invented(name)


def claims(folder, text):
    """The findings on what is claimed. A helper or an objective's own definition is no claim."""
    (path := Path(folder, "derivation.tex")).write_text(text, encoding="utf-8")
    findings = read_document(path).audit(effects=False).findings
    # That a family has a redundant parameter is a finding, but not on an equation.
    equations = (each for each in findings if each.printed)
    return [f for f in equations if f.verdict != "definition" or "partial" in f.printed]


def audited(page):
    with tempfile.TemporaryDirectory() as folder:
        found = claims(folder, as_latex(derivation(family(page[0]), page[1])))
    return len(found), [(f.label, str(f.verdict)) for f in found if not f.is_confirmed]


def main():
    made = [(f"{generator}:{base}", "mle") for base in BASELINES for generator in GENERATORS]
    pages, total, left = [*made, *PAGES], 0, 0
    with ProcessPoolExecutor() as pool:
        for page, (count, unconfirmed) in zip(pages, pool.map(audited, pages), strict=True):
            print(*page, count, *unconfirmed, flush=True)
            total, left = total + count, left + len(unconfirmed)
    print(f"{total - left} of {total} claims on {len(pages)} pages are confirmed")


if __name__ == "__main__":
    main()
