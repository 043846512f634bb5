"""The estimands. Each is listed here alone; `survival.estimands` has their mathematics."""

from enum import StrEnum


class Quantity(StrEnum):
    """What can be estimated at a time. As text, it is its name in configs, flags and tables.

    Attributes:
        words: Its name in a sentence.
        any_cause: It is what events of any cause leave, and not what one cause takes.
        in_time_units: It is a time, and not a probability.
    """

    words: str
    any_cause: bool
    in_time_units: bool

    SURVIVAL = "survival", "survival probability", True, False
    RMST = "rmst", "restricted mean survival time", True, True
    INCIDENCE = "incidence", "cumulative incidence", False, False
    TIME_LOST = "time_lost", "time lost", False, True

    def __new__(cls, name: str, *traits: object) -> "Quantity":
        member = str.__new__(cls, name)
        member._value_ = name
        vars(member).update(zip(("words", "any_cause", "in_time_units"), traits, strict=True))
        return member
