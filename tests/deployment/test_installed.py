"""The package as pip installs it, with the newest dependencies that it allows."""

import subprocess
import sys
import venv

import pandas as pd
import yaml
from pandas.testing import assert_frame_equal

from project import MINE, ROOT
from samples import cohort_file

ESTIMATE = (
    "estimate --source source.csv --target target.csv --time months --event status "
    "--covariates age,sex,creatinine --times 24,60 --report out.html"
)


def test_from_a_wheel_and_from_git_without_and_with_the_extra(tmp_path):
    def call(*command, folder=tmp_path, code=0):
        result = subprocess.run(command, cwd=folder, text=True, capture_output=True)
        assert result.returncode == code, result.stderr[-4000:]
        return result.stdout + result.stderr

    def empty_folder(name):
        (folder := tmp_path / name).mkdir()
        cohort_file(300).to_csv(folder / "source.csv", index=False)
        cohort_file(150, seed=1).to_csv(folder / "target.csv", index=False)
        (folder / "mine.yaml").write_text(yaml.safe_dump({"studies": {"mine": MINE}}), "utf-16")
        return folder

    call(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path, folder=ROOT)
    [wheel] = tmp_path.glob("*.whl")
    venv.create(tmp_path / "env", with_pip=True)
    pip, mcsurv = (tmp_path / "env/bin" / name for name in ("pip", "mcsurv"))

    call(pip, "install", "--quiet", "--no-compile", wheel)
    assert "snakemake" not in call(pip, "list")
    assert "all,60," in call(mcsurv, *ESTIMATE.split(), folder=empty_folder("plain"))
    assert "needs Snakemake" in call(mcsurv, "run", code=1)

    results = []
    for name, source in (
        ("wheel", wheel.as_uri()),
        ("git", f"git+{ROOT.as_uri().replace('://', '://localhost')}"),
    ):
        call(pip, "uninstall", "--yes", "mcsurv")
        call(pip, "install", "--quiet", "--no-compile", f"mcsurv[workflow] @ {source}")
        folder = empty_folder(f"from {name}")
        configs = ["--configfile", "config/quick.yaml", "mine.yaml"]
        call(
            mcsurv,
            "run",
            "reports/mine/estimates.csv",
            "reports/paper/tables/aft_survival_q1.tex",
            *configs,
            folder=folder,
        )
        assert "paper_report" in call(mcsurv, "run", "--dry-run", folder=folder)
        results.append(pd.read_csv(folder / "reports/mine/estimates.csv"))
    assert_frame_equal(*results)
