"""Ways in which a formula may differ from its target and still give the same estimate."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from derive.audit.evaluate.points import Variant


@dataclass(frozen=True, eq=False)
class Allowance:
    """A difference is allowed as long as the variants of a point do not change it."""

    form: Literal["exact", "shift", "scale", "affine"]
    variants: tuple[Variant, ...] = ()
    description: str = ""

    def pairs(self, f: Sequence[Any], t: Sequence[Any]) -> list[tuple[Any, Any]]:
        """What must be equal, given the formula and the target at a point and its variants."""
        others = range(1, len(f))
        if self.form == "shift":
            return [(f[k] - f[0], t[k] - t[0]) for k in others]
        if self.form == "scale":
            return [(f[k] / f[0], t[k] / t[0]) for k in others]
        if self.form == "affine":
            return [((f[2] - f[0]) / (f[1] - f[0]), (t[2] - t[0]) / (t[1] - t[0]))]
        return [(f[0], t[0])]


EXACT = Allowance("exact")
_IN_PARAMETERS, _IN_SAMPLE = Variant.PARAMETERS, Variant.SAMPLE
CONSTANT_TERM = Allowance("shift", (_IN_PARAMETERS,), "a term that is free of the parameters")
SCALED_LIKELIHOOD = Allowance("scale", (_IN_PARAMETERS,), "a factor that is free of the parameters")
SCALED_OBJECTIVE = Allowance("affine", (_IN_PARAMETERS, Variant.OTHER_PARAMETERS), "its scale")
CONSTANT_FACTOR = Allowance("scale", (_IN_SAMPLE, _IN_PARAMETERS), "a constant factor")
DATA_FREE_FACTOR = Allowance("scale", (_IN_SAMPLE,), "a factor that is free of the data")
PROPORTIONAL = Allowance("scale", (_IN_SAMPLE,), "a factor that is free of the variable")
