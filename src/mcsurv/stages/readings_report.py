"""Each reading's agreement with the published cells, and its verdicts."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import pandas as pd

from mcsurv.paper import readings
from mcsurv.paper.catalogue import READINGS
from mcsurv.paper.wording import HEADINGS
from mcsurv.report.method_key import method_key
from mcsurv.report.pages import Table, number, render
from mcsurv.report.terms import OF_SIMULATIONS
from mcsurv.storage.frames import read_parquet, with_notice, write_csv
from mcsurv.storage.writing import AnyPath


def _stacked(files: Mapping[str, Sequence[AnyPath]]) -> pd.DataFrame:
    return pd.concat(
        read_parquet(path).assign(design=design) for design in files for path in files[design]
    )


def _wide(table: pd.DataFrame, rows: list[str], cells: pd.Series, caption: str) -> Iterator[Table]:
    texts = {name: each.text[0].upper() + each.text[1:] for name, each in READINGS.items()}
    table = table.assign(cell=cells, reading=table["reading"].map(texts))
    for design, own in table.groupby("design", sort=False):
        wide = partial(own.pivot_table, index=rows, columns="reading", aggfunc="first", sort=False)
        changed = wide("survives").eq(False) if "survives" in own else None
        shown = wide("cell").rename_axis([HEADINGS[name] for name in rows]).reset_index()
        yield Table(shown, f"The {design} design: {caption}", bold=changed)


def run(
    notice: str | None,
    published: AnyPath,
    summaries: Mapping[str, Sequence[AnyPath]],
    by_replicate: Mapping[str, Sequence[AnyPath]],
    agreement: AnyPath,
    verdicts: AnyPath,
    report: AnyPath,
) -> None:
    agreed = readings.agreements(pd.read_csv(published), _stacked(summaries))
    judged = readings.verdicts(_stacked(by_replicate))
    write_csv(agreement, with_notice(agreed, notice))
    write_csv(verdicts, with_notice(judged, notice))
    ratios, ranks = (
        agreed[name].map(lambda v: number(v, 2)) for name in ("median_ratio", "rank_correlation")
    )
    counts = judged["evidence"].str.extract(r"(?P<held>\d+) of (?P<comparisons>\d+)")
    counted = judged.assign(comparisons=counts["comparisons"])
    short = judged["verdict"].map({"supported": "yes", "partly supported": "partly"}).fillna("no")
    render(
        "readings.html",
        report,
        OF_SIMULATIONS,
        title="Do the verdicts rest on our readings?",
        notice=notice,
        changed=judged.loc[~judged["survives"], "claim"].unique().tolist(),
        verdicts=_wide(judged, ["claim"], short, "is it supported? Changes are bold."),
        counts=list(
            _wide(counted, ["claim", "comparisons"], counts["held"], "the comparisons that hold.")
        ),
        methods=method_key(agreed["method"]),
        agreement=[
            *_wide(agreed, ["method"], ratios, "median ratio of our bias to the published one."),
            *_wide(agreed, ["method"], ranks, "rank correlation of our bias with the published."),
        ],
    )
