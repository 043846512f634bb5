"""The same draw as files, put to the command line and to a study."""

import io
from contextlib import redirect_stderr, redirect_stdout
from unittest.mock import patch

import pandas as pd
import yaml

from combinations.cohorts import TIMES
from mcsurv import InputError
from mcsurv.cli.main import main
from mcsurv.methods.method import Fit
from mcsurv.methods.recommended.fit import RecommendedFit
from mcsurv.scheduling.in_process import build
from mcsurv.settings.replicates import OBSERVED
from mcsurv.storage.archive import Archive
from mcsurv.study.cohorts import Cohorts
from mcsurv.study.results import Results
from studies import resolved

# What `mcsurv predict` takes. The rest is in the model's file.
FOR_A_TARGET = ("weight", "cluster", "strata", "min_cell")
# What `mcsurv audit` does not take.
OF_SITES = ("site", "target_site", "heterogeneity", "known")


class Files:
    def __init__(self, case, folder):
        self.case, self.folder = case, folder
        self.subgroups = list(case.subgroups)
        if case.has("min_cell") and not case.has("table"):
            self.subgroups.append("diet")
        self.source = self.write("source.csv", case.source)
        if case.has("table"):
            self.target = folder / "table.yaml"
            self.target.write_text(yaml.safe_dump(self._table))
        else:
            self.target = self.write("target.csv", case.target.drop(columns=["time", "event"]))

    def write(self, name, people):
        secret = ["known", "hidden", "chance", *people.filter(like="effect:")]
        people.drop(columns=secret).to_csv(self.folder / name, index=False)
        return self.folder / name

    @property
    def _table(self):
        known = self.case.known_of(self.case.target)
        table = {"summary": self.case.table, "size": len(self.case.target)}
        return table | ({"known": [known]} if known else {})

    @property
    def known(self):
        """A table has it in its file."""
        return None if self.case.has("table") else self.case.known_of(self.case.target)

    @property
    def settings(self):
        return self.case.config | {
            "time": "time",
            "event": "event",
            "covariates": self.case.world.covariates,
            "times": TIMES.tolist(),
            "seed": self.case.seed,
            "known": self.known,
        }

    def estimate(self):
        files = {"source": self.source, "target": self.target, "subgroups": self.subgroups}
        return command("estimate", self.settings | files)

    def fit(self, **more):
        settings = self.settings | {"source": self.source, "output": self.folder / "model.json"}
        if self.case.has("earlier model"):
            self.case.earlier.save(self.folder / "earlier.json")
            settings |= {"base": self.folder / "earlier.json", "score": None}
        command("fit", settings | {"target_site": None, "known": None} | more)

    def predict(self, **more):
        """With the model that `fit` saved."""
        config, case = self.case.config, self.case
        own = {key: config[key] for key in FOR_A_TARGET if key in config}
        own = {
            key: value
            for key, value in own.items()
            if not isinstance(value, str) or (value in case.target and not case.has("table"))
        }
        files = {"model": self.folder / "model.json", "target": self.target}
        files |= {"target_site": case.site, "known": self.known}
        return command("predict", own | files | more)

    def audit(self, **more):
        files = {"source": self.source, "subgroups": ["group"], "thresholds": [0.3]}
        return command("audit", self.settings | files | dict.fromkeys(OF_SITES) | more)

    def study(self, wanted, supplemented=False, **more):
        """The report's further tables would take most of the time, so they must be asked for."""
        target = self._table if self.case.has("table") else {"path": str(self.target)}
        files = {"source": {"path": str(self.source)}, "target": target}
        settings = self.settings | files | {"subgroups": self.subgroups, "replicates": 1}
        if site := settings.pop("target_site", None):
            settings["target"] |= {"site": site}
        if known := settings.pop("known"):
            settings["target"] |= {"known": known}
        study = resolved(studies={"mine": settings | more})["mine"]
        if supplemented:
            return build(wanted, study, self.folder)
        with patch.object(RecommendedFit, "supplements", Fit.supplements):
            return build(wanted, study, self.folder)

    def study_estimates(self):
        """The subgroups' names, and the recommended `Estimates`."""
        wanted = "with_known" if self.case.has("known outcome") else "recommended"
        files = self.study(wanted)
        method = "score-calibrated" if self.case.score else "recommended"
        results = Archive(files[wanted], Results)[OBSERVED].results
        [found] = [each.estimates for each in results if each.method == method]
        return Archive(files["cohorts"], Cohorts)[OBSERVED].source.subgroup_names, found


def command(name, settings):
    """Takes settings in the config's words. Returns what is printed, or raises the error."""
    settings = dict(settings)
    if score := settings.pop("score", None):
        settings |= {"score": score["column"], "score_time": score["time"]}
    settings["estimand"] = settings.pop("estimands", None)
    line = [name]
    for key, value in settings.items():
        if value is not None:
            text = ",".join(map(str, value)) if isinstance(value, list) else str(value)
            line += [f"--{key.replace('_', '-')}", text][: 1 if value is True else 2]
    printed = io.BytesIO()
    out = io.TextIOWrapper(printed)
    with redirect_stdout(out), redirect_stderr(io.StringIO()) as err:
        if main(line):
            raise InputError(err.getvalue())
    return pd.read_csv(io.BytesIO(printed.getvalue())) if printed.getvalue() else None
