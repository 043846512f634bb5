"""A study's settings, as types. The schema declares them, and config/README.md explains them.

A stage is given one of the `For...` slices, and `Study` is their union. So a stage cannot read
a setting whose change would not rerun it.
"""

from dataclasses import dataclass, field, fields
from typing import Any, NotRequired, TypedDict, dataclass_transform

from mcsurv.settings.known import Known
from mcsurv.settings.score import Score

ModelSpec = TypedDict("ModelSpec", {"class": str, "params": NotRequired[dict[str, Any]]})
# A cleaning step's name with its own settings, and perhaps a `label`.
Step = dict[str, Any]
Formula = str | float
Code = str | float | bool
# A distribution's name with a formula for each parameter. Those not in use are None.
Lifetime = dict[str, dict[str, Formula] | None]


@dataclass(frozen=True)
class Censoring:
    """The censoring model of the pseudo-values. `covariates` are all of them when None."""

    censoring: str = "independent"
    covariates: list[str] | None = None


@dataclass(frozen=True)
class Replaceable:
    """A learner for which the config may name another `model`."""

    model: ModelSpec | None


@dataclass(frozen=True)
class PropensityModel(Replaceable):
    pooled: bool


@dataclass(frozen=True)
class Forest(Replaceable):
    trees: int
    features: float
    min_split: int


@dataclass(frozen=True)
class BaseModels:
    lm: Replaceable
    rf: Forest


@dataclass(frozen=True)
class RidgeAuditor(Replaceable):
    penalty: float


@dataclass(frozen=True)
class TreeAuditor(Replaceable):
    depth: int
    leaf: int


@dataclass(frozen=True)
class Multicalibration:
    eta: float
    alpha: float
    max_rounds: int
    buckets: int
    fixed_buckets: bool
    stopping: str
    clip: bool
    bound: str
    whole_range: bool
    ridge: RidgeAuditor
    tree: TreeAuditor


@dataclass(frozen=True)
class FileSpec:
    """A file, and how to read it. What is None is found from the file."""

    path: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header_row: int | None = None
    sheet: str | None = None
    missing_values: list[Any] | None = None
    value_labels: bool | None = None

    def read_options(self) -> dict[str, Any]:
        """Those that are set."""
        values = {each.name: getattr(self, each.name) for each in fields(FileSpec)[1:]}
        return {name: value for name, value in values.items() if value is not None}


@dataclass(frozen=True, kw_only=True)
class JoinSpec(FileSpec):
    path: str
    key: list[str]


@dataclass(frozen=True, kw_only=True)
class CohortSpec(FileSpec):
    name: str
    dataset: str | None = None
    access: str | None = None
    published_rows: int | None = None
    join: list[JoinSpec] = field(default_factory=list)
    steps: list[Step] = field(default_factory=list)
    where: str | None = None
    end_of_study: str | None = None
    summary: dict[str, Any] | None = None
    size: int | None = None
    site: str | None = None

    @property
    def is_summary(self) -> bool:
        return self.summary is not None or (self.path or "").lower().endswith((".yaml", ".yml"))

    @property
    def files(self) -> list[str]:
        return [spec.path for spec in (self, *self.join) if spec.path]


@dataclass(frozen=True)
class Dates:
    entry: str
    exit: str


@dataclass(frozen=True)
class Covariates:
    """`normal` holds variances, `binary` probabilities, and `categorical` numbers of levels."""

    normal: dict[str, float]
    correlation: float
    binary: dict[str, Formula]
    common_correlation: float = 0.0
    transformed: dict[str, Formula] = field(default_factory=dict)
    categorical: dict[str, int] = field(default_factory=dict)
    dataset: str | None = None
    observed: dict[str, Formula] = field(default_factory=dict)

    @property
    def names(self) -> list[str]:
        return [*self.observed, *self.normal, *self.binary, *self.categorical]


@dataclass(frozen=True)
class Simulation:
    covariates: Covariates
    membership: list[Formula]
    sampling: str
    source_sizes: list[int]
    target_size: int
    failure: Lifetime
    censoring: Lifetime
    shift: float
    terms: dict[str, Formula] = field(default_factory=dict)
    cured: Formula | None = None
    second_failure: Lifetime | None = None
    competing: Lifetime | None = None


