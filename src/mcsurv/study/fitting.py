"""Running a method in a study, which leaves out what the method refuses and says why."""

from collections.abc import Sequence
from dataclasses import replace

from mcsurv.data.sample import Sample
from mcsurv.errors import DataWarning, warn
from mcsurv.methods.estimates import Estimates
from mcsurv.methods.method import Fit, Method
from mcsurv.methods.recipe import UNCALIBRATED
from mcsurv.methods.task import Task
from mcsurv.study.results import Result
from mcsurv.survival.estimands import Estimand


def accepted(method: Method, source: Sample, task: Task) -> Task | None:
    """The task with the estimands that the method can give; None if there are none."""
    reasons = {each: method.refusal(source, each) for each in task.estimands}
    kept = [each for each, reason in reasons.items() if not reason]
    for estimand, reason in reasons.items():
        if reason:
            warn(DataWarning, f"{reason}, so it is left out{f' for {estimand.name}' * bool(kept)}.")
    return replace(task, estimands=kept) if kept else None


def results_of(
    method: Method,
    source: Sample,
    targets: Sequence[Sample],
    task: Task,
    supplemented: bool = False,
    fits: dict[str, Fit] | None = None,
) -> list[Result]:
    """One fit, and its estimates for every target and estimand. It is added to any `fits`."""
    if not (own := accepted(method, source, task)):
        return []
    fit, results = method.fit(source, own), []
    if fits is not None:
        fits[method.name] = fit
    before = fit.uncalibrated()
    for target in targets:
        found = target_results(fit, method.name, target, own.estimands, supplemented)
        for estimand, result in zip(own.estimands, found, strict=True):
            results.append(result)
            if before:
                estimates = Estimates.averaging(before.predict(target, estimand), target)
                results.append(Result(target.cohorts[0], estimand.name, UNCALIBRATED, estimates))
    return results


def target_results(
    fit: Fit, method: str, target: Sample, estimands: Sequence[Estimand], supplemented: bool
) -> list[Result]:
    """One for each estimand."""
    tables = fit.supplements(target, estimands) if supplemented else [{} for _ in estimands]
    results = []
    for each, further in zip(estimands, tables, strict=True):
        note = fit.prediction_note(target, each) if supplemented else ""
        estimates = fit.estimate(target, each)
        results.append(Result(target.cohorts[0], each.name, method, estimates, {}, further, note))
    return results
