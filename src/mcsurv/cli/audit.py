"""What `mcsurv audit` does."""

from argparse import Namespace

import pandas as pd

from mcsurv.cli.output import mention_causes, print_table, protect_inputs, say
from mcsurv.cli.study import study_of
from mcsurv.diagnostics.evidence import Tables
from mcsurv.diagnostics.performance import THRESHOLDS
from mcsurv.diagnostics.suppression import suppressed_performance
from mcsurv.errors import InputError, recorded_warnings, repeat_warnings
from mcsurv.estimators.diagnostics import audit_of_score
from mcsurv.methods.score import with_score
from mcsurv.methods.task import Question
from mcsurv.randomness import SingleStream
from mcsurv.settings.study import Study
from mcsurv.study.real import lone_source, shown_subgroups, source_sample
from mcsurv.study.review import review_times_of
from mcsurv.study.understanding import understood

_COLUMNS = ["model", "subgroup", "time", "n", "measure", "threshold"]
_COLUMNS += ["estimate", "lower", "upper", "adjusted_p"]
_NAMED_GROUPS = 5


def audit(options: Namespace) -> str:
    """Returns its last words, which follow any warnings."""
    if not options.score:
        raise InputError("Name the score's column with --score.")
    if not (options.times or options.score_time):
        raise InputError("Give --score-time, the time that the risk is for; for an index, --times.")
    if options.site or options.heterogeneity is not None:
        raise InputError(
            "An audit takes the cohort as a whole, without --site or --heterogeneity. For each "
            "site's results, list their column under --subgroups, or use mcsurv validate."
        )
    study = study_of(
        options,
        covariates=options.covariates or options.subgroups or [options.score],
        times=options.times or [options.score_time],
    )
    protect_inputs(options.report, study)
    try:
        with recorded_warnings() as warnings:
            tables = _tables(study, options.thresholds or THRESHOLDS)
    finally:
        repeat_warnings(warnings)
    verdict = _verdict(tables["worst"], study)
    if options.report:
        from mcsurv.report.audit_page import write_audit  # loads matplotlib

        write_audit(options.report, tables, study, warnings, verdict)
    parts = [
        tables["performance"],
        tables["net_benefit"].assign(measure="net_benefit"),
        tables["worst"].rename(columns={"gap": "estimate"}).assign(measure="significant_gap"),
    ]
    filled = [part for part in parts if len(part)] or parts
    print_table(pd.concat(filled).reindex(columns=_COLUMNS))
    return verdict


def _tables(study: Study, thresholds: tuple[float, ...]) -> Tables:
    assert study.score
    cohort, question = lone_source(study), Question.of(study)
    source = source_sample([cohort], study)[0].grouped(shown_subgroups([cohort], study))
    say(understood([cohort], study))
    review_times_of(source, study)
    mention_causes(source, question)
    task = question.task(SingleStream(study.seed))
    found = audit_of_score(study.score, with_score(source, study.score), source, task, thresholds)
    return suppressed_performance(vars(found), source.subgroup_names, study.min_cell)


def _verdict(worst: pd.DataFrame, study: Study) -> str:
    lines, shown = [], " that min_cell lets show" if study.min_cell else ""
    for model, words in (("before", "As it is"), ("after", "Calibrated, on held-out rows")):
        rows = worst[worst["model"] == model].drop_duplicates("subgroup")
        if not len(rows):
            lines.append(f"{words}, no group{shown} stands out from noise.")
            continue
        end = "; the table's last rows name them." if study.restricted else ", most of all:"
        lines.append(f"{words}, the score fails {len(rows)} of the groups{shown}{end}")
        lines += [
            f"  {row.subgroup}: {row.observed:.1%} observed and {row.expected:.1%} expected by "
            f"time {row.time:g} (adjusted p {row.adjusted_p:.1g})"
            for row in rows[: 0 if study.restricted else _NAMED_GROUPS].itertuples()
        ]
    return "\n".join(lines)