@dataclass_transform(frozen_default=True)
class Slice:
    """Each subclass is a dataclass, so that every field that mypy sees also reruns its stage."""

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True)(cls)


class ForSeeds(Slice):
    seed: int
    stream: str


class ForPredictions(Slice):
    times: list[float]
    estimands: list[str]


class ForQuestion(ForPredictions):
    competing_events: str
    pseudo_values: Censoring


class ForReview(Slice):
    time: str | Dates
    event: str
    accept: list[str]


class ForScores(Slice):
    """Of a list under `score`, the first is the one to calibrate. The others are only audited."""

    score: Score | None
    other_scores: list[Score]

    @property
    def scores(self) -> list[Score]:
        return [self.score, *self.other_scores] if self.score else []


class ForCleaning(ForReview, ForScores):
    source: list[CohortSpec]
    target: list[CohortSpec]
    steps: list[Step]
    covariates: list[str]
    categorical: list[str]
    subgroups: list[str]
    missing: str
    event_codes: dict[str, list[Code]] | None
    date_unit: str | None
    date_order: str | None
    end_of_study: str | None
    id: str | None
    weight: str | None
    cluster: str | None
    strata: str | None
    site: str | None
    delayed_entry: str | None
    start: float | None
    min_cell: int
    restricted: bool

    @property
    def variables(self) -> list[str]:
        """The columns that are read, besides the outcomes."""
        scores = [each.column for each in self.scores]
        return list(dict.fromkeys([*self.covariates, *self.subgroups, *scores]))

    @property
    def sampling(self) -> dict[str, str]:
        """The columns that are named for `weight`, `cluster` and `strata`."""
        named = {"weight": self.weight, "cluster": self.cluster, "strata": self.strata}
        return {role: name for role, name in named.items() if name}

    @property
    def is_discreet(self) -> bool:
        """Whether messages must not quote the data. A simulation has no source to protect."""
        return bool(self.source and (self.restricted or self.min_cell))

    @property
    def cohorts(self) -> list[CohortSpec]:
        return self.source + self.target


class ForSimulation(ForSeeds):
    simulation: Simulation | None
    subgroups: list[str]


class ForPseudoValues(ForQuestion, ForReview):
    """The times are reviewed here, since a change of them must not rerun the cleaning."""


class ForPropensity(ForSeeds):
    propensity: PropensityModel


class ForFits(ForQuestion, ForSeeds):
    """What every stage that runs methods has."""


class ForBaseModels(ForFits):
    split: list[float]
    base_model: BaseModels


class ForBoosting(ForFits):
    split: list[float]
    multicalibration: Multicalibration


class ForEvaluation(ForFits, ForPropensity):
    """The weighted estimates are made while evaluating."""


class ForRecommended(ForEvaluation):
    heterogeneity: float | None
    score: Score | None


class ForKnown(ForQuestion):
    """`known` is by target, and on the first estimand's scale. No fit has it in its slice."""

    known: dict[str, list[Known]]
    min_cell: int


class ForValidation(ForBaseModels, ForBoosting, ForRecommended):
    """Every method is fitted again without each fold of sites."""

    min_cell: int


class ForSummary(Slice):
    notice: str | None
    min_cell: int


class ForDescription(Slice):
    times: list[float]
    competing_events: str
    min_cell: int


class ForDiagnosis(ForQuestion, ForScores):
    min_cell: int


class ForPlots(Slice):
    title: str
    notice: str | None
    time_unit: str | None
    competing_events: str


class ForFigures(ForPlots):
    labels: dict[str, Any]
    estimands: list[str]
    score: Score | None


class Study(
    ForValidation,
    ForKnown,
    ForSimulation,
    ForPseudoValues,
    ForDiagnosis,
    ForDescription,
    ForSummary,
    ForCleaning,
    ForFigures,
):
    name: str
    description: str | None
    replicates: int
    batch_size: int
