"""What it takes, in bits, to state each part of an explanation. docs/design.md gives the method."""

import math
from collections.abc import Sequence

from derive.audit.findings import Kind

#: Each letter, number and function name of a formula that is written out.
SYMBOL = 4.0
#: Something new, before its symbols; less for a name that a later line uses.
NEW, USED = 2.0, 3.0
#: The least for a line that is new and defines nothing, since few are.
IDLE = 13.0
#: The share of a line's strongest cue that makes something new less likely.
CUED_SHARE = 0.45

#: The choice of a target that most papers state, that many do, and that few do.
COMMON, USUAL, RARE = 11.0, 14.0, 17.0
#: No cue makes a target cheaper than this.
CHEAPEST = 1.0
#: Cues: a word of the sentence, a word near it, a conventional letter, the marks of a derivative,
#: and a name that an earlier line has, or the capital of one.
WORD, NEARBY, LETTER, MARKS, NAME = 10.0, 3.0, 5.0, 9.0, 6.0
#: The letter of a likelihood, on a function of the sample.
LIKELIHOOD = 8.0
#: From so many bits of cues, a meaning is examined whatever its fingerprint.
CUED = 7.0
#: A target that a true line has stated already under another name.
RESTATED = 4.0
#: One function of a distribution, where both the words and the name say that it is another.
CONTRADICTED = 9.0

#: A letter in a role that it seldom has, and a letter that the target has no use for.
UNUSUAL, STRAY = 2.0, 4.0
#: A way to take its names under which a side has no value.
VALUELESS = 6.0
#: Another distribution than the one under discussion, and one that the text seems to have left.
ANOTHER, LEFT = 3.0, 6.0
#: A distribution that one line alone states. A slip seldom leaves a density's integral at 1.
LONE_DENSITY, LONE_FUNCTION = 3.0, 12.0

#: A harmless constant; following from a false line; values that the text states or does not.
CONSTANT, INHERITED, STATED_CASE, UNSTATED_CASE = 2.0, 3.0, 1.0, 12.0
#: Holding only at the estimate.
AT_ESTIMATE = 2.5
#: Meant as the target and derived wrongly, besides the formula's symbols.
MISDERIVED = 6.0
#: A left side such as E(X) that is about something else, and a calculation that is none.
OTHER_SUBJECT, NO_CALCULATION = 14.0, 12.0
#: That the audit mistook what a line is about: as a rule, where words or the left side say what
#: it is, and where the left side spells that out and the formula has just the letters for it.
MISREAD = (3.0, 7.0, 12.0)
#: A formula that an author made from a target on purpose, by an edit of such a kind.
VARIANT = {Kind.SIGN: 7.0, Kind.EXPONENT: 4.5, Kind.FACTOR: 3, Kind.TERM: 3, Kind.SYMBOL: 2}
#: An edit that takes a letter out of a formula altogether, and any edit in the running text.
LOST_LETTER, ASIDE = 60.0, 5.0

#: By how much the cheapest explanation must beat one with another verdict.
TO_ACCUSE, TO_CONFIRM = 4.0, 1.0
#: About the least that one edit takes, and that several do.
SMALLEST_EDIT, SEVERAL_EDITS = 6.0, 20.0


def of_edits(size: float, places: int, length: int, removed: int = 0, added: int = 0) -> float:
    """`size` is 1 for a flipped sign. The symbols that the edits take out had to be written out."""
    changed = SYMBOL * max(removed - 1, 0) + max(added - 1, 0)
    return 2 + 2.5 * size + places * math.log2(length + 1) + changed


def of_variant(kinds: Sequence[Kind]) -> float:
    return min((VARIANT.get(kind, 0) for kind in kinds), default=math.inf) - 2 * len(kinds[1:])
