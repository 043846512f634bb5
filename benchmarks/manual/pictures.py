"""Results with too many rows for a table. Each picture records the hash of the file behind it."""

import pandas as pd
from matplotlib.figure import Figure
from passages import RESULTS, ROOT, result
from PIL import Image

from mcsurv.figures.style import METHOD_STYLES, add_legend, grid, house_style
from mcsurv.paper.catalogue import SHIFTS
from mcsurv.paper.wording import design_words
from mcsurv.storage.writing import sha256

_ERROR = "Mean absolute error (percentage points)"


def _dots(
    panels: dict[str, pd.DataFrame], series: dict[str, tuple[str, str]], label: str, **axis: object
) -> Figure:
    """A line for each row, a panel for each table, and each column in a method's style."""
    rows = list(dict.fromkeys(row for table in panels.values() for row in table.index))
    figure, [axes] = grid(1, len(panels), 0.3 + 0.19 * len(rows), sharex=True, sharey=True)
    handles = {}
    for ax, (title, table) in zip(axes, panels.items(), strict=True):
        for number, (column, (name, style)) in enumerate(series.items()):
            colour, marker = METHOD_STYLES[style]
            places = table.index.map(rows.index)
            size = 4.5 if number == len(series) - 1 else 7  # so that the last hides no other
            [handles[name]] = ax.plot(table[column], places, marker, color=colour, ms=size)
        ax.set(title=title, **axis)
        ax.xaxis.set_major_formatter("{x:g}")
        ax.minorticks_off()
    axes[0].set_yticks(range(len(rows)), rows)
    axes[0].invert_yaxis()
    axes[len(axes) // 2].set_xlabel(label)
    if len(handles) > 1:
        add_legend(figure, handles)
    return figure


def sites(table: pd.DataFrame) -> Figure:
    table = table.sort_values("development", kind="stable")
    table["cohort"] += table["development"].map({True: "", False: " (held out)"})
    panels = {
        title: table.query("source == @source").pivot_table(
            "coverage", "cohort", "interval", sort=False
        )
        for source, title in (("one", "From one site"), ("several", "From all the other sites"))
    }
    series = {
        "narrow": ("Ordinary interval", "ipsw"),
        "prediction": ("Prediction interval", "recommended"),
    }
    figure = _dots(panels, series, "")
    for ax in figure.axes:
        ax.set_xlabel("Coverage (%)")
        ax.axvline(95, color="0.6", lw=0.8, zorder=0)
    return figure


def extended(table: pd.DataFrame) -> Figure:
    table.index = table["design"].map(design_words)
    panels = {
        f"{name.capitalize()} shift (q = {q})": table[table["q"] == q] for q, name in SHIFTS.items()
    }
    series = {
        "best_of_paper": ("The paper's best method", "mclm-ridge"),
        "ridge-cox": ("Ridge Cox", "cox"),
        "recommended": ("Recommended", "recommended"),
    }
    return _dots(panels, series, _ERROR, xscale="log", xticks=[0.3, 1, 3, 10])


def cohorts(table: pd.DataFrame) -> Figure:
    """Incidence where events compete, since survival there is not the same thing in all methods."""
    shown = {
        "flchain: incidence": ("flchain", "incidence"),
        "Rotterdam to GBSG: survival": ("rotterdam_gbsg", "survival"),
        "NHANES: incidence": ("nhanes", "incidence"),
    }
    table = table.set_index(["study", "estimand", "method"])
    panels = {title: table.xs(key, level=[0, 1]) for title, key in shown.items()}
    return _dots(panels, {"absolute_bias": ("", "recommended")}, _ERROR, xlim=(0, 6))


PICTURES = {"sites_coverage": sites, "simulations": extended, "real_cohorts": cohorts}


def _source(name: str) -> str:
    return sha256(RESULTS / f"{PICTURES[name].__name__}.csv")


def is_stale(name: str) -> bool:
    if not (path := ROOT / f"docs/img/{name}.png").exists():
        return True
    with Image.open(path) as picture:
        return picture.info.get("Source") != _source(name)


@house_style()
def draw(name: str) -> None:
    figure = PICTURES[name](result(PICTURES[name].__name__))
    figure.savefig(ROOT / f"docs/img/{name}.png", dpi=130, metadata={"Source": _source(name)})
