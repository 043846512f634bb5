"""The command line's arguments, and its handling of errors and warnings."""

import argparse
import gc
import logging
import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from mcsurv import __version__
from mcsurv.cli.flags import declared_flags, numbers
from mcsurv.cli.process import CLOSED_PIPE, as_process
from mcsurv.discretion import discreet
from mcsurv.errors import InputError, recorded_warnings

_EXAMPLE = """example:
  mcsurv estimate --source a.csv --target b.csv --time months --event status \\
      --covariates age,sex --times 24,60 --subgroups sex --report out.html"""
_EXIT_CODES = """exit codes:
  0        the result was delivered; a closed standard error loses only the messages
  1        it failed; PYTHONDEVMODE=1 shows the traceback of an unforeseen error
  2        the flags are wrong
  141      the reader closed the pipe, as `head` does; a --report is still written
  128 + N  it was interrupted by signal N"""

# The groups that the schema's flags are `in`: a title, and perhaps a description.
_GROUPS = {
    "source": ["the source cohort"],
    "score": ["a published score to calibrate"],
    "target": ["the target cohort"],
    "audit": [
        "the groups to test",
        "--times is the score's time by default, and --covariates the subgroups.",
    ],
    "design": ["the design, for each file that has these columns"],
    "review": ["checks and privacy"],
    "files": [
        "reading files",
        "CSV, TSV (or zipped), Excel, Parquet, SAS, Stata, SPSS or R. Set these only if a message "
        "asks.",
    ],
}
_COHORTS = {
    "source": "the cohort whose outcomes are known",
    "target": "the cohort to estimate for; rows without outcomes, or a published table",
}
_LAYOUT: dict[str, Any] = {
    "formatter_class": argparse.RawDescriptionHelpFormatter,
    "allow_abbrev": False,
}


def _command(
    commands: Any, name: str, purpose: str, groups: list[str], optional: Sequence[str] = ()
) -> argparse.ArgumentParser:
    """With the flags of its `groups` and of every command. It can do without the `optional`."""
    description = f"{purpose[0].upper()}{purpose[1:]}."
    parser = commands.add_parser(name, help=purpose, description=description, **_LAYOUT)
    for group in (*groups, "design", "review", "files"):
        add = parser.add_argument_group(*_GROUPS[group]).add_argument
        if group in _COHORTS:
            add(f"--{group}", required=group not in optional, metavar="FILE", help=_COHORTS[group])
        for flag in declared_flags():
            if group in flag.groups:
                required = flag.keywords["required"] and flag.name not in optional
                add(f"--{flag.name}", **flag.keywords | {"required": required})
    return parser


def _parser() -> argparse.ArgumentParser:
    """The flags written out here belong to their commands, and are no settings of a study."""
    purpose = "Carry a survival model from one cohort to another."
    epilog = f"{_EXAMPLE}\n\n{_EXIT_CODES}"
    parser = argparse.ArgumentParser("mcsurv", description=purpose, epilog=epilog, **_LAYOUT)
    parser.add_argument("--version", action="version", version=f"mcsurv {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    purpose = "print the recommended estimates for a target; as CSV if piped"
    estimate = _command(commands, "estimate", purpose, ["source", "score", "target"])
    estimate.epilog, add = _EXAMPLE, estimate.add_argument
    add("--report", metavar="FILE", help="also write an HTML report with every method")

    purpose = "fit on a source, and save a model that holds no participant rows"
    fit = _command(commands, "fit", purpose, ["source", "score"], ["covariates", "times"])
    fit.add_argument(
        "--base",
        metavar="FILE",
        help="a saved model to update on this source's outcomes. Its covariates are always used, "
        "and its times and estimand by default",
    )
    spellings = "--output", "--out", "-o"
    fit.add_argument(*spellings, required=True, metavar="FILE", help="the JSON model file to write")

    purpose = "apply a saved model to a target, and print each person's predictions as CSV"
    predict = _command(commands, "predict", purpose, ["target"])
    predict.add_argument("--model", required=True, metavar="FILE", help="what `mcsurv fit` wrote")
    for switch, effect in (
        ("--estimates", "print means with intervals instead; --subgroups implies it"),
        ("--intervals", "add each person's 95%% interval to the predictions"),
    ):
        predict.add_argument(switch, action="store_true", help=effect)
    add = predict.add_argument
    add("--times", type=numbers, metavar="T,U", help="other times than those of the fit")
    add(
        "--given",
        metavar="T|COLUMN",
        help="the time already lived without an event; the times still count from 0",
    )

    purpose = "test a risk score by subgroup, before and after calibration, as CSV"
    groups, optional = ["source", "score", "audit"], ["covariates", "times"]
    add = _command(commands, "audit", purpose, groups, optional).add_argument
    add("--thresholds", type=numbers, metavar="P,Q", help="risks for net benefit, as in 0.075,0.2")
    add("--report", metavar="FILE", help="also write an HTML page with the curves")

    purpose = "leave each site out, and compare its estimate with what happened, as CSV"
    add = _command(commands, "validate", purpose, groups, optional).add_argument
    add("--report", metavar="FILE", help="also write an HTML page with the forest plot")

    purpose = "say how the files are read and what looks wrong, and fit nothing"
    check = _command(commands, "check", purpose, ["source", "score", "target"], ["times", "target"])
    commands.add_parser("run", help="run the bundled Snakemake workflow in this folder")
    for each in (estimate, predict, check):
        each.add_argument(
            "--hazard-ratio",
            type=float,
            default=1.0,
            metavar="K",
            help="suppose that the target's hazard is K times the source's, at equal covariates",
        )
        each.add_argument(
            "--quantile",
            type=float,
            metavar="Q",
            help="print instead the time by which this share has had the event; 0.5 is the median",
        )
    return parser


def _dispatch(arguments: Sequence[str]) -> str | None:
    # The commands are slow to import, and --help does not need them.
    if arguments and arguments[0] == "run":
        from mcsurv.cli.run import run

        run(arguments[1:])
    options = _parser().parse_args(arguments)

    own = f"mcsurv.cli.{options.command}"
    module = import_module(own if find_spec(own) else "mcsurv.cli.commands")
    with discreet(bool(options.restricted or options.min_cell)):
        return getattr(module, options.command)(options)


def main(arguments: Sequence[str] | None = None) -> int:
    logging.getLogger("mcsurv").addHandler(logging.NullHandler())
    failure = last_words = None
    status = 0
    with recorded_warnings() as warnings:
        try:
            last_words = _dispatch(sys.argv[1:] if arguments is None else arguments)
        except BrokenPipeError:
            status = CLOSED_PIPE
        except InputError as error:
            failure = str(error)
        except OSError as error:
            named = f"{error.filename}: {error.strerror}. Check the path."
            failure = str(error) if error.filename is None else named
        except MemoryError:
            failure = "Out of memory. Keep only the columns you need, or take a random sample."
        except KeyboardInterrupt:
            return 130
    for message in warnings:
        print(f"mcsurv: warning: {message.partition(': ')[2]}", file=sys.stderr)
    if last_words:
        print(last_words, file=sys.stderr)
    if failure:
        print(f"mcsurv: error: {failure}", file=sys.stderr)
    return 1 if failure else status


def program() -> int:
    """`main`, as a process of its own. Imports make many objects and no garbage to collect."""
    gc.set_threshold(200_000)
    status = as_process(main, "".join(sys.argv[1:2]))
    gc.freeze()
    return status
