"""No message can quote a file unguarded; and the check of that sees leaks, but not renamings."""

import ast
import builtins

import pytest

from message_slots import SEE_THE_DATA, Sources, package_sources, unreviewed

WHAT_TO_DO = """These slots of new or changed messages may hold a value from a user's file:

{}

If one can (a cell, a level, a label, someone's time), wrap it in private() or rounded(). When all
that are left are safe, run `python tests/message_slots.py`, and commit reviewed_messages.txt."""


@pytest.fixture(scope="module")
def package():
    return Sources(package_sources())


def keys(sources, only=SEE_THE_DATA):
    return {message.key for message in sources.to_review(only)}


def test_every_slot_is_safe_or_reviewed(package):
    if found := unreviewed(package.to_review()):
        pytest.fail(WHAT_TO_DO.format("\n".join(found)), pytrace=False)


def test_taking_away_any_guard_in_the_package_is_noticed(package):
    guards = [
        node.func
        for module, tree in package.trees.items()
        for node in ast.walk(tree)
        if module.startswith(SEE_THE_DATA)
        and isinstance(node, ast.Call)
        and getattr(node.func, "id", None) in ("private", "rounded")
    ]
    unnoticed = []
    for guard in guards:
        before, name, guard.id = keys(package, guard.home), guard.id, "str"
        if not keys(package, guard.home) - before:
            unnoticed.append((guard.home, guard.lineno))
        guard.id = name
    assert len(guards) > 30 and not unnoticed


def test_renaming_every_variable_of_the_package_needs_no_review(package):
    trees = {module: ast.parse(source) for module, source in package_sources().items()}
    local = {name for scope, name in package.bindings if not isinstance(scope, ast.Module)}
    declared = (ast.alias, ast.FunctionDef, ast.ClassDef, ast.ExceptHandler, ast.MatchAs)
    kept = {"self", "cls", *dir(builtins)} | {
        name
        for (scope, name), nodes in package.bindings.items()
        if isinstance(scope, ast.Module | ast.ClassDef) or any(type(n) in declared for n in nodes)
    }
    renamed = local - kept
    for node in (node for tree in trees.values() for node in ast.walk(tree)):
        for field in ("id", "arg"):
            if getattr(node, field, None) in renamed:
                setattr(node, field, getattr(node, field) + "_anew")
    assert len(renamed) > 500
    assert keys(Sources({name: ast.unparse(tree) for name, tree in trees.items()})) == keys(package)


REVIEWED = """
LIMIT = 5

class Cohort:
    title: str
    commonest: str
    table: DataFrame

def report(kind: str):
    warn(f"A problem of the kind {kind}.")

def check(cohort: Cohort, values: Series, place: str, level: str):
    row = values.index[0]
    seen = [len(values)]
    detail = f" such as {values.max()}"
    report("spelling")
    warn(f"Some are large{private(detail)}.")
    warn(f"There are {seen} of {LIMIT} in {values.name}.")
    raise InputError(
        f"In {cohort.title}, {place}, row {row}: {private(values.iloc[0], 'a value')} is odd."
    )
"""


def to_review(source, module="data.checks"):
    return keys(Sources({module: source}))


def test_constants_sizes_names_and_guarded_text_need_no_review():
    [message] = Sources({"data.checks": REVIEWED}).to_review()
    assert message.slots == ["cohort.title", "place", "row"]


def test_a_setting_needs_no_review():
    source = 'from mcsurv.{} import Study\ndef f(study: Study):\n  warn(f"Set {{study.unit}}.")'
    for home, needed in (("settings.study", False), ("data.study", True)):
        sources = {home: "class Study:\n  unit: str", "data.f": source.format(home)}
        assert bool(keys(Sources(sources))) == needed


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("values", "column"),
        ("row = values.index[0]", "row = values.index[0]\n    unrelated = values.max()"),
        ("place", "where"),
        ("title", "heading"),
        ("Cohort", "Group"),
        ("cohort", "group"),
        ("LIMIT", "MOST"),
        ("report", "tell"),
        ("check", "review"),
    ],
)
def test_renaming_and_moving_need_no_review(old, new):
    assert to_review(REVIEWED.replace(old, new), "survival.moved") == to_review(REVIEWED)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("private(values.iloc[0], 'a value')", "values.iloc[0]"),
        ("private(detail)", "detail"),
        ("'a value'", "values.iloc[0]"),
        ("private(values.iloc[0], 'a value')", "remedy(values.iloc[0], 'a value')"),
        ("is odd.", "is odd, like {level}."),
        ("{row}", "{values.iloc[0]}"),
        ("{place}", "{level}"),
        ("cohort.title", "cohort.commonest"),
        ("cohort.title", "cohort.table"),
        ("values.name", "values.max()"),
        ("values.index[0]", "values.iloc[0]"),
        ("[len(values)]", "[min(values)]"),
        ("[len(values)]", "[]\n    seen.append(level)"),
        ("[len(values)]", "{}\n    seen[level] = 1"),
        ("[len(values)]", "[each for each in values]"),
        ("[len(values)]", "0\n    for seen in values: pass"),
        ("[len(values)]", "f'{level}'"),
        ("[len(values)]", "0\n    LIMIT = level"),
        ('report("spelling")', "report(level)"),
        ('report("spelling")', 'report("spelling"); report(kind=level)'),
        ('report("spelling")', 'report("spelling"); values.map(report)'),
        ('report("spelling")', 'warn(f"It holds {level}.")'),
        ('report("spelling")', 'report("a"); warn("It holds " + level)'),
        ('report("spelling")', 'report("a"); warn("It holds %s" % level)'),
        ('report("spelling")', 'report("a"); warn("It holds {}".format(level))'),
    ],
)
def test_a_leak_needs_a_review(old, new):
    assert old in REVIEWED
    assert to_review(REVIEWED.replace(old, new)) - to_review(REVIEWED)
