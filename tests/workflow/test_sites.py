"""The jobs of a study with sites. Their numbers are tested without Snakemake."""

from project import REPORT, Project
from samples import cohort_file

VALIDATION = "reports/mine/validation.csv"


def test_only_sites_plan_folds_and_only_what_they_read_reruns_them(tmp_path):
    project = Project(tmp_path)
    assert not {"validate", "pool_sites"} & set(project.planned(REPORT))

    cohort_file(200, seed=2).to_csv(tmp_path / "other.csv", index=False)
    files = [{"name": name, "path": f"{name}.csv"} for name in ("source", "other")]
    project.config["studies"]["mine"]["source"] = files
    project.configure(base_model={"rf": {"trees": 5}})
    project.run(VALIDATION)
    sizes = project.table(VALIDATION).query("subgroup == 'all' and time == 24")
    assert sizes[["site", "n"]].to_numpy().tolist() == [["other", 200], ["source", 300]]

    project.configure(splits=6, notice="Draft")
    assert project.planned(VALIDATION) == {"pool_sites": 1}
