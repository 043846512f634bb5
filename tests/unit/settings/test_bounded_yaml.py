"""Every door refuses YAML past the limits, and names the file."""

from argparse import ArgumentTypeError

import pytest
import yaml

from mcsurv import InputError, Summary
from mcsurv.cli.flags import known_outcomes
from mcsurv.cli.run import run
from mcsurv.settings.bounded_yaml import DEEPEST, MOST_BYTES, MOST_VALUES, check_extent, loaded
from project import MINE
from studies import resolved


def multiplied(form):
    lines = [f"a{k + 1}: &a{k + 1} " + form.format(", ".join([f"*a{k}"] * 9)) for k in range(12)]
    return "\n".join(["a0: &a0 {x: 1}", *lines])


def nested(depth, inner=""):
    return "[" * depth + inner + "]" * depth


REFUSED = {
    "aliases": (multiplied("[{}]"), "100,000 values"),
    "merges": (multiplied("{{<<: [{}]}}"), "100,000 values"),
    "long text": (f"a: &a {'x' * 100_000}\nb: [{'*a, ' * 10}]", "1,000,000 bytes"),
    "size": ("#" * MOST_BYTES + "\na: 1", "1,000,000 bytes"),
    "loop": ("a: &a\n  b: *a", "holds itself"),
    "brackets": (f"a: {nested(2000)}", "32 deep"),
    "depth by alias": (f"a: &a {nested(20)}\nb: {nested(20, '*a')}", "32 deep"),
}
DOORS = {
    "config": lambda path: run(["--configfile", path]),
    "table": Summary,
    "target": lambda path: resolved(studies={"mine": MINE | {"target": {"path": path}}}),
    "known": known_outcomes,
}


@pytest.mark.parametrize("door", DOORS)
@pytest.mark.parametrize("case", REFUSED)
def test_past_a_limit(case, door, tmp_path):
    text, cause = REFUSED[case]
    (path := tmp_path / "given.yaml").write_text(text)
    with pytest.raises((InputError, ArgumentTypeError), match=f"^.*given.yaml: .*{cause}.*$"):
        DOORS[door](str(path))


@pytest.mark.parametrize("case", ["aliases", "long text", "loop", "depth by alias"])
def test_what_snakemake_loads_has_the_same_limits(case):
    text, cause = REFUSED[case]
    with pytest.raises(InputError, match=cause):
        check_extent(yaml.safe_load(text))
    with pytest.raises(InputError, match=f"--config studies: .*{cause}"):
        run(["--config", f"studies={text}"])


def test_the_limits_themselves_are_allowed():
    for form, most in ((nested, DEEPEST), (lambda n: str([0] * (n - 1)), MOST_VALUES)):
        check_extent(loaded(form(most)))
        with pytest.raises(InputError):
            loaded(form(most + 1))


@pytest.mark.parametrize(
    "value", ["2021-02-30", "9" * 400, "!!bool x", "!!timestamp x", "*b", "{<<: 1}", "[", "\x01"]
)
def test_what_cannot_be_built_is_refused_in_one_line(value):
    with pytest.raises(InputError, match=r"^.*(Line 2|character).*$"):
        loaded(f"a: 1\nb: {value}")


def test_odd_lines_of_a_table_cost_neither_its_known_outcomes_nor_a_traceback(tmp_path):
    (path := tmp_path / "t.yaml").write_text(
        "size: 1e30\nday: 2021-02-30\nage:\n  [50, 60]: 1\nknown: {time: 6, value: 0.5, n: 90}"
    )
    assert DOORS["target"](str(path))["mine"].known["target"][0].n == 90
    with pytest.raises(InputError, match="'1e30' is no whole number of people"):
        Summary(path)
