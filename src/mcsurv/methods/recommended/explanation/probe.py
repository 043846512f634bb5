"""A fit as a function of covariates alone, to be asked about people who do not exist."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mcsurv.arrays import Floats
from mcsurv.data.encoding import Encoding
from mcsurv.data.gaps import GapFiller
from mcsurv.data.sample import Sample
from mcsurv.methods.recommended.fit import BasedModel, RecommendedFit
from mcsurv.methods.recommended.score_curves import ScoreCurves, score_values
from mcsurv.survival.estimands import Estimand


@dataclass(frozen=True)
class Probe:
    """One estimand at the latest fitted time, in the source's average site."""

    fit: RecommendedFit
    encoding: Encoding
    estimand: Estimand

    @property
    def time(self) -> float:
        return float(self.fit.times.max())

    @cached_property
    def models(self) -> list[BasedModel]:
        """One for each completion of the source."""
        return self.fit.at(np.array([self.time])).models_for(self.estimand)

    def people(self, X: Floats) -> Sample:
        return Sample.of(X, self.encoding, "made up")

    def values(self, model: BasedModel, X: Floats) -> Floats:
        return model.applied_to(self.people(X), self.estimand).values[:, 0]

    def estimate(self, people: Sample) -> float:
        """Their mean prediction, in whatever site they name."""
        latest = np.argmax(self.fit.times)
        return float(people.means(self.fit.predict(people, self.estimand))[0, latest])

    def rows(self, people: Sample) -> tuple[Floats, Floats]:
        """Rows without gaps that stand for these people, and their shares."""
        filled = GapFiller(self.fit.joint, people).for_intervals(people)
        X = np.vstack([each.X for each in filled])
        if isinstance(base := self.fit.first.base, ScoreCurves):
            # A table's made-up scores are brought into range only while they are known as such.
            [column] = self.encoding.columns[base.score.column]
            X[:, column] = np.concatenate([score_values(base.score, each) for each in filled])
        weights = np.tile(people.weights, len(filled))
        return X, weights / weights.sum()


def in_the_average_site(people: Sample) -> Sample:
    return replace(people, sites=[], site=None, known=[], known_groups=None)
