"""The report of the paper's figures and tables, and its page of published cells."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from mcsurv.figures.style import house_style, save
from mcsurv.paper import claims
from mcsurv.paper.agreement_figure import agreement_scatter
from mcsurv.paper.catalogue import FOREST_STUDIES, NUMERIC_TABLES
from mcsurv.paper.reproduction import CLOSE_RATIOS
from mcsurv.paper.tables import caption_of, laid_out
from mcsurv.report.pages import Table, numeric_table, picture, render, versions
from mcsurv.storage.frames import read_parquet
from mcsurv.storage.writing import AnyPath

_HEADINGS = {"depends_on": "depends on our reading"}


def _read(path: AnyPath) -> pd.DataFrame:
    return pd.read_csv(path).drop(columns="notice", errors="ignore")


def _paper_table(path: AnyPath) -> Table:
    name, cells = Path(path).stem, _read(path)
    if name not in NUMERIC_TABLES:
        return Table(cells, "The nine methods.", labels=2)
    text, best = laid_out(cells)
    caption = caption_of(NUMERIC_TABLES[name], cells)
    return Table(text.reset_index(), caption, bold=best.reset_index(drop=True))


def _finding(methods: pd.DataFrame, verdicts: pd.DataFrame) -> str:
    best_first = verdicts["verdict"].value_counts().sort_index(ascending=False)
    counts = ", ".join(f"{n} {verdict}" for verdict, n in best_first.items())
    ratios, naive = methods["median_ratio"], methods.set_index("method").loc["naive"]
    return (
        f"Of the paper's claims: {counts}. The methods' median ratios to the published cells are "
        f"{ratios.min():.2f} to {ratios.max():.2f}, and {naive['within_two_errors']:.0%} of the "
        "naive cells agree within Monte Carlo error."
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
    shared = {
        "notice": notice,
        "naive": methods.set_index("method").loc["naive"],
        "far": methods.loc[~methods["close"], "method"].tolist(),
        "close_ratios": CLOSE_RATIOS,
        "agreement": numeric_table(
            methods.drop(columns="close"), 2, "Ratios are ours over published."
        ),
        "scatter": picture(scatter, "Each point is one published cell; the line is equality."),
    }
    render(
        "paper.html",
        report,
        title="The paper's figures and tables, rebuilt",
        finding=_finding(methods, judged),
        verdicts=Table(judged.fillna("").rename(columns=_HEADINGS), labels=4),
        matching_ratio=claims.MATCHING_RATIO,
        little_change=claims.LITTLE_CHANGE,
        stops=numeric_table(
            claims.stops(scores), 0, "Fits for survival that ended at the cap (%)."
        ),
        forests=numeric_table(forests, 2, "Mean absolute bias of survival x 100."),
        bias=numeric_table(
            bias, 2, "Against the paper's benchmark: mean absolute bias of survival x 100."
        ),
        error=numeric_table(
            error, 2, "Against the known truth: mean absolute error of survival x 100."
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
            f"Table {number}: {scenario}, {estimand}, q = {q}": numeric_table(rows[columns], 2)
            for (number, scenario, estimand, q), rows in compared.groupby(
                ["table", "scenario", "estimand", "q"]
            )
        },
        **shared,
    )
