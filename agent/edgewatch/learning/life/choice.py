"""Learns a life model: tries each method on the histories, and keeps the one that earns it."""

from typing import Any

import numpy as np

from edgewatch.errors import InputError
from edgewatch.learning.life.averaging import average
from edgewatch.learning.life.candidates import Candidates
from edgewatch.learning.life.curve import LEAST_FAILURES
from edgewatch.learning.life.lives import Fleet, Life, Unfit
from edgewatch.learning.life.validation import BLIND, Trial, cross_validate
from edgewatch.learning.life.weibull import ENOUGH_FOR_SHAPE
from edgewatch.life.estimator import LearnedEstimator
from edgewatch.life.laws import LAWS
from edgewatch.life.prognosis import OUTCOMES
from edgewatch.models.model import Model

_LEAST_COVERAGE = 0.75
# A sensor model's score must be under this share of age's. A test on few lives is easily won by
# luck, and age is then deliberately wide. Three lives that happen to be alike say least of all.
_MARGIN_ON_THREE, _MARGIN_ON_FEW, _MARGIN = 1 / 3, 0.6, 0.85
_KEPT_HISTORIES = 40  # whose held-out predictions stay in the model, for reports


def learn_life(
    fleet: Fleet, method: str | None = None, regime_by: tuple[str, ...] | None = None
) -> Model:
    """The model's provenance says what was tried, how each did, and why this one was chosen."""
    outcomes = {name: sum(life.outcome == name for life in fleet.lives) for name in OUTCOMES}
    if outcomes["suspended"] == len(fleet.lives):
        raise InputError(
            f"{_names(fleet.lives)}: no history ended in a failure, so nothing says how long a "
            "life is. Add one that did, or state a life with l10 or mean_life in [asset.life]."
        )
    methods = list(LAWS) if outcomes["wear"] >= LEAST_FAILURES else ["age"]
    too_few = f"it needs {LEAST_FAILURES} wear failures, and there are {outcomes['wear']}"
    if method and method not in methods:
        raise _impossible(method, too_few)
    averaged = average(fleet.lives, fleet.channels, regime_by)
    trials, untested = cross_validate(averaged, fleet.unit, methods)
    untested |= {name: too_few for name in LAWS if name not in methods}
    figures = {name: trial.figures() for name, trial in trials.items()}
    chosen, reason = _choose(figures, untested, outcomes["wear"])
    if method and method != chosen:
        chosen, reason = method, f"{method} was asked for. Otherwise {chosen}, because {reason}"
    try:
        parameters = Candidates(averaged, averaged.lives, fleet.unit).fit(chosen)
    except Unfit as cause:
        raise _impossible(chosen, str(cause)) from None
    LearnedEstimator(parameters)  # what the gateway would refuse is never written
    provenance = {
        "outcomes": outcomes,
        "reason": reason,
        "validation": {name: figures[name] for name in LAWS if name in figures},
        "untested": untested,
        "dropped": averaged.dropped,
        "predictions": _thinned(trials.get(chosen), fleet.lives),
    }
    channels = _channels_read(parameters, fleet.channels)
    return Model("life", channels, fleet.period, parameters, fleet.waveform, provenance)


def _choose(
    figures: dict[str, dict[str, float]], untested: dict[str, str], failures: int
) -> tuple[str, str]:
    rivals = [name for name in ("curve", "hmm3") if name in figures]
    if not rivals:
        return "age", f"no sensor model could be tested: {untested['curve']}."
    margin = _MARGIN_ON_FEW if failures < ENOUGH_FOR_SHAPE else _MARGIN
    margin = _MARGIN_ON_THREE if failures == LEAST_FAILURES else margin
    scores = {name: found["score"] for name, found in figures.items()}
    bar = min(margin * scores["age"], _MARGIN * scores.get(BLIND, np.inf))
    rivals.sort(key=scores.__getitem__)
    for name in rivals:
        if scores[name] < bar and figures[name]["coverage"] >= _LEAST_COVERAGE:
            return name, (
                f"on machines it had not seen, its score was {scores[name] / scores['age']:.2f} of "
                f"age alone's, and its interval held {figures[name]['coverage']:.0%} of the time."
            )
    best = rivals[0]
    if scores[best] < bar:
        held = figures[best]["coverage"]
        return "age", f"{best} was overconfident: its 90 % interval held {held:.0%} of the time."
    if scores[best] < _MARGIN * min(scores["age"], scores.get(BLIND, np.inf)):
        return "age", (
            f"{best} did better, but on {failures} wear failures that could be luck: it scored "
            f"{scores[best]:.3g} and needed under {bar:.3g}. Add histories, or use --method {best}."
        )
    return "age", (
        f"on these histories the sensors say no more than age: the best, {best}, "
        f"scored {scores[best]:.3g} and needed under {bar:.3g}."
    )


def _channels_read(parameters: dict[str, Any], channels: tuple[str, ...]) -> tuple[str, ...]:
    if not (readings := parameters.get("readings")):
        return ()
    read = {*readings["channels"], *(readings["regimes"] or {}).get("channels", ())}
    return tuple(channel for channel in channels if channel in read)


def _thinned(trial: Trial | None, lives: list[Life]) -> list[dict[str, Any]]:
    if trial is None:
        return []
    indices = np.unique(trial.predictions[:, 0])
    kept = []
    for index in indices[:: -(-len(indices) // _KEPT_HISTORIES)]:
        columns = trial.predictions[trial.predictions[:, 0] == index, 1:].T
        rounded = [[float(f"{value:.4g}") for value in column] for column in columns]
        named = zip(("age", "truth", "rul_low", "rul", "rul_high"), rounded, strict=True)
        kept.append({"history": lives[int(index)].name, **dict(named)})
    return kept


def _impossible(method: str, cause: str) -> InputError:
    return InputError(f"--method {method} is not possible: {cause}. Leave --method out.")


def _names(lives: list[Life]) -> str:
    return ", ".join(life.name for life in lives[:3]) + (", ..." if len(lives) > 3 else "")
