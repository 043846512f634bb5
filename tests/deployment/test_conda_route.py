"""`--sdm conda` from an environment with only Snakemake, in a checkout that is not installed."""

import os
import shutil
import subprocess
from pathlib import Path

from project import REPORT, ROOT, Project


def test_a_report_a_figure_and_a_table_are_built_in_the_declared_environments(tmp_path):
    (base := tmp_path / "base/bin").mkdir(parents=True)
    shutil.copy(Path(__file__).with_name("conda"), base)
    (base / "activate").write_text('export PATH="$1/bin:$PATH"\n')
    environment = {
        "PATH": f"{base}{os.pathsep}{os.environ['PATH']}",
        "STAND_IN_ROOT": str(base.parent),
    }
    driver = tmp_path / "driver"
    create = ["conda", "env", "create", "--file", ROOT / "envs/snakemake.yaml", "--prefix", driver]
    subprocess.run(create, env=os.environ | environment, check=True)
    for module in ("numpy", "mcsurv"):
        assert subprocess.run([driver / "bin/python", "-c", f"import {module}"]).returncode

    (folder := tmp_path / "checkout").mkdir()
    project = Project(folder, splits=2, batch_size=3, python=driver / "bin/python")
    project.own_code()
    figure, table = "figures/ph_survival_q1.pdf", "tables/aft_survival_q1.tex"
    targets = [
        REPORT,
        "reports/flchain/flow.csv",
        f"reports/paper/{figure}",
        f"reports/paper/{table}",
    ]
    project.run(*targets, "--sdm", "conda", configs=["config/quick.yaml"], environment=environment)
    assert all((folder / each).stat().st_size for each in targets)
    assert "Recommended estimates" in project.text(REPORT)
