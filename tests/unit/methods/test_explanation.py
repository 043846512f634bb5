"""Adjusted effects and the parts of a change, against known truths."""

from dataclasses import dataclass, replace
from itertools import permutations
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from mcsurv import MulticalibratedSurvival
from mcsurv.data.encoding import Encoding
from mcsurv.data.intake import read_target
from mcsurv.data.sample import Sample
from mcsurv.data.sampling import Sampling
from mcsurv.methods.recommended.explanation.attribution import attribution
from mcsurv.methods.recommended.explanation.effects import adjusted_effects
from mcsurv.methods.recommended.explanation.probe import Probe
from mcsurv.methods.recommended.explanation.ranges import ranges
from mcsurv.survival.estimands import Estimand
from samples import cohort

TIME = 5.0
STAGES = {"I": 0.0, "II": 0.4, "III": 0.8}


def people(n, seed, older=0.0, stages=(0.5, 0.3, 0.2)):
    rng = np.random.default_rng(seed)
    columns = {"noise": rng.normal(older / 6, 1, n), "bmi": rng.normal(26, 4, n)}
    columns |= {"stage": rng.choice([*STAGES], n, p=stages), "age": rng.normal(60 + older, 10, n)}
    return pd.DataFrame(columns)


def hazard(X):
    u_shape = 0.3 * ((X["bmi"] - 26) / 4) ** 2
    return 0.05 * np.exp(0.07 * (X["age"] - 60) + u_shape + X["stage"].map(STAGES)).to_numpy()


def survival(X):
    return np.exp(-TIME * hazard(X)).mean()


SOURCE = people(3000, 0)


@pytest.fixture(scope="module")
def model():
    rng = np.random.default_rng(1)
    failure, end = rng.exponential(1 / hazard(SOURCE)), rng.uniform(2, 15, len(SOURCE))
    y = pd.DataFrame({"time": np.minimum(failure, end), "event": 1 * (failure <= end)})
    return MulticalibratedSurvival([2, TIME]).fit(SOURCE, y)


def asked(model, *tables):
    probe = Probe(model.fit_, model.schema_.encoding, Estimand())
    return probe, *(read_target(each, model.schema_) for each in tables)


def test_effects_are_the_true_ones_and_the_strongest_comes_first(model):
    probe, source = asked(model, SOURCE)
    effects = {each.covariate: each for each in adjusted_effects(probe, source, ranges(source))}
    assert [*effects][::3] == ["age", "noise"]
    covered = []
    for name, effect in effects.items():
        own = effect.range
        truth = np.array([survival(SOURCE.assign(**{name: v})) for v in own.levels or own.values])
        truth -= truth[own.reference]
        assert_allclose(effect.estimate, truth, atol=0.04)
        widths = effect.upper - effect.lower
        assert widths[own.reference] == 0 and widths.max() < 0.12
        covered += [*np.delete((effect.lower <= truth) & (truth <= effect.upper), own.reference)]
    assert np.mean(covered) > 0.8
    assert effects["bmi"].upper[[0, -1]].max() < -0.08


def test_the_parts_are_the_true_ones_and_add_up(model):
    target = people(2000, 2, older=6, stages=(0.7, 0.2, 0.1))
    found = attribution(*asked(model, SOURCE, target))
    before, after = (model.estimate(each)["estimate"].iloc[-1] for each in (SOURCE, target))
    assert found.source == pytest.approx(before) and found.site is None
    assert sum(found.parts.values()) == pytest.approx(after - before, abs=1e-12)
    truth = dict.fromkeys(SOURCE, 0.0)
    for order in permutations(SOURCE):
        X = SOURCE.copy()
        for name in order:
            start, X[name] = survival(X), np.resize(target[name], len(X))
            truth[name] += (survival(X) - start) / 24
    assert found.parts == pytest.approx(truth, abs=0.015)


def test_a_covariate_that_is_alike_in_both_has_no_part(model):
    parts = attribution(*asked(model, SOURCE, SOURCE.assign(age=SOURCE["age"] + 8))).parts
    assert parts.pop("age") < -0.1
    assert parts == pytest.approx(dict.fromkeys(parts, 0), abs=0.002)


