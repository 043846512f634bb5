import re
import sys
from contextlib import contextmanager
from functools import cache
from pathlib import Path

# These modules need nothing beyond Snakemake's own environment; the science is left to the jobs.
from mcsurv.settings.config import default_config, merged, resolve_studies
from mcsurv.settings.schema import read_yaml
from mcsurv.settings.checks import check_ready
from mcsurv.settings.bounded_yaml import check_extent
from mcsurv.errors import InputError, check_choice, located
from mcsurv.data.open_cohorts import nhanes_files
from mcsurv.scheduling.locking import claim_folder
from mcsurv.scheduling.replacing import check_outputs, refuse_inputs_among_outputs
from mcsurv.scheduling.fingerprints import code_fingerprint, file_fingerprints
from mcsurv.paper import catalogue
from mcsurv.scheduling.plan import EXTENDED_STAGES, FILES, SIMULATED_ESTIMATES, STAGES, sliced
from mcsurv.scheduling.plan import planned_folds
from mcsurv.settings.replicates import OBSERVED
from mcsurv.settings.study import ForPlots
from mcsurv.records import plain


@contextmanager
def in_one_line():
    try:
        yield
    except (InputError, OSError) as error:
        sys.exit(f"Error: {error}")


with in_one_line():
    for path in workflow.overwrite_configfiles or []:
        read_yaml(Path(path))  # Snakemake's own reading has no limits, and allows repeated keys
    with located("The config"):
        check_extent(config)
    # Not by `configfile:`, which Snakemake passes over in a module that is given a config.
    config.update(merged(default_config(), config))
    STUDIES = resolve_studies(config)
    REAL = [name for name, study in STUDIES.items() if not study.simulation]
    for name in REAL:
        check_ready(STUDIES[name])
    check_choice("paper.cohort_study", config["paper"]["cohort_study"], REAL)
    if workflow.is_main_process:
        refuse_inputs_among_outputs(STUDIES)

SIMULATED = [name for name in STUDIES if name not in REAL]
WITH_SITES = [name for name in REAL if planned_folds(STUDIES[name])]
REPORTS = {"paper": "The paper's figures and tables"} | {name: STUDIES[name].title for name in REAL}
EXTENDED = [
    *catalogue.MAIN_STUDIES,
    *(
        catalogue.setting(design, q)
        for design in config["extended"]["designs"]
        for q in catalogue.SHIFTS
    ),
    *(catalogue.setting(design, q) for design in config["extended"]["stress"] for q in (1, 2)),
]

# Snakemake caches by rule, not by study, so one restricted study turns the cache off.
RESTRICTED = [name for name in REAL if STUDIES[name].restricted]
CACHED = workflow.workflow_settings.cache is not None and not RESTRICTED
if RESTRICTED and workflow.workflow_settings.cache:
    sys.exit(f"Error: {RESTRICTED[0]} is restricted, so name no rules after --cache.")
if CACHED:
    from snakemake.caching.local import OutputFileCache

    # It would let anyone read and rewrite the files, which hold participants' values.
    OutputFileCache.set_permissions = lambda self, entry: None

COHORT_STUDY = config["paper"]["cohort_study"]


def one_of(names):
    return "|".join(map(re.escape, names)) or "(?!)"


def will_run():
    """Lint and listings have no executor."""
    return bool(workflow.is_main_process and workflow.executor_plugin and not workflow.dryrun)


def lock(_):
    """No file: as an input of the rules that every chain of jobs starts from, it claims the folder.

    Snakemake passes over a module's `onstart`.
    """
    if will_run():
        with in_one_line():
            claim_folder(on_slurm=workflow.executor_plugin.name == "slurm")
    return []


def replaces(*patterns):
    """No file: as an input, it looks at the rule's outputs before Snakemake deletes them."""

    def check(wildcards):
        lock(wildcards)
        if workflow.is_main_process:
            with in_one_line():
                check_outputs([each.format(**wildcards) for each in patterns], will_run())
        return []

    return check


