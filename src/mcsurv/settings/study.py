"""A study's settings, as types. config/README.md says what each key means."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, NotRequired, TypedDict, get_type_hints

from mcsurv.records import plain, rebuilt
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
class PropensitySettings(Replaceable):
    pooled: bool


@dataclass(frozen=True)
class ForestSettings(Replaceable):
    trees: int
    features: float
    min_split: int


@dataclass(frozen=True)
class BaseModels:
    lm: Replaceable
    rf: ForestSettings


@dataclass(frozen=True)
class RidgeSettings(Replaceable):
    penalty: float


@dataclass(frozen=True)
class TreeSettings(Replaceable):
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
    ridge: RidgeSettings
    tree: TreeSettings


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

    def reading(self) -> dict[str, Any]:
        """The reading options that are set."""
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


class Study:
    """All of a study's settings, or the slice that one stage is given.

    Reading a setting outside the slice raises AttributeError. So a stage cannot depend on
    something whose change would not rerun it.
    """

    name: str
    title: str
    notice: str | None
    seed: int
    stream: str
    replicates: int
    batch_size: int
    min_cell: int
    times: list[float]
    estimands: list[str]
    competing_events: str
    subgroups: list[str]
    split: list[float]
    pseudo_values: Censoring
    propensity: PropensitySettings
    base_model: BaseModels
    multicalibration: Multicalibration
    simulation: Simulation | None
    score: Score | None

    # Only a simulated study has these.
    design: str
    shift: float

    # Only a real study has these.
    description: str | None
    labels: dict[str, Any]
    source: list[CohortSpec]
    target: list[CohortSpec]
    steps: list[Step]
    missing: str
    restricted: bool
    id: str | None
    weight: str | None
    cluster: str | None
    strata: str | None
    delayed_entry: str | None
    start: float | None
    accept: list[str]
    end_of_study: str | None
    time: str | Dates
    time_unit: str | None
    date_unit: str | None
    date_order: str | None
    event: str
    event_codes: dict[str, list[Code]] | None
    covariates: list[str]
    categorical: list[str]

    def __init__(self, settings: Mapping[str, Any]) -> None:
        vars(self).update({key: rebuilt(value, _TYPES[key]) for key, value in settings.items()})

    def settings(self, keys: Iterable[str] | None = None) -> dict[str, Any]:
        """These settings, or all of them, as a config would hold them."""
        return {key: plain(getattr(self, key)) for key in (vars(self) if keys is None else keys)}

    def changed(self, **settings: Any) -> "Study":
        return Study(self.settings() | plain(settings))

    @property
    def variables(self) -> list[str]:
        """The columns that are read, besides the outcomes."""
        score = [self.score.column] if self.score else []
        return list(dict.fromkeys([*self.covariates, *self.subgroups, *score]))

    @property
    def sampling(self) -> dict[str, str]:
        """The columns that are named for `weight`, `cluster` and `strata`."""
        return {
            role: name for role in ("weight", "cluster", "strata") if (name := getattr(self, role))
        }

    @property
    def is_discreet(self) -> bool:
        """Whether messages must not quote the data."""
        return not getattr(self, "simulation", None) and bool(self.restricted or self.min_cell)

    @property
    def cohorts(self) -> list[CohortSpec]:
        return self.source + self.target


_TYPES = get_type_hints(Study)
