"""The HTML report of a comparison."""

from __future__ import annotations

from pathlib import Path

from mobile_coverage.parameters import Parameters
from mobile_coverage.report import verdict
from mobile_coverage.report.html import write_page
from mobile_coverage.report.page import changed_parameters
from mobile_coverage.report.tradeoff import tradeoff_url
from mobile_coverage.simulation.comparison.ranking import Ranking


def write_comparison(path: Path, ranking: Ranking, versus: str, parameters: Parameters) -> None:
    """Write the ranking, and the trade-off of its metric against ``versus``."""
    write_page(
        path,
        "comparison.html",
        title="Patrols compared",
        site=ranking.site,
        site_name=Path(ranking.site.source).name,
        settings=changed_parameters(parameters),
        ranking=ranking,
        best={metric: ranking.best(metric) for metric in ranking.metrics},
        versus=versus,
        tradeoff=tradeoff_url(ranking, versus),
        front=[trial.candidate.name for trial in ranking.front(ranking.metric, versus)],
        verdict=verdict,
    )
