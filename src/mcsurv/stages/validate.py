"""Every method, fitted without one fold of sites and compared with what happened in those."""

from collections.abc import Sequence

from mcsurv.data.site_folds import site_folds
from mcsurv.methods.recipe import Recipe
from mcsurv.settings.replicates import OBSERVED
from mcsurv.settings.study import ForValidation
from mcsurv.storage.archive import Archive
from mcsurv.storage.writing import AnyPath, write_json
from mcsurv.study.cohorts import Cohorts


def run(
    study: ForValidation,
    fold: str,
    methods: Sequence[Recipe],
    headline: str,
    cohorts: AnyPath,
    left_out: AnyPath,
) -> None:
    """The jobs are planned before the sites are counted, so a `fold` may have none."""
    source = Archive(cohorts, Cohorts)[OBSERVED].source
    if int(fold) > len(site_folds(source.site)):
        return write_json(left_out, {})
    # These take ten times as long to load as an empty job does to run.
    from mcsurv.storage.frames import write_frames
    from mcsurv.study.validation import fold_tables

    write_frames(left_out, fold_tables(study, source, int(fold), methods, headline))
