"""Imported first by every script: finds mcsurv, and sends the job's messages to its log."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

# A conda environment holds the libraries but not mcsurv, and Snakemake clears PYTHONPATH.
sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "src"))

from mcsurv.errors import InputError


@contextmanager
def logged(job: Any) -> Iterator[None]:
    logging.basicConfig(filename=job.log[0], filemode="w", format="%(asctime)s %(message)s")
    logging.getLogger("mcsurv").setLevel(logging.INFO)
    logging.captureWarnings(True)
    try:
        yield
    except (InputError, OSError) as error:
        logging.error("Error: %s", error)
        sys.exit(f"Error: {error}")
    except Exception:
        logging.exception("The job failed.")
        raise


def by_study(paths: list[str]) -> dict[str, str]:
    return {Path(path).parent.name: path for path in paths}
