"""A reader of outputs who multiplies and subtracts, and knows nothing of how they were made."""

import html
import json
import re
from collections import defaultdict
from itertools import combinations

import numpy as np
import pandas as pd

from mcsurv.storage.model_file import read_array

MIN_CELL = 11


def small(counts):
    return sorted({round(abs(each)) for each in counts if 0.5 < abs(each) < MIN_CELL - 0.5})


def steps(counts, total):
    """What nested counts leave of each other, and of the total."""
    return [a - b for a, b in combinations({0, total, *pd.Series(counts).dropna()}, 2)]


def by_subtraction(rows, share):
    """The small counts behind a `share` of `n`, which rows give by subgroup and time."""
    known = defaultdict(dict)
    for row in rows.dropna(subset=share).to_dict("records"):
        own = known[row["subgroup"]]
        own |= {round(row.get("time", 0), 6): row[share] * row["n"], "all": row["n"], "none": 0}
    found = [a - b for own in known.values() for a, b in combinations(own.values(), 2)]
    for a, b in combinations(known.get("all", {}), 2):
        rest = defaultdict(lambda: known["all"][a] - known["all"][b])  # noqa: B023
        for name, own in known.items():
            if "=" in name and "&" not in name and {a, b} <= set(own):
                rest[name.partition("=")[0]] -= own[a] - own[b]
        found += rest.values()
    return small(found)


def page_tables(page):
    """Each table with its caption, cell for cell as its link downloads it."""
    for block in re.findall(r"<table.*?</table>", page, re.S):
        header, *rows = (
            [html.unescape(cell) for cell in re.findall(r"<t[hd]\b[^>]*>(.*?)</t[hd]>", row, re.S)]
            for row in re.findall(r"<tr.*?</tr>", block, re.S)
        )
        yield pd.DataFrame(rows, columns=header)


def leading_numbers(cells):
    return pd.to_numeric(cells.str.replace(",", "").str.extract(r"^(-?[\d.]+)")[0])


def in_a_model(path):
    """From its shares, its moments and its numbers at risk."""
    model = json.loads(path.read_text(), object_hook=lambda d: read_array(d) if "shape" in d else d)
    model = model["model"]
    people, support = model["model"]["people"], model["support"]
    shapes = model["distribution"]["shapes"]
    found = {"shares": small(people * np.concatenate([each["share"] for each in shapes]))}
    found["at risk"] = small(steps(support["at_risk"], people))
    found["follow-up"] = small(steps(support["follow_up"]["at_risk"], people))
    # A mean and a spread solve for the counts of three whole values, wherever the last lies.
    centre, spread = (support["scaling"][name][-1] for name in ("centre", "spread"))
    moments = people * np.array([1, centre, spread**2 + centre**2])
    solved = (np.linalg.solve(np.vander([1, 2, top], increasing=True).T, moments) for top in (3, 4))
    found["moments"] = small(n for each in solved if np.allclose(each, each.round()) for n in each)
    return found
