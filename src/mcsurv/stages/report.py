"""A real study's report, and the page that links all reports."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from mcsurv.methods.catalogue import COMPLETE_CASE
from mcsurv.records import plain
from mcsurv.report import diagnostic_tables as trust
from mcsurv.report import study_tables as tables
from mcsurv.report.answer import Answer
from mcsurv.report.checklist import checklist
from mcsurv.report.explanation_tables import explanation_tables
from mcsurv.report.medians import median_tables
from mcsurv.report.method_key import method_key
from mcsurv.report.methods_text import Features, methods_paragraph
from mcsurv.report.pages import Table, finding_of, picture, render, versions
from mcsurv.report.performance_tables import differences, measures, most_failed
from mcsurv.report.validation_tables import validation_section
from mcsurv.report.worries import worries_of_answer, worries_of_cohorts, worries_of_sites
from mcsurv.settings.estimands import Quantity
from mcsurv.settings.study import Study
from mcsurv.storage.frames import read_parquet
from mcsurv.storage.writing import AnyPath, read_json
from mcsurv.study.presentation import (
    leading_estimand,
    leading_rows,
    presented,
    shown_names,
    without_known,
)

_MOST_BYTES = 1_950_000
# The sections whose figures go first when the page is too large.
_DISPENSABLE = ["cindex", "bias", "competing_risk", "calibration", "estimates", "performance"]
_DISPENSABLE += [
    "balance",
    "shift",
    "curves",
    "sensitivity",
    "attribution",
    "effects",
    "sites",
    "recommended",
]
_LEFT_OUT = re.compile(
    r"\w+: (\S+) (cannot honour .*|has (?:no scores|too few) .*), so it is left out(.*)\."
)
# Warnings about the comparison of methods, and not about the answer.
_OF_OTHER_METHODS = re.compile(
    "WeightWarning|.*the C-index takes|DataWarning: The known outcomes are used"
)
# The answer that it concerns has it as a worry of its own.
_FAR_OUT = re.compile("DataWarning: The known outcome .* lies far outside")
_MOST_WARNINGS = 5


def run(
    study: Study,
    summary: AnyPath,
    description: AnyPath,
    diagnostics: AnyPath,
    figures: AnyPath,
    report: AnyPath,
    predictions: str | None = None,
) -> None:
    results, cohorts, checks = presented(study, summary, description, diagnostics)
    entries, pictures = read_json(figures), defaultdict(list)
    for entry in entries:
        entry |= picture(Path(figures).with_name(entry["file"]), entry["caption"])
        pictures[entry["section"]].append(entry)
    given = [*read_parquet(summary).attrs["warnings"], *checks.pop("warnings")["message"]]
    given += [text for each in entries for text in each["warnings"]]
    warnings = list(dict.fromkeys(given))
    leading = results[results["estimand"] == leading_estimand(study)]
    answers = [Answer(rows, checks, study) for _, rows in leading.groupby("target", sort=False)]
    worries = _worries(answers, cohorts, warnings, study)
    names = shown_names(study, unit=False)
    covariates = [names.get(name, name) for name in study.covariates]
    has_table = cohorts["flow"]["step"].eq("Published table").any()
    paragraph, citations = methods_paragraph(
        study, cohorts["cohorts"], covariates, answers, has_table
    )
    has_competing = cohorts["cohorts"]["has_competing"].any()
    left_out = _left_out(warnings)
    said = [text for each in answers for text in (each.sentence, each.estimate) if text]
    ours, plain_results = leading_rows(results), without_known(results, checks)
    by_score = study.score if answers[0].headline["method"] != "recommended" else None
    scored = [by_score.column] if by_score else []
    contrasts = list(trust.contrasts(checks["contrasts"], leading_estimand(study)))
    informed = ours.index[ours["target"].isin(study.known)]

    def of_methods(*methods: str, among: pd.DataFrame = results) -> list[Table]:
        return list(trust.with_intervals(among[among["method"].isin(methods)], study.start))

    content = dict(  # noqa: C408
        title=study.title,
        study=study,
        predictions=predictions,
        warnings=warnings,
        left_out=left_out,
        leading=Quantity(leading_estimand(study)).words,
        answers=answers,
        worries=worries,
        finding=" ".join([*said, _count(worries)]),
        paragraph=paragraph,
        citations=citations,
        checklist=checklist(Features.of(answers), has_gaps=bool(len(cohorts["missing"]))),
        pictures=pictures,
        recommended=list(trust.with_intervals(ours, study.start)),
        medians=list(median_tables(checks["medians"], study)),
        without_known=list(trust.with_intervals(plain_results.loc[informed], study.start)),
        with_known=list(dict.fromkeys(checks["known"]["method"])) if "known" in checks else [],
        without_score=of_methods("recommended", among=results.drop(index=ours.index)),
        intervals=of_methods("ipsw", "ipsw-sub", "doubly-robust", "balanced"),
        contrasts=contrasts[0] if contrasts else [],
        other_contrasts=list(chain(*contrasts[1:])),
        missing=tables.missing(cohorts["missing"]) if len(cohorts["missing"]) else None,
        complete_case=of_methods("recommended", COMPLETE_CASE.name, among=plain_results),
        explanation=list(explanation_tables(checks)),
        effects_shown=checks["effects"]["rank"].nunique(),
        model_covariates=len({*study.covariates, *scored}),
        sites=validation_section(checks),
        overlap=trust.overlap(checks),
        further_diagnostics=trust.further(checks),
        audit=trust.audit_summary(checks) if "errors" in checks else None,
        audit_cells=list(trust.audit_cells(checks["errors"])) if "errors" in checks else [],
        measures=list(measures(checks["performance"])) if "performance" in checks else [],
        differences=differences(checks["comparisons"]) if "comparisons" in checks else None,
        failed=list(most_failed(checks["worst"])) if "worst" in checks else [],
        cohorts=tables.cohorts(cohorts["cohorts"]),
        understood=list(cohorts["understood"]["line"]),
        flow=tables.flow(cohorts["flow"]),
        baseline=list(tables.baseline(cohorts["baseline"], weighted="weight" in study.sampling)),
        estimates=list(tables.by_method(results, "estimate", 3)),
        relative_bias=list(tables.by_method(results, "relative_bias", 1, 100)),
        absolute_bias=list(tables.by_method(results, "absolute_bias", 3)),
        cindex=list(tables.by_method(results, "cindex_harrell", 3)),
        competing_risk=tables.competing_risk(cohorts["risks"]) if has_competing else None,
        methods=method_key(chain(results["method"].unique(), *left_out.values())),
        compared=results["method"].nunique(),
        inputs=Table(cohorts["inputs"].set_axis(["Input", "Checksum (SHA-256)"], axis=1), labels=2),
        versions=versions(),
        config=yaml.safe_dump(
            plain(study), sort_keys=False, default_flow_style=None, allow_unicode=True
        ),
    )
    _render_within_limit(report, content, entries)


def _worries(
    answers: list[Answer], cohorts: Any, warnings: list[str], study: Study
) -> list[tuple[str, str]]:
    found = [
        (kind + f" in {answer.target}" * (len(answers) > 1), text)
        for answer in answers
        for kind, text in worries_of_answer(answer)
    ]
    of_data = [w for w in warnings if not (_LEFT_OUT.fullmatch(w) or _OF_OTHER_METHODS.match(w))]
    of_data = [w for w in of_data if not _FAR_OUT.match(w)]
    found += [
        *worries_of_sites(answers),
        *worries_of_cohorts(cohorts, coarse=bool(study.min_cell)),
        *(("Data", w.partition(": ")[2]) for w in of_data[:_MOST_WARNINGS]),
    ]
    more = len(of_data) - _MOST_WARNINGS
    return found + [("Data", f"{more} more warnings are under Provenance.")] * (more > 0)


def _count(worries: list[tuple[str, str]]) -> str:
    kinds = ", ".join(dict.fromkeys(kind[0].lower() + kind[1:] for kind, _ in worries))
    return f"To worry about: {kinds}." if worries else "The checks found nothing to worry about."


def _left_out(warnings: list[str]) -> dict[str, list[str]]:
    reasons = defaultdict(list)
    for found in filter(None, map(_LEFT_OUT.fullmatch, warnings)):
        reasons[found[2] + found[3]].append(found[1])
    return reasons


def _render_within_limit(report: AnyPath, content: dict[str, Any], entries: list[dict]) -> None:
    """Figures give way first, and then the tables that compare methods."""
    render("study.html", report, **content)
    if (excess := Path(report).stat().st_size - _MOST_BYTES) <= 0:
        return
    by_worth = sorted(entries, key=lambda each: -_DISPENSABLE.index(each["section"]))
    for entry in reversed(by_worth):
        if excess > 0 and entry["section"] != "recommended":
            excess, entry["data"] = excess - len(entry["data"]), None
    for tables_of_a_kind in content.values() if excess > 0 else []:
        for table in tables_of_a_kind if isinstance(tables_of_a_kind, list) else []:
            if isinstance(table, Table):
                table.most_cells //= 10
    render("study.html", report, **content)


def write_index(
    titles: Mapping[str, str], notice: str | None, reports: Sequence[AnyPath], index: AnyPath
) -> None:
    """`titles` maps each report's folder to its title."""
    findings = {Path(path).parent.name: finding_of(path) for path in reports}
    title = "mcsurv reports"
    render("index.html", index, title=title, reports=titles, findings=findings, notice=notice)
