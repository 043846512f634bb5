"""Models that were saved in format 2 give the same numbers in every later release."""

import gzip
import json

import pytest
from numpy.testing import assert_allclose

from mcsurv import MulticalibratedSurvival
from release.format_2 import FOLDER, NAMES, answers

pytestmark = pytest.mark.filterwarnings(
    "ignore::mcsurv.errors.OverlapWarning", "ignore::mcsurv.errors.DataWarning"
)


@pytest.mark.parametrize("name", NAMES)
def test_as_released_and_after_saving_again(name, tmp_path):
    path, recorded = tmp_path / "model.json", json.loads((FOLDER / "answers.json").read_text())
    path.write_bytes(gzip.decompress((FOLDER / f"{name}.json.gz").read_bytes()))
    for _ in range(2):
        model = MulticalibratedSurvival.load(path)
        for key, values in answers(model).items():
            assert_allclose(values, recorded[name][key], rtol=1e-8, err_msg=key)
        model.save(path)
