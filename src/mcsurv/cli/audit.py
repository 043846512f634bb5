"""What `mcsurv audit` does."""

from argparse import Namespace

import pandas as pd

from mcsurv.cli.output import check_outputs, mention_causes, print_table, say
from mcsurv.cli.study import study_of
from mcsurv.data.sample import EVERYONE
from mcsurv.diagnostics.evidence import Tables
from mcsurv.diagnostics.gate import disclosed
from mcsurv.diagnostics.performance import THRESHOLDS
from mcsurv.diagnostics.suppression import People
from mcsurv.errors import InputError, recorded_warnings, repeat_warnings
from mcsurv.estimators.diagnostics import audit_of_scores, calibrated_name
from mcsurv.methods.task import Question
from mcsurv.settings.study import Study
from mcsurv.study.real import lone_source, shown_subgroups, source_sample
from mcsurv.study.review import review_times_of
from mcsurv.study.understanding import understood

_COLUMNS = ["model", "subgroup", "time", "n", "measure", "threshold"]
_COLUMNS += ["estimate", "lower", "upper", "adjusted_p"]
_TABLES = ["performance", "curves", "net_benefit", "worst", "comparisons"]
_NAMED_GROUPS = 5
_COMPARED = {"auc": "AUC", "brier": "Brier score"}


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
        covariates=options.covariates or options.subgroups,
        times=options.times or sorted(set(options.score_time)),
    )
    check_outputs(options, study)
    try:
        with recorded_warnings() as warnings:
            tables = _tables(study, options.thresholds or THRESHOLDS)
    finally:
        repeat_warnings(warnings)
    verdict = "\n".join([*_differences(tables, study), *_failures(tables["worst"], study)])
    if options.report:
        from mcsurv.report.audit_page import write_audit  # loads matplotlib

        write_audit(options.report, tables, study, warnings, verdict)
    parts = [
        tables["performance"],
        tables["net_benefit"].assign(measure="net_benefit"),
        tables["worst"].rename(columns={"gap": "estimate"}).assign(measure="significant_gap"),
    ]
    columns = _COLUMNS
    if study.other_scores:
        differences, columns = tables["comparisons"], [*_COLUMNS, "reference", "favours"]
        parts.insert(2, differences.assign(measure=differences["measure"] + "_difference"))
    filled = [part for part in parts if len(part)] or parts
    print_table(pd.concat(filled).reindex(columns=columns))
    return verdict


def _tables(study: Study, thresholds: tuple[float, ...]) -> Tables:
    assert study.score
    cohort, question = lone_source(study), Question.of(study)
    source = source_sample([cohort], study)[0].grouped(shown_subgroups([cohort], study))
    say(understood([cohort], study))
    review_times_of(source, study)
    mention_causes(source, question)
    given = {each.column: each for each in study.scores} if study.other_scores else study.score
    found = audit_of_scores(given, source, source, question, study.seed, thresholds)
    people = People(
        study.min_cell, study.times, followed={cohort.name: source}, estimand=question.estimands[0]
    )
    return disclosed({name: vars(found)[name] for name in _TABLES if name in vars(found)}, people)


def _differences(tables: Tables, study: Study) -> list[str]:
    """Between several scores as they are, in everyone at the latest time."""
    if not study.other_scores:
        return []
    rows = tables["comparisons"].dropna(subset="lower")
    rows = rows[(rows["subgroup"] == EVERYONE) & rows["measure"].isin(list(_COMPARED))]
    rows = rows[rows["model"].isin([each.column for each in study.scores])]
    if study.restricted or not len(rows):
        return ["The differences between the scores are each the model minus the reference."]
    time = rows["time"].max()
    return [f"The scores as they are, in everyone at time {time:g}, with 95% intervals:"] + [
        f"  {_COMPARED[row.measure]} of {row.model} minus that of {row.reference}: "
        f"{row.estimate:+.4f} ({row.lower:+.4f} to {row.upper:+.4f}), which favours "
        f"{row.favours or 'neither'}"
        for row in rows[rows["time"] == time].itertuples()
    ]


def _failures(worst: pd.DataFrame, study: Study) -> list[str]:
    lines, shown = [], " that min_cell lets show" if study.min_cell else ""
    models = {"before": "As it is", "after": "Calibrated, on held-out rows"}
    if study.other_scores:
        names = [each.column for each in study.scores]
        models = {name: f"For {name} as it is" for name in names}
        models |= {calibrated_name(n): f"For {n} calibrated, on held-out rows" for n in names}
    for model, words in models.items():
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
    return lines
