"""A study's part in the review of its cohorts."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

import numpy as np

from mcsurv.data.review.findings import reviewing
from mcsurv.data.sample import Sample
from mcsurv.discretion import discreet
from mcsurv.settings.study import ForCleaning, ForPseudoValues, ForReview


def _reviewing(study: ForReview, **design: str | None) -> AbstractContextManager[None]:
    time = study.time if isinstance(study.time, str) else study.time.exit
    named = {role: name for role, name in design.items() if name}
    return reviewing(study.accept, {"time": time, "event": study.event} | named)


@contextmanager
def under_review(study: ForCleaning) -> Iterator[None]:
    design = {"sample_weight": study.weight, "delayed_entry": study.delayed_entry}
    with discreet(study.is_discreet), _reviewing(study, **design):
        yield


def review_times_of(source: Sample, study: ForPseudoValues) -> None:
    """Apart from the cleaning, which a change of the times must not rerun."""
    from mcsurv.data.review.follow_up import review_times  # loads pandas

    with _reviewing(study):
        review_times(source.outcomes, np.array(study.times))
