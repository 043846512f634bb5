"""The passages of docs/performance.md."""

from collections.abc import Iterator

import pandas as pd
from passages import result, table


def _fits() -> pd.DataFrame:
    return result("recommended_cost").set_index(["fit", "rows"])


def headlines() -> Iterator[str]:
    yield f"100,000 people takes {_fits()['seconds']['mcsurv', 100_000]:.0f} s"


def one_fit() -> Iterator[str]:
    names = {
        "mcsurv": "mcsurv",
        "lifelines": "lifelines' Cox model",
        "forest": "scikit-survival's forest",
        "hazardous": "hazardous",
    }
    fits, rows = _fits(), result("recommended_cost").query("fit != 'earlier'")
    yield table(
        rows.assign(fit=rows["fit"].map(names)),
        {
            "Rows": ("rows", ","),
            "Fit": ("fit", ""),
            "Seconds": ("seconds", ".1f"),
            "Peak memory (MB)": ("megabytes", ".0f"),
            "Error": ("error", ".1f"),
        },
    )
    yield "take {:.2f}, {:.2f} and {:.2f} times as long".format(*fits["ratio"]["mcsurv"])
    yield f"which needed {fits['megabytes']['earlier', 100_000]:.0f} MB"
    [registry] = result("registry").itertuples()
    yield f"take {registry.seconds:.0f} s and {registry.megabytes / 1e3:.1f} GB"


def pseudo_values() -> Iterator[str]:
    rows = result("pseudo_values")
    yield table(
        rows.assign(peer=["`prodlim::jackknife`", "`survival::pseudo`, approximate"]),
        {
            "Rows": ("rows", ","),
            "Seconds": ("seconds", ".3f"),
            "R's function": ("peer", ""),
            "Its seconds": ("peer_seconds", ".1f"),
            "Largest difference": ("difference", ".0e"),
        },
    )
    yield table(
        result("first_order"),
        {
            "Model": ("model", ""),
            "Mean error of a value": ("mean_error", ".3f"),
            "Largest": ("largest", ".2f"),
            "Error of their mean": ("error_of_mean", ".5f"),
            "Seconds for a million rows": ("seconds", ".0f"),
        },
    )


def workflow() -> Iterator[str]:
    names = ["`all` (s)", "`data/derived` (MB)", "`mcsurv estimate`, first run (s)"]
    names += ["The same, later (s)", "A million Cox-weighted pseudo-values (s)"]
    yield table(
        result("against_release").assign(work=names),
        {
            "Work": ("work", ""),
            "Now": ("ours", ".1f"),
            "Last release": ("theirs", ".1f"),
            "Ratio": ("ratio", ".2f"),
        },
    )
    rules = result("workflow_cost").set_index("rule")
    share = rules["total_s"] / rules["total_s"].sum()
    yield f"{rules['jobs'].sum()} jobs, of at most {rules['peak_mb'].max()} MB"
    yield f"forests take {share['base_model']:.0%}"
    yield f"figures {share[['figures', 'paper_figure']].sum():.0%}"
    [replicate] = result("replicate").itertuples()
    yield f"methods takes {replicate.ours:.2f} s"
    yield f"takes {replicate.ratio:.0f} times as long"
    batch = ["simulate", "pseudo_values", "propensity", "base_model", "multicalibrate", "evaluate"]
    yield f"about {100 * rules['total_s'][batch].sum() / 3600:.0f} hours"
    whole = result("scale").query("rule == 'whole run, by the clock'")
    yield "takes {:.0f}, {:.0f} and {:.0f} s".format(*whole["total_s"])
    yield f"at most {whole['peak_mb'].max() / 1e3:.1f} GB"


SECTIONS = [one_fit, pseudo_values, workflow]
