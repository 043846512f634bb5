"""One replicate through the workflow's stages, against the plain reference in the tests."""

import sys
import tempfile
import time
import warnings
from pathlib import Path

import pandas as pd
from recording import record

from mcsurv.learners.splitting import split_rows
from mcsurv.randomness import StudyStreams
from mcsurv.scheduling.in_process import build
from mcsurv.settings.config import default_config, resolve_studies
from mcsurv.study.simulated import simulate

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from plain_replicate import plain_replicate

REPLICATES = 5

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    study = resolve_studies(default_config() | {"replicates": REPLICATES})["ph_q2"]
    with tempfile.TemporaryDirectory() as folder:
        build("summary", study, Path(folder))  # loads the compiled kernels
        start = time.perf_counter()
        build("summary", study, Path(folder))
    middle = time.perf_counter()
    for replicate in range(REPLICATES):
        split = split_rows(600, study.split, StudyStreams.of(study, replicate)("split"))
        for estimand in study.estimands:
            plain_replicate(*simulate(study, replicate), split, study.times, estimand)
    fast, plain = (middle - start) / REPLICATES, (time.perf_counter() - middle) / REPLICATES
    record("replicate", pd.DataFrame([{"ours": fast, "plain": plain, "ratio": plain / fast}]))
