"""A fitted mcsurv model as the base of another, for a site that has a few outcomes of its own."""

from dataclasses import dataclass, replace

import numpy as np

from mcsurv.arrays import Bools, Floats, Ints, chunks
from mcsurv.data.encoding import Encoding
from mcsurv.data.sample import Sample
from mcsurv.diagnostics.support import Carried, Support
from mcsurv.discretion import private, rounded
from mcsurv.errors import InputError, located
from mcsurv.methods.recommended.base_curves import DRAWS
from mcsurv.methods.recommended.model import Model
from mcsurv.methods.recommended.score_curves import ScoreCurves
from mcsurv.methods.recommended.sites.spread import fixed_scales
from mcsurv.methods.recommended.sites.target import Sites, widening
from mcsurv.methods.recommended.sites.terms import COMPONENTS
from mcsurv.methods.recommended.timeline import Timeline
from mcsurv.methods.recommended.training import (
    Borrowed,
    BorrowedHazards,
    SitePrior,
    UncertainHazards,
)

# A base may start later than its update by this share of the time asked for.
_NEGLIGIBLE = 0.02
# Bounds the memory that the base's draws take.
_ROWS_AT_ONCE = 125


@dataclass
class EarlierModel:
    """With its own base, if that was a score or an earlier model still.

    `others` were fitted to further completions of an imputed source, and are averaged with it.
    The base of an update in format 2 has no `sites` or `support`, and its error plays no part.
    """

    encoding: Encoding
    model: Model
    score: ScoreCurves | None = None
    earlier: "EarlierModel | None" = None
    others: "list[EarlierModel] | None" = None
    sites: Sites | None = None
    support: Support | None = None

    @property
    def codes(self) -> list[int]:
        return [cause.code for cause in self.model.causes]

    def with_its_levels(self, source: Sample) -> Sample:
        """The source, with a column for each level that only this model has seen."""
        # These load pandas, which a simulation does without.
        from mcsurv.data.encoder import decode, encode

        known, levels = self.encoding.levels, source.encoding.levels.items()
        encoding = Encoding(
            {n: own and list(dict.fromkeys([*own, *(known.get(n) or [])])) for n, own in levels}
        )
        X = encode(decode(source.X, source.encoding), encoding, incomplete=True)
        return replace(source, X=X, encoding=encoding)

    def check(self, source: Sample, timeline: Timeline) -> None:
        own, times = self.model.timeline, timeline.times
        if own.origin - timeline.origin > _NEGLIGIBLE * (times.min() - timeline.origin):
            raise InputError(
                f"The base is for those who reach time {rounded(own.origin)}, and says nothing of "
                "the time before. Set start to that time, or a later one."
            )
        if times.max() > (end := own.end):
            raise InputError(
                f"The base's curves end at time {end:.3g}. Ask for earlier times, in its unit."
            )
        if new := sorted(set(source.outcomes.causes) - set(self.codes)):
            raise InputError(
                f"The base knows no event coded {private(new[0])}. Code the events as they were "
                "when it was fitted."
            )

    def borrowed(
        self, source: Sample, timeline: Timeline, fixed: float | None, rng: np.random.Generator
    ) -> Borrowed:
        """With its prior for the source's site, whose spread the user may have `fixed`."""
        assert self.sites
        own, found = self.model.timeline, {}
        spreads, correlation = self.sites.scales(self.model), self.sites.unknown(self.model)[1]
        unknown = ~np.isin(source.encoding.column_covariates, list(self.encoding.levels))
        # Midpoints would tie with the ends of equal spreads' weights, and rounding would choose.
        uniforms = (rng.permutation(DRAWS) + np.sqrt(0.2)) / DRAWS
        shared = np.sqrt(correlation) * rng.standard_normal((DRAWS, COMPONENTS))
        for cause, learned in zip(self.model.causes, spreads, strict=True):
            assert cause.calibration
            spread = learned if fixed is None else fixed_scales(fixed)
            windows = np.searchsorted(own.grid[cause.calibration.ends[:-1]], timeline.grid)
            normals = shared + np.sqrt(1 - correlation) * rng.standard_normal(shared.shape)
            risk = cause.calibration.risk
            new, early = spread * widening(self.model), cause.early_effect[windows]
            found[cause.code] = SitePrior(spread, new, risk, early, unknown, uniforms, normals)
        return Borrowed(self.hazards(source, timeline), self.codes, self.codes, site_priors=found)

    def quiet(self, code: int, times: Floats) -> Bools:
        return self.model.quiet(self.model.causes[self.codes.index(code)], times)

    def carried(self, source: Sample, times: Floats) -> Carried:
        """Its own support, for the source's columns."""
        from mcsurv.data.encoder import decode, encode

        assert self.support
        corners = np.eye(source.X.shape[1] + 1, source.X.shape[1], -1)
        own = encode(decode(corners, source.encoding), self.encoding)
        at_risk = self.support.at(times, self.model.timeline.times).all_at_risk
        return Carried(self.support, own[0], own[1:] - own[0], at_risk)

    def hazards(self, sample: Sample, timeline: Timeline) -> BorrowedHazards:
        every = [each._hazards(sample, timeline) for each in (self, *(self.others or []))]

        def central(code: int, rows: slice | Ints) -> Floats:
            return np.mean([each(code, rows) for each in every], axis=0)

        def draws(code: int, rows: slice | Ints, points: Ints) -> Floats:
            """The first completion's, moved to each completion in turn."""
            own = np.array([each(code, rows)[:, points] for each in every])
            ratios = np.divide(own, own[0], out=np.ones_like(own), where=own[0] > 0)
            drawn = every[0].draws(code, rows, points) * ratios[np.arange(DRAWS) % len(every)]
            # Shifted by one, since a base that is itself an update may have had the same seed.
            return np.roll(drawn, 1, axis=0)

        return UncertainHazards(central, draws) if self.sites else central

    def _hazards(self, sample: Sample, timeline: Timeline) -> UncertainHazards:
        from mcsurv.data.encoder import decode, encode
        from mcsurv.data.table import require_columns

        frame = decode(sample.X, sample.encoding) if sample.table is None else sample.table.frame
        with located("X needs the covariates of the base"):
            require_columns(frame, list(self.encoding.levels))
        own = replace(sample, X=encode(frame, self.encoding), encoding=self.encoding)
        base, grid = self.score or self.earlier, self.model.timeline.grid
        borrowed = base.hazards(own, self.model.timeline) if base else None
        spread = timeline.spread_from(grid, self.model.timeline.origin)

        def hazard(code: int, rows: slice | Ints) -> Floats:
            steps = self.model.hazards(own.X, rows, np.arange(len(grid)), borrowed, drawn=False)
            return np.cumsum(steps[code].reshape(-1, len(grid)), axis=1) @ spread

        def draws(code: int, rows: slice | Ints, points: Ints) -> Floats:
            cause = self.model.causes[self.codes.index(code)]
            assert cause.calibration
            used = np.union1d(np.flatnonzero(spread[:, points].any(axis=1)), cause.calibration.ends)
            model, rows = replace(self.model, causes=[cause]), np.arange(len(own))[rows]
            parts = (
                model.hazards(own.X, rows[part], used, borrowed, drawn=True)[code]
                for part in chunks(len(rows), _ROWS_AT_ONCE)
            )
            return np.hstack([np.cumsum(each, axis=-1) @ spread[used][:, points] for each in parts])

        return UncertainHazards(hazard, draws)
