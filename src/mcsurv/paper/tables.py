"""The paper's thirteen tables, as numbers and as LaTeX."""

import re

import pandas as pd

from mcsurv.errors import InputError
from mcsurv.methods.catalogue import PAPER_METHODS
from mcsurv.paper.catalogue import BIAS, Item

_SPECIAL = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
}
_DOCUMENT = r"""% Compiles alone, or through \input in a document that loads graphicx.
\makeatletter
\ifx\@nodocument\relax\def\mcsurvend{}\else
\documentclass{article}\usepackage[margin=2cm]{geometry}\usepackage{graphicx}
\def\mcsurvend{\end{document}}\begin{document}
\fi
\makeatother
\begin{table}[ht]
\centering
\caption{<caption>}
\medskip
\resizebox{\textwidth}{!}{\begin{tabular}{<columns>}
\hline\hline
<body>
\end{tabular}}
\end{table}
\mcsurvend
"""


def escaped(text: str) -> str:
    return "".join(_SPECIAL.get(sign, sign) for sign in " ".join(text.split()))


def estimand_rows(summary: pd.DataFrame, estimand: str, study: str) -> pd.DataFrame:
    rows = summary[summary["estimand"] == estimand]
    if rows.empty:
        raise InputError(f"This output needs {estimand} among the estimands of {study}. Add it.")
    return rows


def bias_cells(summary: pd.DataFrame, estimand: str, study: str) -> pd.DataFrame:
    """One row per cell. For the whole target ipsw-sub is ipsw, and the paper leaves it blank."""
    rows, score = estimand_rows(summary, estimand, study), BIAS[estimand]
    rows = rows[(rows["method"] != "ipsw-sub") | (rows["subgroup"] != "all")]
    return rows[["subgroup", "time", "method"]].assign(
        bias_x100=100 * rows[score],
        se_x100=100 * rows[f"{score}_se"],
        error_against_truth_x100=100 * rows[score.replace("bias", "error")],
        replicates=rows["replicates"],
        carried_flat=rows["carried_flat"],
    )


def laid_out(cells: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The cells as `mean (standard error)` with a column per method, and which are the best."""
    keys = ["subgroup", "time"]
    order = pd.MultiIndex.from_frame(cells[keys].drop_duplicates())
    text = cells["bias_x100"].map("{:.2f}".format) + cells["se_x100"].map(
        " ({:.2f})".format, "ignore"
    ).fillna("")
    wide = cells.assign(text=text).pivot(index=keys, columns="method").reindex(order)
    means = wide["bias_x100"][list(PAPER_METHODS)].round(2)
    return wide["text"][list(PAPER_METHODS)].fillna("-"), means.eq(means.min(axis=1), axis=0)


def caption_of(item: Item, cells: pd.DataFrame, shown: str = "Mean x 100 (standard error)") -> str:
    caption = (
        f"{item.caption}. {shown} over {cells['replicates'].max()} replicates; the best in each "
        "row is bold."
    )
    if flat := cells["carried_flat"].max():
        caption += (
            f" In {flat} of them a cohort's follow-up ended early, and its curve was carried flat."
        )
    return caption


def bias_latex(cells: pd.DataFrame, caption: str) -> str:
    text, best = laid_out(cells)
    lines = [_line(["", "Time", *(rf"\textsc{{{method}}}" for method in text)]), r"\hline"]
    for subgroup, block in text.groupby("subgroup", sort=False):
        for position, (key, row) in enumerate(block.iterrows()):
            marked = [
                rf"\textbf{{{cell}}}" if bold else cell
                for cell, bold in zip(row, best.loc[key], strict=True)
            ]
            lines.append(_line(["" if position else escaped(subgroup), f"{key[1]:g}", *marked]))
        lines.append(r"\hline")
    return _document(caption, "ll" + "r" * text.shape[1], lines)


def methods_table() -> pd.DataFrame:
    return pd.DataFrame(PAPER_METHODS.items(), columns=["method", "description"])


def methods_latex(caption: str) -> str:
    lines = [_line([rf"\textsc{{{name}}}", escaped(text)]) for name, text in PAPER_METHODS.items()]
    return _document(caption, "ll", [*lines, r"\hline"])


def _line(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"


def _document(caption: str, columns: str, lines: list[str]) -> str:
    parts = {"caption": escaped(caption), "columns": columns, "body": "\n".join(lines)}
    return re.sub(r"<(\w+)>", lambda match: parts[match[1]], _DOCUMENT)
