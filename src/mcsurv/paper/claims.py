"""A verdict on each of the paper's claims, computed from our results."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mcsurv.diagnostics.bias import event_free_bias
from mcsurv.methods.catalogue import AUDITORS, BASE_MODELS, PAPER_METHODS, calibrated
from mcsurv.paper.catalogue import BIAS, SCENARIOS, setting

MATCHING_RATIO = 1.2
LITTLE_CHANGE = 0.01

_OVER_BASE = [(calibrated(base, auditor), base) for base in BASE_MODELS for auditor in AUDITORS]
_OVER_IPSW = [(method, "ipsw") for method, _ in _OVER_BASE]


@dataclass
class _Claim:
    """`test` is `lower` or `matches` for bias, or the C-index column that should be higher."""

    text: str
    pairs: Sequence[tuple[str, str]]
    shifts: Sequence[int]
    test: str = "lower"


_CLAIMS = [
    _Claim("IPSW beats naive", [("ipsw", "naive")], (1, 2, 3)),
    _Claim("IPSW-sub beats IPSW under mild shift", [("ipsw-sub", "ipsw")], (1,)),
    _Claim("Calibration beats its base model", _OVER_BASE, (1, 2, 3)),
    _Claim("Calibration matches IPSW under mild shift", _OVER_IPSW, (1,), "matches"),
    _Claim("Calibration beats IPSW under strong shift", _OVER_IPSW, (3,)),
    _Claim("Calibration raises the C-index under strong shift", _OVER_BASE, (3,), "cindex_paper"),
    _Claim("The same, with half a point for tied predictions", _OVER_BASE, (3,), "cindex_harrell"),
]


def comparisons(by_replicate: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Every comparison behind a claim, paired by replicate on means over subgroups and times."""
    rows = []
    for claim in _CLAIMS:
        for study in (setting(scenario, q) for scenario in SCENARIOS for q in claim.shifts):
            for estimand, table in by_replicate[study].groupby("estimand", sort=False):
                ranks = claim.test.startswith("cindex")
                if estimand not in (["survival"] if ranks else BIAS):
                    continue
                score = claim.test if ranks else BIAS[estimand]
                wide = table.pivot(index="replicate", columns="method", values=score)
                where = {"claim": claim.text, "study": study, "estimand": estimand}
                for method, other in claim.pairs:
                    found = _compare(wide[method], wide[other], claim.test)
                    rows.append(where | {"method": method, "against": other} | found)
    return pd.DataFrame(rows)


def _compare(ours: pd.Series, other: pd.Series, test: str) -> dict[str, float | bool]:
    ratio, gain = ours.mean() / other.mean(), (ours - other) * (-1 if test == "lower" else 1)
    holds = ratio <= MATCHING_RATIO if test == "matches" else gain.mean() > 2 * gain.sem()
    return {"ratio": ratio, "holds": bool(holds)}


def verdicts(compared: pd.DataFrame, cohort_summary: pd.DataFrame | None = None) -> pd.DataFrame:
    """A claim is partly supported if it holds in most of its comparisons, but not in all."""
    rows = []
    for claim, own in compared.groupby("claim", sort=False):
        held, ratio = own["holds"].sum(), own["ratio"]
        short_of_all = "partly supported" if 2 * held > len(own) else "not supported"
        verdict = "supported" if held == len(own) else short_of_all
        evidence = (
            f"Holds in {held} of {len(own)} comparisons; median ratio {ratio.median():.2f}, "
            f"from {ratio.min():.2f} to {ratio.max():.2f}"
        )
        rows.append((claim, verdict, evidence))
    if cohort_summary is not None:
        rows.append(("Competing risks change little", *_competing_risks(cohort_summary)))
    return pd.DataFrame(rows, columns=["claim", "verdict", "evidence"])


def _competing_risks(summary: pd.DataFrame) -> tuple[str, str]:
    summary = summary[summary["method"].isin(list(PAPER_METHODS))]
    survival, incidence = (
        summary[summary["estimand"] == name] for name in ("survival", "incidence")
    )
    if survival.empty or incidence.empty or "benchmark" not in summary:
        return "not tested", "The cohort study needs target outcomes, survival and incidence"
    before = survival["relative_bias"].to_numpy()
    after = event_free_bias(incidence["absolute_bias"], incidence["benchmark"]).to_numpy()
    change = np.nanmean(np.abs(after - before))
    return "supported" if change < LITTLE_CHANGE else "not supported", (
        f"In {survival['target'].iloc[0]}, relative bias moves by {100 * change:.2f} percentage "
        f"points on average, from a mean of {100 * np.nanmean(before):.2f}% to "
        f"{100 * np.nanmean(after):.2f}%"
    )


def mean_scores(by_replicate: Mapping[str, pd.DataFrame], score: str) -> pd.DataFrame:
    """Each study's mean survival score x 100, with a column per method."""
    means = {
        study: 100
        * table[table["estimand"] == "survival"].groupby("method", sort=False)[score].mean()
        for study, table in by_replicate.items()
    }
    return pd.DataFrame(means).T.rename_axis(index="study", columns=None).reset_index()


def stops(by_replicate: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """The percentage of Algorithm 1's fits that ran out of rounds, by study and method."""
    return mean_scores(by_replicate, "capped").dropna(axis=1, how="all")
