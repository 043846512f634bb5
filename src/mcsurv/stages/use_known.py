"""The recommended estimates again, given the targets' known outcomes. Nothing is refitted."""

from dataclasses import asdict, replace

import pandas as pd

from mcsurv.data.sample import EVERYONE, Sample
from mcsurv.data.subgroups import subgroup_frame
from mcsurv.errors import DataWarning, recorded_warnings, repeat_warnings, warn
from mcsurv.methods.estimates import ENDS
from mcsurv.methods.task import Question
from mcsurv.settings.replicates import OBSERVED, Draw
from mcsurv.settings.study import ForKnown
from mcsurv.storage.archive import Archive, write_archive
from mcsurv.storage.frames import read_parquet
from mcsurv.storage.writing import AnyPath
from mcsurv.study.cohorts import Cohorts
from mcsurv.study.fitting import target_results
from mcsurv.study.kept_fits import KeptFits
from mcsurv.study.known import informed_targets
from mcsurv.study.results import Result, Results


def run(
    study: ForKnown, cohorts: AnyPath, variables: AnyPath, recommended: AnyPath, with_known: AnyPath
) -> None:
    data, plain = Archive(cohorts, Cohorts)[OBSERVED], Archive(recommended, Results)
    fits, question = plain.appendix(KeptFits).restored(), Question.of(study)
    informed = informed_targets(data, read_parquet(variables), study)
    targets = {each.cohorts[0]: each for each in informed if each.known}
    estimands = {each.name: each for each in question.estimands}

    def updated(before: Result) -> Result:
        if before.method not in fits or before.target not in targets:
            return before
        fit, target = fits[before.method], targets[before.target]
        with recorded_warnings() as warnings:
            [found] = target_results(fit, before.method, target, [estimands[before.estimand]], True)
        repeat_warnings(warnings)
        ends = {name: getattr(before.estimates, name) for name in ENDS}
        without = subgroup_frame(target, question.times, **ends).query("n > 0").drop(columns="n")
        tables = {"known": _supplied(target, warnings), "without_known": without}
        further = {kind: table.to_dict("list") for kind, table in tables.items()}
        return replace(found, supplements=found.supplements | further)

    def compute(_: Draw) -> Results:
        warn(
            DataWarning,
            f"The known outcomes are used by {' and '.join(fits) or 'no method'}. The other "
            "methods cannot use them, so compare those with without_known.",
        )
        return Results([updated(each) for each in plain[OBSERVED].results])

    write_archive(with_known, [OBSERVED], compute, plain.warnings)


def _supplied(target: Sample, warnings: list[str]) -> pd.DataFrame:
    """The figures, each with what was said against it."""
    messages = [each.partition(": ")[2] for each in warnings]
    return pd.DataFrame(
        asdict(figure)
        | {"subgroup": figure.subgroup or EVERYONE}
        | {"warning": " ".join(each for each in messages if f" {figure} lies " in each)}
        for figure in target.known
    ).astype(dict.fromkeys(["time", "value", "n", "lower", "upper"], float))
