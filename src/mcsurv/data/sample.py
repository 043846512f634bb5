"""The people that a method is fitted on or estimates for."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mcsurv.arrays import Bools, Floats, Ints, Rows, group_means
from mcsurv.data.encoding import Encoding
from mcsurv.data.outcomes import Outcomes
from mcsurv.data.survey import Survey
from mcsurv.errors import InputError, suggestion
from mcsurv.settings.known import Known

EVERYONE = "all"


@dataclass(frozen=True)
class Sample:
    """People, with all that is known of each. `data.intake` checks input on its way in.

    Attributes:
        X: The covariates as numbers, in the columns that `encoding` names. NaN is missing.
        subgroup_names, subgroups: A mask for each subgroup. The first is everyone.
        cohorts, origin: The names of the cohorts, and each person's position among them.
        known_outcomes: None in a target that is to be estimated for.
        pseudo_values: By estimand, if they have been computed already.
        scores: By estimand, a base model's predictions if they came with the people.
        published_scores: A study's `score`, by column, which is no covariate of the other methods.
        table: The covariates as the caller gave them (a `data.table.Table`), for their own model.
        survey: Weights, clusters and strata; None for a simple random sample.
        stands_for: The size of a published table, if these rows were made up to match it.
        openness: What such a table, or gaps that were filled, leave open; see `data.openness`.
        imputes: Whether covariates are missing here, or in a target that this source is for.
        sites, site: The names of any sites, and each person's position among them. A target has
            one, if it is one of the source's.
        known, known_groups: A target's aggregate outcomes that the user gave, and whom each is for.
        given: The time that each has already lived without an event, if predictions assume it.
        kept: Which of the caller's rows these people are, if not all; a slice forgets it.
    """

    X: Floats
    encoding: Encoding
    subgroup_names: list[str]
    subgroups: Bools
    cohorts: list[str]
    origin: Ints
    known_outcomes: Outcomes | None = None
    pseudo_values: dict[str, Floats] = field(default_factory=dict)
    scores: dict[str, Floats] = field(default_factory=dict)
    published_scores: dict[str, Floats] = field(default_factory=dict)
    table: Any = None
    survey: Survey | None = None
    stands_for: int | None = None
    openness: Floats | None = None
    imputes: bool = False
    sites: list[str] = field(default_factory=list)
    site: Ints | None = None
    known: list[Known] = field(default_factory=list)
    known_groups: Bools | None = None
    given: Floats | None = None
    kept: Bools | None = None

    @classmethod
    def of(
        cls, X: Floats, encoding: Encoding, name: str, outcomes: Outcomes | None = None
    ) -> "Sample":
        """One cohort, with no subgroups."""
        everyone, origin = np.ones((1, len(X)), dtype=bool), np.zeros(len(X), np.int64)
        return cls(X, encoding, [EVERYONE], everyone, [name], origin, outcomes)

    @classmethod
    def stacked(cls, samples: Sequence["Sample"]) -> "Sample":
        """The covariates, subgroups and origins of samples that share their encoding and groups."""
        first = np.cumsum([0, *(len(each.cohorts) for each in samples)])
        return cls(
            np.vstack([each.X for each in samples]),
            samples[0].encoding,
            samples[0].subgroup_names,
            np.hstack([each.subgroups for each in samples]),
            [name for each in samples for name in each.cohorts],
            np.concatenate([each.origin + n for each, n in zip(samples, first, strict=False)]),
        )

    def __len__(self) -> int:
        return len(self.X)

    def __getitem__(self, rows: Rows) -> "Sample":
        return replace(
            self,
            X=self.X[rows],
            subgroups=self.subgroups[:, rows],
            origin=self.origin[rows],
            known_outcomes=None if self.known_outcomes is None else self.known_outcomes[rows],
            pseudo_values={name: values[rows] for name, values in self.pseudo_values.items()},
            scores={name: values[rows] for name, values in self.scores.items()},
            published_scores={name: values[rows] for name, values in self.published_scores.items()},
            table=None if self.table is None else self.table[rows],
            openness=None if self.openness is None else self.openness[rows],
            survey=self.survey and self.survey[rows],
            site=None if self.site is None else self.site[rows],
            known_groups=None if self.known_groups is None else self.known_groups[:, rows],
            given=None if self.given is None else self.given[rows],
            kept=None,
        )

    @property
    def outcomes(self) -> Outcomes:
        assert self.known_outcomes is not None, "a target's outcomes reach no fit"
        outcomes, weight = self.known_outcomes, self.weight
        return outcomes if weight is None else replace(outcomes, weight=weight)

    @property
    def weight(self) -> Floats | None:
        """None where everyone counts the same."""
        varies = self.survey and len(self) and np.ptp(self.survey.weight)
        return self.survey.weight if self.survey and varies else None

    @property
    def weights(self) -> Floats:
        return np.ones(len(self)) if (weight := self.weight) is None else weight

    @property
    def design(self) -> list[str]:
        """The arguments that make it other than a simple random sample, followed from the start."""
        present = {
            "sample_weight": self.weight is not None,
            "cluster": self.survey and self.survey.clustered,
            "strata": self.survey and len(self.survey.units_in) > 1,
            "delayed_entry": self.known_outcomes and self.known_outcomes.truncated,
        }
        return [name for name, found in present.items() if found]

    @property
    def sizes(self) -> Ints:
        """The number of people in each subgroup, as a column."""
        rows = self.subgroups.sum(axis=1, keepdims=True)
        return np.rint(rows * self.stands_for / len(self)).astype(int) if self.stands_for else rows

    @property
    def incomplete(self) -> Bools:
        return np.asarray(np.isnan(self.X).any(axis=1))

    def weighted(self, groups: Bools) -> Bools | Floats:
        return groups if (weight := self.weight) is None else groups * weight

    @property
    def masks(self) -> dict[str, Bools]:
        return dict(zip(self.subgroup_names, self.subgroups, strict=True))

    def grouped(self, masks: dict[str, Bools]) -> "Sample":
        return replace(self, subgroup_names=list(masks), subgroups=np.array(list(masks.values())))

    def with_its_own_sites(self) -> "Sample":
        """Without the sites that a slice has left empty; and with none, if only one is left."""
        present, site = np.unique([] if self.site is None else self.site, return_inverse=True)
        if len(present) < 2:
            return replace(self, sites=[], site=None)
        return replace(self, sites=[self.sites[k] for k in present], site=site)

    def ungrouped(self) -> "Sample":
        return self.grouped({EVERYONE: self.subgroups[0]})

    def subgroups_of(self, other: "Sample") -> Bools:
        """Who here is in each of the other sample's subgroups."""
        masks, nobody = self.masks, np.zeros(len(self), dtype=bool)
        return np.array([masks.get(name, nobody) for name in other.subgroup_names])

    def means(self, values: Floats) -> Floats:
        """Each subgroup's mean of values that have a row for each person."""
        return group_means(self.weighted(self.subgroups), values)

    def columns_of(self, covariates: Sequence[str] | None) -> Floats:
        """The columns of `X` that encode these covariates; all of them for None."""
        if covariates is None:
            return self.X
        for name in covariates:
            if name not in self.encoding.levels:
                raise InputError(
                    f"{name!r} is not a covariate. {suggestion(name, self.encoding.levels)}"
                )
        return self.X[:, np.isin(self.encoding.column_covariates, covariates)]
