"""A fitted mcsurv model as the base of another, for a site that has a few outcomes of its own."""

from dataclasses import dataclass, replace

import numpy as np

from mcsurv.arrays import Floats, Ints
from mcsurv.data.encoding import Encoding
from mcsurv.data.sample import Sample
from mcsurv.discretion import private, rounded
from mcsurv.errors import InputError, located
from mcsurv.methods.recommended.model import Model
from mcsurv.methods.recommended.score_curves import ScoreCurves
from mcsurv.methods.recommended.timeline import Timeline
from mcsurv.methods.recommended.training import BorrowedHazards

# A base may start later than its update by this share of the time asked for.
_NEGLIGIBLE = 0.02


@dataclass
class EarlierModel:
    """With its own base, if that was a score or an earlier model still.

    `others` were fitted to further completions of an imputed source, and are averaged with it.
    """

    encoding: Encoding
    model: Model
    score: ScoreCurves | None = None
    earlier: "EarlierModel | None" = None
    others: "list[EarlierModel] | None" = None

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
        if times.max() > (end := max(own.grid[-1], own.times.max())):
            raise InputError(
                f"The base's curves end at time {end:.3g}. Ask for earlier times, in its unit."
            )
        if new := sorted(set(source.outcomes.causes) - set(self.codes)):
            raise InputError(
                f"The base knows no event coded {private(new[0])}. Code the events as they were "
                "when it was fitted."
            )

    def hazards(self, sample: Sample, timeline: Timeline) -> BorrowedHazards:
        every = [each._hazards(sample, timeline) for each in (self, *(self.others or []))]
        return lambda code, rows: np.mean([each(code, rows) for each in every], axis=0)

    def _hazards(self, sample: Sample, timeline: Timeline) -> BorrowedHazards:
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

        return hazard
