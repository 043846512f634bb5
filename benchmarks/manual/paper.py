"""The passages of docs/reproduction.md."""

from collections.abc import Iterator

import pandas as pd
from passages import result, span, table


def headlines() -> Iterator[str]:
    matched = result("agreement").query("design == 'matched' and method != 'naive'")
    yield f"{span(matched['median_ratio'], '.2f')} times the published"


def agreement() -> Iterator[str]:
    both = result("agreement").set_index(["design", "method"])
    stated, matched = both.loc["stated"], both.loc["matched"]
    naive = stated.loc["naive"]
    yield f"only {naive['within_two_errors']:.0%} of its {naive['cells']} cells"
    yield f"the {stated['cells'].sum():,} published cells"
    yield table(
        stated.join(matched, rsuffix="_matched").reset_index(),
        {
            "Method": ("method", ""),
            "Stated: rank correlation": ("rank_correlation", ".2f"),
            "Stated: median ratio": ("median_ratio", ".2f"),
            "Matched: rank correlation": ("rank_correlation_matched", ".2f"),
            "Matched: median ratio": ("median_ratio_matched", ".2f"),
        },
    )
    worse = matched.filter(regex="^(mc|rf)", axis=0)["median_ratio_dependent_censoring"]
    yield f"have {span(worse, '.1f')} times the published bias"


def _with_counts(claims: pd.DataFrame) -> pd.DataFrame:
    pattern = r"(?P<held>\d+) of (?P<of>\d+) comparisons; median ratio (?P<ratio>[\d.]+\d)"
    return claims.join(claims["evidence"].str.extract(pattern).astype(float))


def claims() -> Iterator[str]:
    yield table(
        _with_counts(result("claims")),
        {
            "Claim": ("claim", ""),
            "Verdict": ("verdict", ""),
            "Comparisons": ("of", ".0f"),
            "That hold": ("held", ".0f"),
            "Median ratio": ("ratio", ".2f"),
        },
    )


def readings() -> Iterator[str]:
    names = {
        "ours": "Ours",
        "unclipped": "No clipping",
        "bound": "The bound from the pseudo-values",
        "buckets_only": "No whole-range bucket",
        "as_written": "Those three: as written",
        "more_rounds": "A cap of 100 rounds",
        "pooled": "One denominator for two sources",
    }
    agreed = result("readings_agreement").query("design == 'stated' and method == 'mclm-ridge'")
    verdicts = _with_counts(result("readings_verdicts").query("design == 'stated'"))
    beats = verdicts[verdicts["claim"].str.contains("beats IPSW under strong")]
    rows = agreed.merge(beats, on="reading").set_index("reading").loc[list(names)]
    yield table(
        rows.assign(name=list(names.values())),
        {
            "Reading": ("name", ""),
            "Median ratio": ("median_ratio", ".2f"),
            "Rank correlation": ("rank_correlation", ".2f"),
            "Calibration's bias over IPSW's, strong shift": ("ratio", ".2f"),
        },
    )


SECTIONS = [agreement, claims, readings]
