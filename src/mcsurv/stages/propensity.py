"""Weights of the source rows, for each target and subgroup."""

from mcsurv.learners.external import configured_model, seeded
from mcsurv.methods.propensity import subgroup_odds
from mcsurv.methods.weights import Propensities
from mcsurv.randomness import StudyStreams
from mcsurv.settings.replicates import Draw
from mcsurv.settings.study import ForPropensity
from mcsurv.storage.archive import Archive, write_archive
from mcsurv.storage.writing import AnyPath
from mcsurv.study.cohorts import Cohorts


def run(study: ForPropensity, cohorts: AnyPath, weights: AnyPath) -> None:
    draws, model = Archive(cohorts, Cohorts), configured_model(study.propensity.model)

    def compute(draw: Draw) -> Propensities:
        data = draws[draw].filled()
        classifier = seeded(model, StudyStreams.of(study, draw)("propensity"))
        return Propensities(
            [
                subgroup_odds(data.source, target, by_subgroup, classifier, study.propensity.pooled)
                for target in data.targets
                for by_subgroup in (False, True)
            ]
        )

    write_archive(weights, draws.draws, compute)
