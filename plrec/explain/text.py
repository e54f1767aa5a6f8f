"""The explanation for the terminal. Landmarks are L1, L2, ... in each goal."""

from collections.abc import Iterator

from plrec.explain.account import Explanation, GoalAccount, Landmark, headline
from plrec.methods import method_class
from plrec.methods.base import Method
from plrec.ranking import best_first, shown
from plrec.writing.columns import align

_FACTS_LISTED = 8
_GOALS_FOLLOWED = 4
_NO_LANDMARK = (
    "Observations that achieve no landmark beyond the initial ones, for any goal",
    "(A landmark is what every plan needs. These may still be one of several ways to a goal.)",
)


def as_text(account: Explanation) -> str:
    method = method_class(account.rankings[-1].method)
    lines = list(_effects(account, method))
    if not method.uses_landmarks:
        name = account.rankings[-1].method
        lines += [f"The landmarks below are for orientation: {name} scores without them.", ""]
    lines += [line for goal in account.goals for line in _goal(goal, account.observations, method)]
    lines.append("Partitions")
    in_nodes = {fact for goal in account.goals for node in goal.landmarks for fact in node.facts}
    for name, facts in account.partitions.items():
        listed = sorted(facts, key=lambda fact: fact not in in_nodes)[:_FACTS_LISTED]
        rest = f" and {len(facts) - len(listed)} more" if facts[_FACTS_LISTED:] else ""
        lines.append(f"  {name.replace('_', ' ')}: {' '.join(listed) or 'none'}{rest}")
    if account.unsupporting:
        lines += ["", *_NO_LANDMARK]
        lines += [f"  {n}: {account.observations[n - 1]}" for n in account.unsupporting]
    if discarded := [
        (n, g.discarded) for n, g in enumerate(account.rankings[-1].goals) if g.discarded
    ]:
        lines += ["", "Discarded goals", *(f"  {n}: {reason}" for n, reason in discarded)]
    return "\n".join(lines)


def _effects(account: Explanation, method: type[Method]) -> Iterator[str]:
    """Return the score of the leading goals after each observation, and its change."""
    last, form = account.rankings[-1], method.score_format
    leading = [goal for goal in best_first(last) if not last.goals[goal].discarded]
    asked = [goal.goal for goal in account.goals] if len(account.goals) == 1 else []
    goals = list(dict.fromkeys([*asked, *leading]))[:_GOALS_FOLLOWED]
    rows = [["", "observation", *(cell for goal in goals for cell in (f"goal {goal}", ""))]]
    for step, ranking in enumerate(account.rankings):
        rows.append([str(step or ""), account.observations[step - 1] if step else "at the start"])
        for goal in goals:
            now, before = (
                r.goals[goal].score for r in (ranking, account.rankings[max(step - 1, 0)])
            )
            change = "" if now is None or before is None else shown(now - before, f"+{form}")
            rows[-1] += [shown(now, form), change.rstrip("%") if change.strip("+-0.%") else ""]
    yield f"What each observation did to the {method.score_name} of {last.method}"
    yield from (f"  {line}" for line in align(rows, right={0, *range(2, len(rows[0]))}))
    yield ""
    yield from (f"  goal {goal}: {' '.join(last.goals[goal].atoms)}" for goal in goals)
    yield from (f"  Note: {note}." for note in last.notes)
    yield ""


def _goal(goal: GoalAccount, observations: list[str], method: type[Method]) -> Iterator[str]:
    yield f"Goal {goal.goal}: {' '.join(goal.atoms)}"
    if goal.discarded:
        yield f"  discarded: {goal.discarded}"
    yield f"  {headline(goal, method)}"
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
    tables = [align(landmarks), align(shares, right={1, 2})]
    for table in tables if method.score_name == "h_prl" else tables[:1]:
        yield ""
        yield from (f"  {line}" for line in table)
    yield ""


def _evidence(landmark: Landmark, observations: list[str]) -> str:
    if landmark.status == "observed" and landmark.observation:
        return f"observed in {landmark.observation}: {observations[landmark.observation - 1]}"
    if landmark.inferred_from is not None:
        return f"inferred from L{landmark.inferred_from + 1}"
    return "still to come" if landmark.status == "pending" else landmark.status
