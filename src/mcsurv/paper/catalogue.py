"""The paper's figures and tables: their names, captions, and the studies that each needs."""

from dataclasses import dataclass

SHIFTS = {1: "mild", 2: "moderate", 3: "strong"}
SCENARIOS = {
    "ph": "Weibull hazards",
    "aft": "Log-normal times",
    "dependent_censoring": "Covariate-dependent censoring",
    "two_sources": "Two sources",
}
INTERCEPTS = ("0.5", "1", "2")
FOREST_STUDIES = ("ph_q3", "ph_q3_all_features")
# The paper scores survival by absolute bias and RMST by relative bias.
BIAS = {"survival": "absolute_bias", "rmst": "relative_bias"}
_MEASURES = {"survival": "Absolute bias of survival", "rmst": "Relative bias of RMST"}


@dataclass(frozen=True)
class Item:
    """`studies` maps each study to the title of its panel; `layout` says what else is one."""

    caption: str
    studies: dict[str, str]
    layout: str = "by_base"
    estimand: str = "survival"


def setting(scenario: str, q: int) -> str:
    return f"{scenario}_q{q}"


def _shift(q: int) -> str:
    return f"{SHIFTS[q]} shift (q = {q})"


def _over_shifts(*shifts: int) -> dict[str, str]:
    return {setting("ph", q): _shift(q).capitalize() for q in shifts}


def _single(scenario: str, estimand: str, q: int) -> Item:
    caption = f"{_MEASURES[estimand]}. {SCENARIOS[scenario]}, {_shift(q)}"
    return Item(caption, {setting(scenario, q): ""}, estimand=estimand)


SIMULATION_FIGURES = {
    **{f"ph_{estimand}_q{q}": _single("ph", estimand, q) for estimand in BIAS for q in SHIFTS},
    **{
        f"ipsw_{estimand}": Item(
            f"{measure} under weighting. Weibull hazards",
            _over_shifts(1, 2, 3),
            "weighting",
            estimand,
        )
        for estimand, measure in _MEASURES.items()
    },
    "cindex_q1_q3": Item("C-index. Weibull hazards", _over_shifts(1, 3), "cindex"),
    "cindex_q2": Item("C-index. Weibull hazards", _over_shifts(2), "cindex"),
    **{
        f"large_source_q{q}": Item(
            f"Absolute bias of survival. Large source, {_shift(q)}",
            {setting(f"large_source_{w}", q): f"Membership intercept {w}" for w in INTERCEPTS},
            "all_methods",
        )
        for q in (1, 2)
    },
    **{
        f"thirteen_covariates_q{q}": Item(
            f"Absolute bias of survival. 13 covariates (mcsurv's coefficients), {_shift(q)}",
            {setting("thirteen_covariates", q): ""},
        )
        for q in (1, 3)
    },
}
COHORT_FIGURES = {
    "cohort_bias": "Relative bias of survival in the real study",
    "cohort_cindex": "C-index in the real study",
    "cohort_shift": "Covariates of the real study's cohorts",
    "cohort_competing_risk": "Relative bias in the real study, allowing for competing risks",
}
FIGURES = (*SIMULATION_FIGURES, *COHORT_FIGURES)

NUMERIC_TABLES = {
    f"{scenario}_{estimand}_q{q}": _single(scenario, estimand, q)
    for scenario, estimand in (
        ("aft", "survival"),
        ("dependent_censoring", "survival"),
        ("two_sources", "survival"),
        ("two_sources", "rmst"),
    )
    for q in SHIFTS
}
TABLES = ("methods", *NUMERIC_TABLES)

MAIN_STUDIES = [setting(scenario, q) for scenario in SCENARIOS for q in SHIFTS]
PUBLISHED_STUDIES = [name for name in MAIN_STUDIES if not name.startswith("ph_")]


def studies_of(name: str) -> list[str]:
    item = (SIMULATION_FIGURES | NUMERIC_TABLES).get(name)
    return list(item.studies) if item else []


def short_caption(name: str) -> str:
    item = (SIMULATION_FIGURES | NUMERIC_TABLES).get(name)
    return item.caption if item else COHORT_FIGURES.get(name, "The nine methods")


ALL_STUDIES = list(
    dict.fromkeys(
        [*MAIN_STUDIES, *FOREST_STUDIES, *(study for name in FIGURES for study in studies_of(name))]
    )
)


@dataclass(frozen=True)
class Reading:
    """Settings that replace one of ours, in the `stage` that they first affect."""

    text: str
    stage: str
    settings: dict[str, dict[str, object]]


def _of_the_algorithm(text: str, **settings: object) -> Reading:
    return Reading(text, "multicalibrate", {"multicalibration": settings})


OURS = "ours"
READINGS = {
    OURS: Reading("our readings", "simulate", {}),
    "unclipped": _of_the_algorithm("no clipping", clip=False),
    "bound": _of_the_algorithm("the bound from the pseudo-values", bound="pseudo_values"),
    "buckets_only": _of_the_algorithm("no whole-range bucket", whole_range=False),
    "more_rounds": _of_the_algorithm("a cap of 100 rounds", max_rounds=100),
    "as_written": _of_the_algorithm(
        "Algorithm 1 as written", clip=False, bound="pseudo_values", whole_range=False
    ),
    "pooled": Reading(
        "one denominator for two sources", "propensity", {"propensity": {"pooled": True}}
    ),
}
