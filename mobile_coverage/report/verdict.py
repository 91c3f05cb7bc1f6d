"""A ranking in words, for the terminal and the page alike."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

from mobile_coverage.report.labels import OVERALL
from mobile_coverage.simulation.comparison.ranking import Ranking
from mobile_coverage.simulation.comparison.scores import CONFIDENCE, Score
from mobile_coverage.simulation.comparison.trial import Trial
from mobile_coverage.wording import listed

LABELS = OVERALL | {
    "qom": OVERALL["qom"]._replace(decimals=4),
    "distance_per_hour": OVERALL["distance_per_hour"]._replace(unit="m/h"),
}

_NAMED = 3


def mean_text(metric: str, score: Score | None) -> str:
    """Write a score's mean; one that is only a bound says so."""
    return ("≤" if score and score.at_most else "") + LABELS[metric].format(score and score.mean)


def margin_text(metric: str, score: Score | None) -> str:
    """Write half the confidence interval, or nothing where it rounds to 0."""
    text = LABELS[metric].format(score.margin if score else 0)
    return f"±{text}" if text.strip("0.") else ""


def setup_lines(ranking: Ranking) -> Iterator[str]:
    """Say how the figures were made."""
    setup = ranking.setup
    yield (
        f"{setup.runs} runs of {setup.duration:,.10g} s each, from seed {setup.seed}; "
        f"± is the {CONFIDENCE:.0%} confidence interval of the mean."
    )
    step = max(trial.figures.overall.get("intruder_step", 0) for trial in ranking.trials)
    exact = f"exact up to a time step of {step:g} s" if step else "exact"
    yield f"The intruder needs {setup.intruder_time:,.10g} s. For plans, the figure is {exact}."
    if any(trial.scores["caught"].at_most for trial in ranking.trials):
        yield "≤ is against one who strikes as the robot leaves; a cleverer one is caught less."


def verdict_lines(ranking: Ranking) -> Iterator[str]:
    """Name the winner, and say how it stands against the user's loop and the runners-up."""
    winner, own, metric = ranking.winner, ranking.own, ranking.metric
    line = f"Best by {LABELS[metric].name}: {winner.candidate.name}, with {_text(winner, metric)}"
    yield line + (
        f"; your own loop has {_text(own, metric)}." if own and own is not winner else "."
    )
    if ranking.rivals:
        rivals = listed((trial.candidate.name for trial in ranking.rivals), _NAMED)
        yield f"These runs cannot tell it from {rivals}."
    if metric == "caught" and not winner.scores[metric].mean:
        yield "None catches an intruder as quick as this; try a longer --intruder, or more robots."
    if winner.abandoned:
        yield "Every candidate abandons a PoI; the runs may be too short for this site."


def remarks(ranking: Ranking) -> list[tuple[str, str]]:
    """Return each thing to know once, after the candidates that it concerns."""
    concerned = defaultdict(list)
    for name, remark in _remarks(ranking):
        concerned[remark].append(name)
    return [(", ".join(names), remark) for remark, names in concerned.items()]


def _remarks(ranking: Ranking) -> Iterator[tuple[str, str]]:
    for trial in ranking.trials:
        if trial.abandoned:
            names = listed(map(repr, trial.abandoned), _NAMED)
            yield trial.candidate.name, f"ranked last: left {names} uncovered for over half a run"
        for note in trial.notes:
            yield trial.candidate.name, note
    for name, cause in ranking.left_out.items():
        yield name, f"not run: {cause}"


def _text(trial: Trial, metric: str) -> str:
    return f"{mean_text(metric, trial.scores.get(metric))} {LABELS[metric].unit}".rstrip()
