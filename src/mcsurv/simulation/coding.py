"""A design's covariates as the matrix that methods see, and back."""

import numpy as np

from mcsurv.arrays import Floats
from mcsurv.data.encoding import Encoding
from mcsurv.settings.study import Covariates
from mcsurv.simulation.formulas import Columns


def encoding_of(covariates: Covariates) -> Encoding:
    levels = {name: [str(k + 1) for k in range(n)] for name, n in covariates.categorical.items()}
    return Encoding({name: levels.get(name) for name in covariates.names})


def encoded(columns: Columns, encoding: Encoding) -> Floats:
    blocks = [
        columns[name][:, None] == np.arange(2, len(levels) + 1) if levels else columns[name]
        for name, levels in encoding.levels.items()
    ]
    return np.column_stack(blocks)


def decoded(X: Floats, encoding: Encoding) -> Columns:
    behind, columns = np.array(encoding.column_covariates), {}
    for name, levels in encoding.levels.items():
        block = X[:, behind == name]
        columns[name] = 1 + block @ np.arange(1, len(levels)) if levels else block[:, 0]
    return columns
