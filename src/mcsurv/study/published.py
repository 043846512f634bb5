"""A study's target that is a published table, as a cohort of made-up rows."""

import numpy as np
import pandas as pd

from mcsurv.data.cleaning.cohort import Cohort
from mcsurv.data.encoder import decode
from mcsurv.data.encoding import Encoding
from mcsurv.data.joint import Joint
from mcsurv.data.normal_joint import NormalJoint
from mcsurv.data.summary_margins import margins_of, worded
from mcsurv.data.summary_rows import rows_for
from mcsurv.errors import InputError, located
from mcsurv.settings.study import CohortSpec
from mcsurv.storage.writing import sha256
from mcsurv.study.table_files import read_summary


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
    cohort.stands_for, cohort.reading = summary.n, worded(margins, encoding)
    cohort.flow = [
        {"cohort": spec.name, "step": "Published table", "removed": 0, "remaining": summary.n}
    ]
    cohort.checksums = {spec.path: sha256(spec.path)} if spec.path else {}
    return cohort
