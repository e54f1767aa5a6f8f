"""The segments of a trace as text."""

from plrec.ranking import Ranking
from plrec.writing.columns import align


def timeline(ranking: Ranking) -> list[str]:
    """Return a line for each segment. Observations are counted from 1, as in explain."""
    segments = ranking.segments or ()
    rows = [
        [
            f"{one.first + 1}-{one.last + 1}" if one.first < one.last else str(one.last + 1),
            str(one.goal),
            "finished" if one.finished else "under way" if one is segments[-1] else "dropped",
            " ".join(ranking.goals[one.goal].atoms),
        ]
        for one in segments
    ]
    return align([["observations", "goal", "outcome", "atoms"], *rows], right={0, 1})
