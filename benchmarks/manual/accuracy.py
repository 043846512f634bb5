"""The passages of docs/evidence.md."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from passages import result, span, table

_KINDS = {False: "Held out", True: "Development"}


def _geometric_mean(ratios: pd.Series) -> float:
    return float(np.exp(np.log(ratios).mean()))


def _site_means() -> pd.DataFrame:
    by_interval = result("sites").groupby(["development", "source", "interval"])
    return by_interval.mean(numeric_only=True)


def _worst_from_one_site() -> float:
    return result("sites").query("source == 'one' and interval == 'prediction'")["coverage"].min()


def _over_ridge_cox() -> pd.Series:
    cohorts = result("real_outcomes")
    ratios = cohorts["recommended"] / cohorts["ridge Cox"]
    return ratios.groupby(cohorts["development"]).agg(_geometric_mean)


def headlines() -> Iterator[str]:
    means, ratio = _site_means().xs("several", level="source"), _over_ridge_cox()
    wide, narrow = (means.loc[False, each] for each in ("prediction", "narrow"))
    yield f"covered {wide['coverage']:.0f}% of the time, at ±{wide['half_width']:.0f} percentage"
    yield f"interval covered {narrow['coverage']:.0f}%, at ±{narrow['half_width']:.0f}"
    tuned = means["coverage"][True]
    yield f"they covered {tuned['prediction']:.0f}% and {tuned['narrow']:.0f}%"
    yield f"as low as {_worst_from_one_site():.0f}%"
    yield f"{ratio[False]:.2f} times ridge Cox's in two"
    yield f"{ratio[True]:.2f} in six"


def sites() -> Iterator[str]:
    means = _site_means()
    rows = means.xs("prediction", level="interval").assign(
        narrow=means["coverage"].xs("narrow", level="interval")
    )
    rows = rows.sort_index(ascending=[True, False]).reset_index()
    rows["kind"] = rows["development"].map(_KINDS)
    rows["source"] = rows["source"].map({"several": "All other sites", "one": "One site"})
    yield table(
        rows,
        {
            "Cohorts": ("kind", ""),
            "Source": ("source", ""),
            "Error": ("error", ".1f"),
            "Prediction interval covers (%)": ("coverage", ".0f"),
            "Its half-width": ("half_width", ".1f"),
            "Ordinary interval covers (%)": ("narrow", ".0f"),
        },
    )
    yield f"the worst cohort was covered {_worst_from_one_site():.0f}% of the time"
    for source, words in (("several", "From several sites it is"), ("one", "From one it is")):
        scores = means["interval_score"][True, source]
        yield f"{words} {scores['prediction']:.0f} against {scores.filter(like='fixed').min():.0f}"
    simulated = result("site_simulations").query("spread > 0")
    yield f"coverage is {span(simulated['new_site'])}%"


def local_outcomes() -> Iterator[str]:
    amounts = {"half": "Half of the site", "short": "The same, for an earlier time"}
    amounts |= {str(n): f"{n} people" for n in (25, 50, 100)}
    as_rows = dict(
        zip(["same time", "earlier time", *[*amounts.values()][2:]], amounts, strict=True)
    )
    figures, local = result("known_outcomes_pooled"), result("local_rows")
    figures = figures.assign(rows=figures["given"].map(as_rows)).dropna(subset="rows")
    pooled = local.query("cohort == 'all'").pivot(index="rows", columns="sites")["error_ratio"]
    rows = figures.pivot(index="rows", columns="sites")["overall"].join(pooled, rsuffix="_rows")
    yield table(
        rows.loc[list(amounts)].assign(amount=list(amounts.values())),
        {
            "Local outcomes": ("amount", ""),
            "A rate, sites differ": ("differ", ".2f"),
            "Rows, sites differ": ("differ_rows", ".2f"),
            "A rate, sites agree": ("agree", ".2f"),
            "Rows, sites agree": ("agree_rows", ".2f"),
        },
    )
    halves = [figures.query("rows == 'half'"), local.query("cohort == 'all' and rows == 'half'")]
    yield f"prediction intervals covered {span(pd.concat(halves)['coverage'])}%"
    gbsg = local.query("cohort == 'GBSG'").set_index("rows")
    yield f"error in GBSG is {gbsg['plain_error']['25']:.1f} as it is"
    yield f"{gbsg['error']['25']:.1f} after an update on 25"
    yield f"{gbsg['error']['half']:.1f} on {gbsg['people']['half']:.0f}"


def real_cohorts() -> Iterator[str]:
    cohorts, ratio = result("real_outcomes"), _over_ridge_cox()
    peers = {"Ridge Cox": "ridge Cox", "Spline Cox": "spline Cox", "Forest": "forest"}
    methods = {"Recommended": "recommended", **peers, "IPSW": "IPSW", "`MCBoost`": "MCBoost"}
    yield table(
        cohorts.assign(
            cohort=cohorts["cohort"].where(cohorts["development"], lambda c: c + " (held out)")
        ),
        {"Cohort": ("cohort", "")}
        | {heading: (name, ".1f") for heading, name in methods.items()}
        | {"Coverage (%)": ("coverage", ".0f")},
    )
    yield f"error is {ratio[False]:.2f} times ridge Cox's in the two"
    yield f"and {ratio[True]:.2f} in the six"
    yield f"it is {_geometric_mean(cohorts['over SurvivalBoost']):.2f} times that of hazardous"


def simulations() -> Iterator[str]:
    settings = result("extended")
    of_paper = settings.query("design in ['ph', 'aft', 'dependent_censoring', 'two_sources']")
    yield f"{settings['replicates'].max()} replicates of each of {settings['design'].nunique()}"
    yield f"at most {(of_paper['recommended'] / of_paper['best_of_paper']).max():.2f} times"
    covered = settings["coverage_recommended"]
    yield f"cover {covered.mean():.0f}% on average, and {span(covered)}% by setting"
    yield f"{span(settings['recommended'] / settings['uncalibrated'], '.2f')} times the base's"
    poor = result("ablation").mean(numeric_only=True)
    yield f"whose error is {poor['black box']:.1f}"
    yield f"`MCBoost` leaves {poor['MCBoost on it']:.1f}"
    yield f"recommended estimator {poor['recommended on it']:.1f}"
    answers = result("questions")
    cured = answers["design"].str.startswith("Cured")
    usual, if_cured = (span(answers["coverage"][rows]) for rows in (~cured, cured))
    yield f"intervals cover {usual}%, or {if_cured}% if"
    large = result("at_size")
    yield f"groups' intervals cover {span(large['coverage'])}%"
    yield f"each person's {span(large['coverage of each'])}%"


def flag() -> Iterator[str]:
    rows = result("flag").sort_values("flagged", ascending=False)
    yield table(
        rows.assign(kind=["Flagged", "The others"]),
        {
            "Estimates": ("kind", ""),
            "Share (%)": ("of_estimates", ".0f"),
            "Error": ("absolute_error", ".1f"),
            "Error over 5 (%)": ("large_error", ".0f"),
            "Coverage (%)": ("coverage", ".0f"),
        },
    )
    yield f"catches {rows['of_large_errors'].iloc[0]:.0f}% of"


def scores() -> Iterator[str]:
    errors = result("no_harm").pivot_table("error", ["rows", "score"], "method").reset_index()
    methods = {
        "As it is": "as it is",
        "Recalibrated slope": "one slope",
        "Without the score": "without it",
        "Calibrated": "calibrated",
        "`MCBoost`, guarded": "MCBoost, guarded",
    }
    yield table(
        errors,
        {"Local rows": ("rows", ","), "Score": ("score", "")}
        | {heading: (name, ".1f") for heading, name in methods.items()},
    )
    best = errors[["as it is", "one slope", "without it"]].min(axis=1)
    yield f"up to {(errors['calibrated'] / best).max():.2f} times"
    audits = (
        result("published_scores").set_index(["study", "measure", "model"]).sort_index()["estimate"]
    )
    for study, words in (("pce", "In NHANES 2007-08"), ("rotterdam_gbsg_npi", "In GBSG")):
        ratio, auc = audits[study, "observed_over_expected"], audits[study, "auc"]
        yield (
            f"{words}, observed over expected goes from {ratio['score']:.2f} to "
            f"{ratio['score-calibrated']:.2f}, and the AUC from {auc['score']:.2f} to "
            f"{auc['score-calibrated']:.2f}"
        )


def designs() -> Iterator[str]:
    names = {
        "weights": "Weights and clusters",
        "weights, IPSW": "The same, by IPSW",
        "delayed entry": "Delayed entry",
        "missing": "Missing covariates",
        "published table": "A published table",
        "balanced": "Balancing weights",
        "contrast": "A contrast",
        "sensitivity": "A different hazard",
    }
    by_design = result("designs").set_index("design").abs().groupby("design")
    rows = by_design.max().assign(coverage=by_design["coverage"].mean()).loc[list(names)]
    yield table(
        rows.assign(feature=list(names.values())),
        {
            "Feature": ("feature", ""),
            "Bias": ("bias", ".1f"),
            "Bias if it is ignored": ("bias if ignored", ".1f"),
            "Coverage (%)": ("coverage", ".0f"),
        },
    )
    imputed = result("imputation").query("analysis == 'imputed' and missing == 'at random'")
    yield f"bias is at most {imputed['bias'].abs().max():.1f}"
    yield f"standard errors of {span(imputed['bias_se'], '.1f')}"
    yield f"coverage is at least {imputed['coverage'].min():.0f}%"
    mice = result("against_mice").groupby("method")["coefficients"].mean()
    yield f"{mice['mcsurv']:.2f} standard errors, against {mice['mice']:.2f}"
    yield f"costs {span(result('imputation_cost')['ratio'])} plain fits"
    tables = result("published_tables").set_index(["table of", "lines"]).loc["another cohort"]
    whole, part = tables.loc["whole"], tables.loc["part"]
    yield f"its rows by {whole['gap']:.1f} on average, and {whole['worst']:.1f} at worst"
    yield f"that is {part['gap']:.1f} and {part['worst']:.1f}"
    yield f"rows' answer {part['holds']:.0f}% of the time"
    short = result("short_intervals").set_index(["balanced", "short_interval"])["coverage"]
    yield f"IPSW's cover {short[False, True]:.0f}%, and otherwise {short[False, False]:.0f}%"
    yield f"balancing weights' {short[True, True]:.0f}% and {short[True, False]:.0f}%"


def features_together() -> Iterator[str]:
    sums = result("matrix").set_index("pair")
    shares = 100 * sums.div(sums["replicates"], axis=0)
    mean, overall = shares.mean(), shares["overall"]
    yield f"all {len(sums)} pairs"
    yield f"cover {mean['overall']:.0f}% overall and {mean['subgroups']:.0f}% by subgroup"
    yield f"cover {mean['new_sites']:.0f}% of new sites"
    for pair, words in {
        "strata + short follow-up": "an update on short follow-up",
        "strata + earlier model": "any other update",
        "strata + score": "a score",
        "weights + target site": "a named target site",
    }.items():
        yield f"{words} ({overall[pair]:.0f}%)"


def checks() -> Iterator[str]:
    sets = result("false_alarms")
    wrong = sets[["wrong", "wrong_when_split"]].notna().any(axis=1)
    yield f"Of {len(sets)} real data sets, `mcsurv check` stops {sets['stopped'].count()}"
    yield f"gives {wrong.sum()} a wrong finding"
    yield f"{wrong[sets['held_back'] == 1].sum()} is among the {sets['held_back'].sum()}"


SECTIONS = [
    *(sites, local_outcomes, real_cohorts, simulations, flag, scores, designs),
    *(features_together, checks),
]