wildcard_constraints:
    study=one_of(STUDIES),
    batch=r"\d+-\d+",
    draw=rf"\d+-\d+|{OBSERVED}",


def code_of(script, every_stage=False):
    """A hash of the modules that a script and its methods use. Snakemake tracks only the script."""
    stages = [each for each in STAGES.values() if every_stage or each.name == script]
    modules = [recipe.module for stage in stages for recipe in stage.recipes()]
    modules += [f"mcsurv.stages.{stage.name}" for stage in stages]
    return code_fingerprint(WORKFLOW / f"scripts/{script}.py", modules)


def for_job(function):
    return lambda wildcards: function(
        STUDIES[wildcards.study],
        wildcards.get("batch") or wildcards.get("draw") or wildcards.get("fold"),
    )


def inputs_of(stage, plan=STAGES, **other_outputs):
    inputs = for_job(plan[stage].inputs)
    check = replaces(*(plan[stage].outputs | other_outputs).values())
    return unpack(lambda wildcards: inputs(wildcards) | {"also_checked": check(wildcards)})


def arguments_of(stage):
    """With the stage's own slice of its study's config, so that other settings do not rerun it."""
    return for_job(
        lambda study, batch: STAGES[stage].arguments(study, batch) | {"discreet": study.is_discreet}
    )


def as_written(stage):
    """The cache sorts a mapping's keys, but derived and simulated columns depend on their order."""
    return lambda wildcards: repr(arguments_of(stage)(wildcards))


def raw_files(wildcards):
    return [path for cohort in STUDIES[wildcards.study].cohorts for path in cohort.files]


def raw_inputs(wildcards):
    """Snakemake would take braces for a wildcard. The fingerprints track those files too."""
    return [path for path in raw_files(wildcards) if "{" not in path]


def downloads(wildcards):
    if all(cohort.dataset != "nhanes" for cohort in STUDIES[wildcards.study].cohorts):
        return []
    return [f"{nhanes_files.FOLDER}/{name}" for name in nhanes_files.nhanes_checksums()]


def raw_fingerprints(wildcards):
    """Dates miss a file replaced by an older one, so the content is tracked too."""
    return file_fingerprints(raw_files(wildcards))


def predictions_if_real(wildcards):
    """Asking for a real study's estimates also gives its per-person predictions."""
    return [FILES["people"].format(study=wildcards.study)] if wildcards.study in REAL else []


def derived(studies, name="summary.parquet"):
    return [f"data/derived/{study}/{name}" for study in studies]


def paper_inputs(wildcards):
    """The files that one of the paper's figures or tables is made from, by name."""
    if wildcards.name in catalogue.COHORT_FIGURES:
        folder = f"data/derived/{COHORT_STUDY}"
        return {"summary": f"{folder}/summary.parquet", "description": f"{folder}/description.json"}
    studies = catalogue.studies_of(wildcards.name)
    return dict(zip(studies, derived(studies)))


def paper_figure_settings(wildcards):
    if wildcards.name not in catalogue.COHORT_FIGURES:
        return {"ties": config["paper"]["ties"], "notice": config["notice"], "study": None}
    study = sliced(STUDIES[COHORT_STUDY], ForPlots)
    return {"ties": config["paper"]["ties"], "notice": study["notice"], "study": study}


@cache
def under(design):
    """The studies as the paper states them, or with the coefficients of config/matched.yaml."""
    matched = {"designs": read_yaml(WORKFLOW.parent / "config/matched.yaml")["designs"]}
    return STUDIES if design == "stated" else resolve_studies(merged(config, matched))


def readings_inputs(_):
    """A study that the matched design does not change is run once."""

    def differs(design, study):
        return under(design)[study].simulation != STUDIES[study].simulation

    return {
        f"{design}_{name}": [
            f"data/derived/{study}/readings/{design if differs(design, study) else 'stated'}_{name}.parquet"
            for study in catalogue.MAIN_STUDIES
        ]
        for design in ("stated", "matched")
        for name in ("summary", "by_replicate")
    }
