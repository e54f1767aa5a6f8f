"""Landmark uniqueness: a node weighs 1 / (the number of goals that have it)."""

from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from math import lcm

from plrec.landmarks.evidence import Progress
from plrec.methods.base import Method, Scorer
from plrec.methods.completion import CompletionScorer


class _UniquenessScorer(CompletionScorer):
    def scores(self, goals: Sequence[int]) -> dict[int, Fraction]:
        sharing = Counter(node for goal in goals for node in self._graphs[goal].nodes)
        whole = lcm(*set(sharing.values()))
        weight = {node: whole // count for node, count in sharing.items()}.__getitem__
        return {
            goal: Fraction(sum(map(weight, self._achieved[goal])), sum(map(weight, nodes)))
            if (nodes := self._graphs[goal].nodes)
            else Fraction(1)
            for goal in goals
        }


class Uniqueness(Method):
    score_name = "uniqueness"
    uses_landmarks = True

    def start(self, progress: Progress | None) -> Scorer:
        return _UniquenessScorer(progress)
