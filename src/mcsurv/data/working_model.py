"""Cox models with curves and interactions, by which an imputed value has to suit the outcome."""

from dataclasses import replace

import numpy as np

from mcsurv.arrays import Floats, Ints
from mcsurv.data.outcomes import Outcomes
from mcsurv.data.shape import Shape
from mcsurv.learners.cox import CoxState, RiskSets, cox_state
from mcsurv.learners.newton import minimise

# A curve or an interaction enters with this score statistic, and at most this many do in a round.
_ENTERS, _MOST_NEW = 2.3, 8
_MOST_FURTHER_TERMS, _EVENTS_PER_TERM = 24, 10
_PRECISION, _TOLERANCE = 4.0, 0.1
_MOST_LOG_HAZARD = 30


class WorkingModel:
    """One cause's hazard. A term is a product of two columns: a constant, and then the contrasts.

    The people are in order of their follow-up. Each has a bin of each of the `shapes`.
    """

    def __init__(self, outcomes: Outcomes, shapes: list[Shape]) -> None:
        self.outcomes, self.shapes = outcomes, shapes
        widths = [shape.contrasts.shape[1] for shape in shapes]
        self.behind = np.repeat(np.arange(-1, len(shapes)), [1, *widths])
        degree = np.concatenate([[0], *map(np.arange, widths)])
        is_level = np.array([*(shape.is_category for shape in shapes), False])[self.behind]
        straight = (self.behind >= 0) & ((degree == 0) | is_level)
        self.terms = np.column_stack([np.zeros(straight.sum(), int), np.flatnonzero(straight)])
        self.coefficients: Floats = np.zeros(len(self.terms))
        further = min(outcomes.failed.sum() // _EVENTS_PER_TERM, _MOST_FURTHER_TERMS)
        self.most_terms = len(self.terms) + further
        self.candidates = np.outer(straight, straight) & (self.behind[:, None] < self.behind)
        self.candidates[0, 1:] = ~straight[1:]

    def fit(self, bins: Ints, weights: Floats, searches: bool) -> None:
        """If it `searches`, the terms that the fit most clearly lacks are added."""
        contrasts = (shape.contrasts[own] for shape, own in zip(self.shapes, bins.T, strict=True))
        self.columns = np.column_stack([np.ones(len(bins)), *contrasts])
        sets = RiskSets.of_sorted(replace(self.outcomes, weight=weights))
        state = self._fit(sets)
        if searches and self._add_terms(weights * self.outcomes.failed, state.expected, weights):
            state = self._fit(sets)
        self.log_hazard = self._design @ self.coefficients
        self.lived = state.expected / weights / np.exp(self.log_hazard)

    def log_likelihood(self, j: int) -> Floats:
        """People by bins of covariate `j`: of their outcome, had they been in that bin."""
        slopes = self._slopes(j)
        rest = self.log_hazard - np.sum(slopes * self.columns[:, self.behind == j], axis=1)
        under = slopes @ self.shapes[j].contrasts[:-1].T
        hazards = np.exp(np.minimum(under + rest[:, None], _MOST_LOG_HAZARD))
        return self.outcomes.failed[:, None] * under - self.lived[:, None] * hazards

    def move(self, j: int, bins: Ints) -> None:
        """Everyone to these bins of covariate `j`."""
        contrasts, own = self.shapes[j].contrasts[bins], self.behind == j
        self.log_hazard += np.sum(self._slopes(j) * (contrasts - self.columns[:, own]), axis=1)
        self.columns[:, own] = contrasts

    def _slopes(self, j: int) -> Floats:
        """Each person's log hazard ratio for each contrast of covariate `j`."""
        first = np.searchsorted(self.behind, j)
        slopes = np.zeros((len(self.columns), np.sum(self.behind == j)))
        for term, side in np.argwhere(self.behind[self.terms] == j):
            own, other = self.terms[term, side], self.terms[term, 1 - side]
            slopes[:, own - first] += self.coefficients[term] * self.columns[:, other]
        return slopes

    @property
    def _design(self) -> Floats:
        return self.columns[:, self.terms[:, 0]] * self.columns[:, self.terms[:, 1]]

    def _fit(self, sets: RiskSets) -> CoxState:
        X, precision = self._design, np.full(len(self.terms), _PRECISION)
        self.coefficients, state = minimise(
            lambda point: cox_state(X, sets, point, precision),
            self.coefficients,
            "The model for imputation",
            _TOLERANCE,
        )
        return state

    def _add_terms(self, observed: Floats, expected: Floats, weights: Floats) -> bool:
        F, variance = self.columns, weights * (observed + expected) / 2
        scores = np.abs((F.T * (observed - expected)) @ F)
        scores *= self.candidates / np.sqrt((F.T**2 * variance) @ F**2 + _PRECISION)
        best = np.argsort(-scores.ravel())[: min(self.most_terms - len(self.terms), _MOST_NEW)]
        new = np.column_stack(np.unravel_index(best[scores.flat[best] > _ENTERS], scores.shape))
        self.candidates[tuple(new.T)] = False
        self.terms = np.vstack([self.terms, new])
        self.coefficients = np.append(self.coefficients, np.zeros(len(new)))
        return bool(len(new))
