"""The numbers behind the figures that show the model."""

from collections.abc import Iterator

import pandas as pd

from mcsurv.diagnostics.evidence import Tables
from mcsurv.report.pages import Table, number
from mcsurv.report.performance_tables import with_interval
from mcsurv.settings.estimands import Quantity

_ESTIMATES = ["source", "target"]


def explanation_tables(checks: Tables) -> Iterator[Table]:
    effects, lines = checks["effects"], checks["attribution"]
    what = f"{Quantity(lines['estimand'].iloc[0]).words} at time {lines['time'].iloc[0]:g}"
    if len(effects):
        ends = [with_interval(*own) for own in effects[["estimate", "lower", "upper"]].to_numpy()]
        cells = {
            "Covariate": effects["variable"],
            "Value": effects["level"].where(effects["value"].isna(), effects["value"].map(_plain)),
            "Difference": pd.Series(ends, effects.index).mask(effects["reference"], "reference"),
        }
        yield Table(pd.DataFrame(cells), f"Adjusted differences in {what} (95% interval).", 2)
    for target, own in lines.groupby("target", sort=False):
        values, is_estimate = own["value"].apply(number, digits=4), own["kind"].isin(_ESTIMATES)
        cells = {
            "Due to": own["variable"],
            "Change": values.mask(is_estimate, ""),
            "Estimate": values.where(is_estimate, ""),
        }
        yield Table(pd.DataFrame(cells), f"From the source to {target}: {what}.")


def _plain(value: float) -> str:
    return f"{value:.10g}"
