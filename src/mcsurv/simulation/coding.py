"""A design's covariates as the matrix that methods see, and back."""

import numpy as np

from mcsurv.arrays import Floats
from mcsurv.data.encoding import Encoding
from mcsurv.settings.study import Covariates
from mcsurv.simulation.formulas import Columns


def encoding_of(covariates: Covariates) -> Encoding:
    levels = {
        name: [str(k + 1) for k in range(count)] for name, count in covariates.categorical.items()
    }
    return Encoding({name: levels.get(name) for name in covariates.names})


def encoded(columns: Columns, encoding: Encoding) -> Floats:
    return np.column_stack(
        [
            columns[name]
            if levels is None
            else columns[name][:, None] == np.arange(2, len(levels) + 1)
            for name, levels in encoding.levels.items()
        ]
    )


def decoded(X: Floats, encoding: Encoding) -> Columns:
    behind = np.array(encoding.column_covariates)
    return {
        name: X[:, behind == name][:, 0]
        if levels is None
        else 1 + X[:, behind == name] @ np.arange(1, len(levels))
        for name, levels in encoding.levels.items()
    }
