"""Imports point down, in whatever form they are written."""

import pytest

from mcsurv.scheduling.imports import PACKAGE, imported_by, imported_names

# A package may use those on earlier lines.
LAYERS = [
    {"threads", "errors", "records", "arrays", "kernels"},
    {"discretion"},
    {"settings", "randomness"},
    {"storage", "learners"},
    {"data"},
    {"survival"},
    {"simulation", "diagnostics"},
    {"methods"},
    {"study"},
    {"figures"},
    {"paper", "report"},
    {"stages", "estimators"},
    {"scheduling"},
    {"cli", "__main__"},
]
RANK = {name: rank for rank, names in enumerate(LAYERS) for name in names}


def home(file):
    return file.relative_to(PACKAGE).parts[0].removesuffix(".py")


def test_imports_point_down():
    upward = {
        (str(file.relative_to(PACKAGE)), home(used))
        for file in PACKAGE.rglob("*.py")
        for used in imported_by(file)
        if "__init__" not in (home(file), home(used)) and RANK[home(used)] > RANK[home(file)]
    }
    assert upward == set()


def test_only_the_version_is_taken_from_the_top():
    for file in PACKAGE.rglob("*.py"):
        names = imported_names(file.read_text(), file.parent.relative_to(PACKAGE.parent).parts)
        taken = {name.split(".")[1] for name in names if name.startswith("mcsurv.")}
        assert taken <= {*RANK, "__version__"}, file
        assert "mcsurv" not in names or taken, file


@pytest.mark.parametrize(
    "code",
    [
        "import mcsurv.cli.main",
        "import numpy, mcsurv.cli.main as m",
        "from mcsurv.cli import main",
        "from mcsurv.cli.main import *",
        "from ...cli import main",
        "from ...cli.main import main",
        "def f():\n    if x:\n        from mcsurv.cli.main import main",
        "importlib.import_module('mcsurv.cli.main')",
        "__import__('mcsurv.cli.main')",
    ],
)
def test_every_form_of_import_is_seen(code):
    assert "mcsurv.cli.main" in imported_names(code, ("mcsurv", "data", "readers"))
