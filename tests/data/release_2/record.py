"""Writes this folder's files; see README.md."""

import gzip
import json

from release.format_2 import FOLDER, NAMES, answers, fitted

recorded = {}
for name in NAMES:
    model, path = fitted(name), FOLDER / f"{name}.json"
    model.save(path)
    path.with_suffix(".json.gz").write_bytes(gzip.compress(path.read_bytes(), mtime=0))
    path.unlink()
    recorded[name] = answers(model)
(FOLDER / "answers.json").write_text(json.dumps(recorded) + "\n")
