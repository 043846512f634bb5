"""What calibration adds to a poor black box: mean absolute error of survival x 100.

python benchmarks/ablation.py [REPLICATES] [SEED]

The target `extended` and real_outcomes.py make the same comparison for the built-in base.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from recording import record
from sklearn.tree import DecisionTreeRegressor

from mcsurv import MCBoost, MulticalibratedSurvival, pseudo_values
from mcsurv.settings.config import default_config, resolve_studies
from mcsurv.settings.study import Study
from mcsurv.simulation.coding import decoded
from mcsurv.simulation.fates import Fates
from mcsurv.study.simulated import simulate
from mcsurv.survival.estimands import Estimand

# Follow-up does not reach the paper's last time, 70, in every draw.
TIMES = np.array([5.0, 10, 30, 50])
SETTINGS = ["ph_q1", "ph_q2", "curved_q1", "minority_q1", "crossing_q1", "stress.weak_effects_q2"]
ELSEWHERE = 1_000_000


def errors(study: Study, replicate: int) -> dict[str, float]:
    """The black box is a tree of depth two, trained on another draw of the source."""
    data, elsewhere = (
        simulate(study, replicate)[0],
        simulate(study, ELSEWHERE + replicate)[0].source,
    )
    source, [target] = data.source, data.targets
    box = DecisionTreeRegressor(max_depth=2, random_state=0)
    box.fit(elsewhere.X, pseudo_values(elsewhere.outcomes.time, elsewhere.outcomes.event, TIMES))
    y = pd.DataFrame({"time": source.outcomes.time, "event": source.outcomes.event})
    models = {
        "black box": box,
        "MCBoost on it": MCBoost(TIMES, base=box).fit(source.X, y),
        "recommended on it": MulticalibratedSurvival(TIMES, base=box).fit(source.X, y),
    }
    truth = Fates(study.simulation, decoded(target.X, target.encoding)).true_values(
        TIMES, Estimand()
    )
    return {
        name: 100 * np.abs(target.means(model.predict(target.X) - truth)).mean()
        for name, model in models.items()
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    replicates, seed = [*map(int, sys.argv[1:]), *(30, 1)[len(sys.argv) - 1 :]]
    studies = resolve_studies(default_config() | {"seed": seed})
    rows = {
        name: pd.DataFrame([errors(studies[name], r) for r in range(replicates)]).mean()
        for name in SETTINGS
    }
    record("ablation", pd.DataFrame(rows).T.rename_axis("setting"))
