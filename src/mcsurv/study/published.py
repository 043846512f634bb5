"""A study's target that is a published table, as a cohort of made-up rows."""

from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from mcsurv.data.cleaning.cohort import Cohort
from mcsurv.data.encoder import decode
from mcsurv.data.encoding import Encoding
from mcsurv.data.joint import Joint
from mcsurv.data.normal_joint import NormalJoint
from mcsurv.data.summary import Summary
from mcsurv.data.summary_margins import margins_of
from mcsurv.data.summary_rows import rows_for
from mcsurv.errors import InputError, located
from mcsurv.settings.checks import refuse_repeated_keys
from mcsurv.settings.known_outcomes import has_known
from mcsurv.settings.study import CohortSpec
from mcsurv.storage.writing import sha256


def read_summary(spec: CohortSpec) -> Summary:
    """From the config, or from a YAML file with the same two keys."""
    if spec.summary is not None:
        return Summary(spec.summary, spec.size)
    path = Path(str(spec.path))
    try:
        refuse_repeated_keys(path)
        content = yaml.safe_load(path.read_bytes())
    except yaml.YAMLError as error:
        raise InputError(f"It is not valid YAML: {error}") from None
    if not isinstance(content, dict) or not (
        size := spec.size or content.get("size", content.get("n"))
    ):
        raise InputError("A published table needs `summary`, and `size` for its number of people.")
    beside = ["size", "n", *["known"] * has_known(content)]
    rest = {name: entry for name, entry in content.items() if name not in beside}
    return Summary(rest["summary"] if set(rest) == {"summary"} else rest, size)


def published_cohort(spec: CohortSpec, joint: Joint | NormalJoint, encoding: Encoding) -> Cohort:
    cohort = Cohort(spec.name, "target", spec.path or spec.name)
    with located(cohort.origin):
        if spec.join or spec.steps or spec.where:
            raise InputError("A published table has no rows to join or clean.")
        summary = read_summary(spec)
        margins = margins_of(summary, encoding, joint.typical(encoding))
        X, cohort.openness = rows_for(margins, summary.n, joint, encoding)
    cohort.variables = decode(X, encoding)
    cohort.outcomes = pd.DataFrame(np.nan, cohort.variables.index, ["time", "event"])
    cohort.sampling = cohort.whole = cohort.variables[[]]
    cohort.stands_for = summary.n
    cohort.flow = [
        {"cohort": spec.name, "step": "Published table", "removed": 0, "remaining": summary.n}
    ]
    cohort.checksums = {spec.path: sha256(spec.path)} if spec.path else {}
    return cohort
