"""Imported first by every script: finds mcsurv, and sends the job's messages to its log."""

import gc
import logging
import resource
import signal
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

# Ctrl-C reaches every job, and Snakemake reports it once. The Snakefile runs this file too.
if __name__ == "_job" and signal.getsignal(signal.SIGINT) != signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])

# A conda environment holds the libraries but not mcsurv, and Snakemake clears PYTHONPATH.
project = Path(__file__).resolve().parents[2]
if (project / "src/mcsurv").is_dir():
    sys.path.insert(0, str(project / "src"))
else:  # bundled in an installed package, whose neighbours must not hide the environment's libraries
    sys.path.append(str(project.parents[1]))
# Imports make many objects and no garbage; collecting less often shortens every job's start.
gc.set_threshold(200_000)

from mcsurv.discretion import discreet  # noqa: E402
from mcsurv.errors import InputError  # noqa: E402
from mcsurv.records import typed  # noqa: E402
from mcsurv.scheduling.replacing import restore_outputs  # noqa: E402

log = logging.getLogger("mcsurv")


@contextmanager
def logged(job: Any) -> Iterator[None]:
    logging.basicConfig(filename=job.log[0], filemode="w", format="%(asctime)s %(message)s")
    logging.captureWarnings(True)
    log.setLevel(logging.INFO)
    try:
        restore_outputs(job.output)
        with discreet(job.params.get("arguments", {}).get("discreet", False)):
            yield
    except (InputError, OSError) as error:
        log.error("Error: %s", error)
        sys.exit(f"Error: {error}")
    except Exception:
        log.exception("The job failed.")
        raise
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / (1e6 if sys.platform == "darwin" else 1e3)
    log.info(
        "Rule %s used %.1f s of processor time and %d MB", job.rule, time.process_time(), megabytes
    )
    gc.freeze()  # spares the collection at exit


def arguments(run: Callable[..., None], job: Any) -> dict[str, Any]:
    """For a stage of the plan. An input whose name starts with `also` only orders the jobs."""
    inputs = {name: files for name, files in job.input.items() if not name.startswith("also")}
    given = {name: value for name, value in job.params.arguments.items() if name != "discreet"}
    return typed(run, given) | inputs | dict(job.output)


def by_study(paths: list[str]) -> dict[str, str]:
    return {Path(path).parent.name: path for path in paths}
