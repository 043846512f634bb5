"""The cohorts in aggregate: flow, baseline table, covariate distributions and survival curves."""

from dataclasses import replace

import numpy as np
import pandas as pd

from mcsurv.data.cleaning.pooling import pooled_for_display
from mcsurv.data.sample import Sample
from mcsurv.diagnostics.description import (
    baseline,
    cohort_sizes,
    histograms,
    missing_values,
    observed_curves,
)
from mcsurv.diagnostics.gate import disclosed
from mcsurv.settings.replicates import OBSERVED
from mcsurv.settings.study import ForDescription
from mcsurv.storage.archive import Archive
from mcsurv.storage.frames import read_parquet, write_csv, write_frames
from mcsurv.storage.writing import AnyPath
from mcsurv.study.cohorts import Cohorts, HeldBack
from mcsurv.study.disclosure import people_of
from mcsurv.survival.estimands import Estimand


def run(
    study: ForDescription,
    cohorts: AnyPath,
    outcomes: AnyPath,
    variables: AnyPath,
    description: AnyPath,
    flow: AnyPath,
) -> None:
    data, held_back = Archive(cohorts, Cohorts)[OBSERVED], Archive(outcomes, HeldBack)[OBSERVED]
    samples = [data.source, *data.targets]
    everyone, table = Sample.stacked(samples), read_parquet(variables)
    table = pooled_for_display(table, study.min_cell)
    members = {name: everyone.origin == number for number, name in enumerate(everyone.cohorts)}
    people = people_of(data, held_back, study.times, study.min_cell)
    followed = people.followed
    survival = Estimand(censors_others=study.competing_events == "censor")
    curves = observed_curves(followed, np.array(study.times), survival)
    at_times = curves["time"].isin(study.times)
    weights = np.concatenate([each.weights for each in samples])
    in_source = np.arange(len(table)) < len(data.source)
    published = {each.cohorts[0]: each.stands_for for each in data.targets if each.stands_for}
    with_rows = {name: rows for name, rows in members.items() if name not in published}
    outcomes_of = {name: each.outcomes for name, each in followed.items()}
    frames = {
        "cohorts": cohort_sizes(members, outcomes_of, data.source.cohorts, published),
        "flow": pd.DataFrame(data.flow),
        "incomplete": pd.DataFrame(data.incomplete_shares.items(), columns=["cohort", "share"]),
        "baseline": baseline(table, members, in_source, weights, published),
        "histograms": histograms(table, with_rows, weights, study.min_cell),
        "missing": missing_values(table, with_rows),
        "cohort_curves": curves,
        "understood": pd.DataFrame({"line": data.understood}),
        "inputs": pd.DataFrame(data.checksums.items(), columns=["input", "sha256"]),
        "risks": curves.loc[at_times, ["cohort", "time", "net_risk", "incidence"]],
    }
    by_cohort = {name: table[rows] for name, rows in with_rows.items()}
    frames = disclosed(frames, replace(people, variables=by_cohort))
    write_frames(description, frames)
    write_csv(flow, frames["flow"])