def test_gaps_in_both_cohorts_are_filled():
    (X, y), target = cohort(300), cohort(200, 1, older_by=8)[0]
    X.loc[::5, "age"] = target.loc[::4, "age"] = np.nan
    model = MulticalibratedSurvival([60], missing="impute").fit(X, y)
    probe, *cohorts = asked(model, X, target)
    found = attribution(probe, *cohorts)
    assert found.source + sum(found.parts.values()) == pytest.approx(model.predict(target).mean())
    assert found.parts["age"] < -0.05 and abs(found.parts["creatinine"]) < 0.01
    age = adjusted_effects(probe, cohorts[0], ranges(cohorts[0]))[0]
    assert age.covariate == "age" and age.lower[0] > 0 > age.upper[-1]


@dataclass(frozen=True)
class Formula(Probe):
    """A known function in place of the models."""

    formula: object = None
    models = (None, None)

    def values(self, model, X):
        return self.formula(X)

    def estimate(self, people):
        return np.average(self.formula(people.X), weights=people.weights)


def sample(X, weights=None, levels=None):
    encoding = Encoding(levels or {f"x{j}": None for j in range(X.shape[1])})
    survey = Sampling(weights).survey(np.zeros(len(X), int))
    return replace(Sample.of(X, encoding, "cohort"), survey=survey)


def parts_of(formula, source, target):
    fit = SimpleNamespace(joint=None, first=SimpleNamespace(base=None))
    probe = Formula(fit, source.encoding, Estimand(), formula)
    return np.array([*attribution(probe, source, target).parts.values()])


@pytest.mark.parametrize(("count", "n", "error"), [(1, 1, 1e-9), (4, 300, 1e-9), (120, 4000, 0.01)])
def test_an_additive_model_with_weights_gives_each_terms_change(count, n, error):
    rng, slopes = np.random.default_rng(0), 0.5 ** np.arange(count)
    source = sample(rng.normal(size=(900, count)), rng.uniform(0.2, 3, 900))
    X = rng.normal(size=(n, count))
    target = sample(X, np.exp(0.5 * X[:, 0]))

    def terms(X):
        return slopes * (X + 0.3 * np.sin(X))

    found = parts_of(lambda X: terms(X).sum(axis=1), source, target)
    truth = target.means(terms(target.X))[0] - source.means(terms(source.X))[0]
    assert_allclose(found, truth, atol=error)
    assert found.sum() == pytest.approx(truth.sum(), abs=1e-12)


def test_an_interaction_is_shared_equally():
    source, target = sample(np.zeros((20, 3))), sample(np.tile([2.0, 3, 5], (7, 1)))
    assert_allclose(parts_of(lambda X: X[:, 0] * X[:, 1], source, target), [3, 3, 0], atol=1e-12)


@pytest.mark.parametrize("min_cell", [11, 30])
def test_min_cell_people_lie_at_or_past_each_end_whatever_their_weights(min_cell):
    rng = np.random.default_rng(0)
    X = np.column_stack([rng.lognormal(size=(80, 2)), np.arange(80) * (np.arange(80) < 9)])
    found = ranges(sample(X, X[:, 0]), min_cell=min_cell)
    assert [*found] == ["x0", "x1"]
    for column, own in zip(X.T, found.values(), strict=False):
        assert min(np.sum(column <= own.values[0]), np.sum(column >= own.values[-1])) >= min_cell
        assert not np.isin(own.values, column).any()


def test_a_number_that_is_nearly_always_zero_has_the_range_of_the_rest():
    values = ranges(sample(np.append(np.zeros(980), np.arange(1, 21))[:, None]))["x0"].values
    assert values[0] == 0 and 15 < values[-1] <= 20


def test_a_level_that_is_rare_in_any_cohort_is_hidden_with_another():
    def diets(*counts):
        X = np.repeat(np.eye(4)[:, 1:], counts, axis=0)
        return sample(X, levels={"diet": [*"abcd"]})

    source = diets(40, 50, 60, 70)
    assert ranges(source, [diets(3, 30, 20, 40)], 11)["diet"].levels == ["b", "d"]
    assert ranges(source, [diets(3, 30, 20, 0)], 11)["diet"].levels == ["b", "d"]
    assert ranges(diets(3, 30, 20, 0), [], 11) == {}
    assert ranges(source, [diets(3, 30, 20, 40)])["diet"].levels == [*"abcd"]
