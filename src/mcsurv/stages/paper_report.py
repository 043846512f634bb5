"""The report of the paper's figures and tables, and its page of published cells."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from mcsurv.figures.style import house_style, save
from mcsurv.methods.catalogue import PAPER_METHODS
from mcsurv.paper import claims
from mcsurv.paper.agreement_figure import agreement_scatter
from mcsurv.paper.catalogue import FIGURES, FOREST_STUDIES, NUMERIC_TABLES, TABLES, short_caption
from mcsurv.paper.reproduction import CLOSE_RATIOS
from mcsurv.paper.tables import caption_of, laid_out
from mcsurv.paper.wording import HEADINGS, by_design, design_words
from mcsurv.report.method_key import method_key
from mcsurv.report.methods_text import PAPER
from mcsurv.report.pages import Table, headed, number, numeric_table, picture, render, versions
from mcsurv.report.terms import OF_SIMULATIONS
from mcsurv.settings.estimands import Quantity
from mcsurv.storage.frames import read_parquet
from mcsurv.storage.writing import AnyPath


def _read(path: AnyPath) -> pd.DataFrame:
    return pd.read_csv(path).drop(columns="notice", errors="ignore")


def _paper_table(path: AnyPath) -> list[Table]:
    """The means, and then their standard errors."""
    name, cells = Path(path).stem, _read(path)
    if name not in NUMERIC_TABLES:
        return [method_key(cells["method"])]
    (text, best), item = laid_out(cells), NUMERIC_TABLES[name]
    means, errors = (
        headed(text.replace(unwanted, "", regex=True).reset_index(), HEADINGS)
        for unwanted in (r" \(.*", r"^[\d.]+|[ ()]")
    )
    unit = "percentage points" if item.estimand == "survival" else "percent"
    caption = caption_of(item, cells, f"Mean in {unit}")
    return [Table(means, caption, bold=best.reset_index(drop=True)), Table(errors, f"In {unit}.")]


def _verdicts(judged: pd.DataFrame, compared: pd.DataFrame) -> Table:
    """Each claim's evidence, with a column for each number."""
    groups = compared.groupby("claim")
    counts = groups["holds"].agg(held="sum", comparisons="size").map(str)
    ratios = groups["ratio"].agg(median_ratio="median", lowest_ratio="min", highest_ratio="max")
    cells = judged[["claim", "verdict"]].join(counts.join(ratios.map(number, digits=2)), on="claim")
    cells.insert(2, "depends_on", judged["depends_on"])
    return Table(headed(cells.fillna(""), HEADINGS), labels=3)


def _by_design(scores: pd.DataFrame, digits: int, caption: str) -> Table:
    return numeric_table(by_design(scores), HEADINGS, digits, caption)


def _label(table: int, scenario: str, estimand: str, q: int) -> str:
    return f"Table {table}: {design_words(scenario)}, {Quantity(estimand).words}, q = {q}"


def _finding(methods: pd.DataFrame, verdicts: pd.DataFrame) -> str:
    best_first = verdicts["verdict"].value_counts().sort_index(ascending=False)
    counts = ", ".join(f"{n} {verdict}" for verdict, n in best_first.items())
    ratios, naive = methods["median_ratio"], methods.set_index("method").loc["naive"]
    return (
        f"Of the paper's claims: {counts}. Each method's median ratio of our bias to the published "
        f"one is {ratios.min():.2f} to {ratios.max():.2f}. For the unadjusted estimate, "
        f"{naive['within_two_errors']:.0%} of the published biases agree with ours within the "
        "simulation's noise."
    )


@house_style()
def run(
    notice: str | None,
    by_replicate: Mapping[str, AnyPath],
    figures: Sequence[AnyPath],
    captions: Sequence[AnyPath],
    tables: Sequence[AnyPath],
    cells: AnyPath,
    agreement: AnyPath,
    verdicts: AnyPath,
    report: AnyPath,
    reproduction: AnyPath,
    scatter: AnyPath,
) -> None:
    compared, methods, judged = _read(cells), _read(agreement), _read(verdicts)
    save(agreement_scatter(compared, methods), [scatter], notice)
    scores = {study: read_parquet(path) for study, path in by_replicate.items()}
    bias, error = (claims.mean_scores(scores, name) for name in ("absolute_bias", "absolute_error"))
    forests = bias.loc[
        bias["study"].isin(FOREST_STUDIES), ["study", "rf", "mcrf-ridge", "mcrf-tree"]
    ]
    simulated = claims.comparisons(scores)
    others = judged[~judged["claim"].isin(simulated["claim"])]
    shared = {
        "terms": OF_SIMULATIONS,
        "citation": PAPER,
        "methods": method_key(PAPER_METHODS),
        "notice": notice,
        "naive": methods.set_index("method").loc["naive"],
        "far": methods.loc[~methods["close"], "method"].tolist(),
        "close_ratios": CLOSE_RATIOS,
        "agreement": numeric_table(
            methods.drop(columns="close"),
            HEADINGS,
            2,
            "Ratios are our bias over the published one.",
        ),
        "scatter": picture(scatter, "Each marker is one published cell; the line is equality."),
    }
    render(
        "paper.html",
        report,
        title="The paper's figures and tables, rebuilt",
        finding=_finding(methods, judged),
        verdicts=_verdicts(judged, simulated),
        further_evidence=list(others["claim"] + "? " + others["evidence"]),
        titles={name: short_caption(name) for name in (*FIGURES, *TABLES)},
        matching_ratio=claims.MATCHING_RATIO,
        little_change=claims.LITTLE_CHANGE,
        stops=_by_design(claims.stops(scores), 0, "Fits for survival that ended at the cap (%)."),
        forests=_by_design(forests, 2, "Mean absolute bias of survival, in percentage points."),
        bias=_by_design(
            bias,
            2,
            "Mean absolute bias of survival in percentage points, against the paper's benchmark: "
            "the target's mean pseudo-value.",
        ),
        error=_by_design(
            error, 2, "Mean absolute error of survival in percentage points, against the truth."
        ),
        pictures={
            Path(figure).stem: picture(figure, Path(caption).read_text("utf-8"))
            for figure, caption in zip(figures, captions, strict=True)
        },
        tables={Path(path).stem: _paper_table(path) for path in tables},
        versions=versions(),
        **shared,
    )
    columns = [
        "subgroup",
        "method",
        "time",
        "published",
        "published_se",
        "ours",
        "ours_se",
        "z",
        "ratio",
    ]
    render(
        "reproduction.html",
        reproduction,
        title="Our cells beside the published ones",
        cells={
            _label(*key): numeric_table(rows[columns], HEADINGS, 2)
            for key, rows in compared.groupby(["table", "scenario", "estimand", "q"])
        },
        **shared,
    )
