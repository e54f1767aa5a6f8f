"""The explanation for the terminal. Landmarks are L1, L2, ... in each goal."""

from collections.abc import Iterator

from plrec.explain.account import Account, GoalAccount, Landmark
from plrec.writing.columns import align

_FACTS_LISTED = 8


def as_text(account: Account) -> str:
    lines = [line for goal in account.goals for line in _goal(goal, account.observations)]
    lines.append("Partitions")
    shown = {fact for goal in account.goals for node in goal.landmarks for fact in node.facts}
    for name, facts in account.partitions.items():
        listed = sorted(facts, key=lambda fact: fact not in shown)[:_FACTS_LISTED]
        rest = f" and {len(facts) - len(listed)} more" if facts[_FACTS_LISTED:] else ""
        lines.append(f"  {name.replace('_', ' ')}: {' '.join(listed) or 'none'}{rest}")
    lines += ["", "Observations that support no goal"]
    lines += [f"  {n}: {account.observations[n - 1]}" for n in account.unsupporting] or ["  none"]
    return "\n".join(lines)


def _goal(goal: GoalAccount, observations: list[str]) -> Iterator[str]:
    yield f"Goal {goal.goal}: {' '.join(goal.atoms)}"
    if goal.discarded:
        yield f"  discarded: {goal.discarded}"
    yield f"  {goal.achieved} of {len(goal.landmarks)} landmarks achieved, h_prl {goal.h_prl:.1%}"
    landmarks = [["", "landmark", "weight", "before", "evidence"]] + [
        [
            f"L{number}",
            (" or " if landmark.disjunctive else " ").join(landmark.facts),
            str(landmark.weight),
            " ".join(f"L{later + 1}" for later in landmark.before),
            _evidence(landmark, observations),
        ]
        for number, landmark in enumerate(goal.landmarks, 1)
    ]
    if all(landmark.weight == 1 for landmark in goal.landmarks):
        landmarks = [row[:2] + row[3:] for row in landmarks]
    shares = [["atom", "achieved", "share of h_prl"]] + [
        [share.atom, f"{share.achieved}/{share.landmarks}", f"{share.share:.1%}"]
        for share in goal.shares
    ]
    for table in (align(landmarks), align(shares, right={1, 2})):
        yield ""
        yield from (f"  {line}" for line in table)
    yield ""


def _evidence(landmark: Landmark, observations: list[str]) -> str:
    if landmark.status == "observed" and landmark.observation:
        return f"observed in {landmark.observation}: {observations[landmark.observation - 1]}"
    if landmark.inferred_from is not None:
        return f"inferred from L{landmark.inferred_from + 1}"
    return "still to come" if landmark.status == "pending" else landmark.status
