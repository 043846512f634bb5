"""One figure that is known of a target's outcomes."""

from dataclasses import dataclass
from math import inf
from numbers import Real

from mcsurv.errors import InputError


@dataclass(frozen=True)
class Known:
    r"""An aggregate outcome of the target, such as a registry's survival at five years.

    It updates the effect $u$ of the target's site by Bayes' rule. With $y$ the value, $\theta(u)$
    what the model gives for these people at that time, and $\tau$ the spread between sites,

    $$p(u \mid y) \propto \text{Binomial}(y; n, \theta(u)) \, p(u \mid \tau).$$

    The model then fills in the other times and subgroups, and each person's prediction.

    Args:
        time: When it is for, in the unit of the follow-up.
        value: On the estimand's scale: a probability, or for `rmst` and `time_lost` a time.
        n: How many people it rests on. If many were censored by then, give its interval instead.
        lower: The lower end of its 95% interval, in place of `n`.
        upper: The upper end.
        subgroup: Whom it is for, as in `"sex=F"`; by default, the whole target.

    Examples:
        >>> model = mcsurv.MulticalibratedSurvival([24, 60]).fit(X, y)
        >>> table = model.estimate(target, known=mcsurv.Known(24, 0.5, n=400))
        >>> table[["time", "estimate", "without_known"]].round(1)
           time  estimate  without_known
        0  24.0       0.5            0.6
        1  60.0       0.2            0.3
    """

    time: float
    value: float
    n: float | None = None
    lower: float | None = None
    upper: float | None = None
    subgroup: str | None = None

    def __post_init__(self) -> None:
        for name in ("time", "value", "n", "lower", "upper"):
            number = getattr(self, name)
            is_number = isinstance(number, Real) and not isinstance(number, bool)
            if not (
                0 <= number < inf if is_number else number is None and name not in ("time", "value")
            ):
                raise InputError(f"A known outcome's {name} must be 0 or more, not {number!r}.")
        if (self.n is None) == (self.lower is None) or (self.lower is None) != (self.upper is None):
            raise InputError(
                "Say how precise a known outcome is: give either n, or both lower and upper."
            )
        if self.n is not None and self.n < 1:
            raise InputError(f"n is a number of people, 1 or more, and not {self.n!r}.")
        lower, upper = self.lower, self.upper
        if not (lower is None or upper is None or lower <= self.value <= upper != lower):
            raise InputError(f"The interval must hold the value, and have some width: {self}.")
        if not (self.is_overall or "=" in str(self.subgroup).strip("=")):
            raise InputError(f"Write the subgroup as column=level, and not {self.subgroup!r}.")

    @property
    def is_overall(self) -> bool:
        return self.subgroup in (None, "all")

    def __str__(self) -> str:
        precision = f"n = {self.n:g}" if self.n else f"{self.lower:g} to {self.upper:g}"
        whom = "" if self.is_overall else f" in {self.subgroup}"
        return f"{self.value:g} ({precision}) at time {self.time:g}{whom}"
