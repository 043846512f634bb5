"""Studies resolved and cleaned without Snakemake."""

from contextlib import contextmanager
from unittest.mock import patch

from PIL import Image

from mcsurv.settings.config import PROJECT, default_config, merged, read_yaml, resolve_studies
from mcsurv.storage.writing import atomic
from mcsurv.study.real import clean_cohorts, samples_of
from project import MINE


def resolved(*configs, **overrides):
    config = default_config()
    for name in configs:
        config = merged(config, read_yaml(PROJECT / "config" / name))
    return resolve_studies(merged(config, overrides))


def cleaned(folder, source, target=None, **settings):
    """The source and target cohorts of the minimal study, from frames, files or settings."""
    files = {}
    for role, table in (("source", source), ("target", source if target is None else target)):
        if hasattr(table, "to_csv"):
            table.to_csv(folder / f"{role}.csv", index=False)
            table = folder / f"{role}.csv"
        files[role] = table if isinstance(table, dict) else {"path": str(table)}
    study = resolved(studies={"mine": merged(MINE | files, settings)})["mine"]
    cohorts = clean_cohorts(study)
    samples_of(cohorts, study)
    return cohorts


@contextmanager
def blank_pictures():
    """A study's figures are made, with their captions and numbers, but not laid out or rendered.

    That takes most of a report's time. Tests of pictures, or of odd labels, go without this.
    """

    def save(figure, paths, notice):
        for path in paths:
            with atomic(path) as partial:
                Image.new("RGB", (1, 1)).save(partial, "png")

    with patch("mcsurv.figures.style.save", save):
        yield
