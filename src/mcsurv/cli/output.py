"""What the commands share in printing and writing."""

import sys
from argparse import Namespace
from collections.abc import Iterable

import pandas as pd

from mcsurv.data.sample import Sample
from mcsurv.errors import DataWarning, warn
from mcsurv.methods.estimates import ENDS
from mcsurv.methods.task import Question
from mcsurv.settings.study import Study
from mcsurv.storage.destinations import MODEL, REPORT, check_destination
from mcsurv.storage.frames import csv_text
from mcsurv.storage.writing import named_failures


def check_outputs(options: Namespace, study: Study) -> None:
    """Before any work, so that none is lost."""
    given = vars(options)
    inputs = [path for cohort in study.cohorts for path in cohort.files]
    inputs += filter(None, [given.get("base")])
    for flag, kind in (("output", MODEL), ("report", REPORT)):
        if given.get(flag) is not None:
            check_destination(given[flag], kind, inputs)


def mention_causes(source: Sample, question: Question) -> None:
    if question.estimands[0].any_cause and source.outcomes.event.max() > 1:
        warn(
            DataWarning,
            "There are several event codes, and all count as the event. For code 1 alone, use "
            "--estimand incidence.",
        )


def print_table(table: pd.DataFrame) -> None:
    """Aligned and rounded in a terminal, and CSV anywhere else."""
    if not sys.stdout.isatty():
        return print_csv(table)
    shown = table.drop(columns=["outside_support", "extrapolated"], errors="ignore")
    shown = shown.loc[:, (shown.notna() & shown.ne("")).any()]
    # A sentence goes last, so that the numbers stay together.
    shown = shown[sorted(shown, key=lambda name: name == "warning")]
    rounding = dict.fromkeys([*ENDS, "without_known"], "{:.3f}".format)
    visible = shown.map(lambda cell: repr(cell)[1:-1] if isinstance(cell, str) else cell)
    print(
        visible.to_string(index=False, formatters=rounding, float_format="{:.6g}".format, na_rep="")
    )


def print_csv(table: pd.DataFrame) -> None:
    with named_failures("Standard output"):
        sys.stdout.buffer.write(csv_text(table).encode())
        sys.stdout.flush()


def say(lines: Iterable[str]) -> None:
    """On standard error, with the control characters that a file's labels may hold made visible."""
    for line in lines:
        print(f"mcsurv: {repr(line)[1:-1] if not line.isprintable() else line}", file=sys.stderr)
