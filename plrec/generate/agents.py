"""The plans of simulated agents, and of observed ones."""

from bisect import bisect_left
from collections.abc import Sequence
from functools import reduce
from random import Random

from plrec.generate.recipe import Agent, Recipe
from plrec.planning.enhsp import Sampler
from plrec.planning.fast_downward import Failure
from plrec.planning.sampling import Plan
from plrec.planning.schedule import schedule, with_ends
from plrec.task.grounding import GroundTask
from plrec.task.lifted import Observation

_TRIES_FOR_EACH_PLAN = 3
_LONGEST_REPAIRED = 500  # steps


def plans_for(
    task: GroundTask, sampler: Sampler, recipe: Recipe, goal: int
) -> list[Plan] | Failure:
    """Return distinct plans for a goal.

    There are fewer than asked for if the agent keeps finding the same.
    """
    plans: list[Plan] = []
    for attempt in range(recipe.plans * _TRIES_FOR_EACH_PLAN):
        rng = recipe.random("plan", goal, attempt)
        if recipe.agent == Agent.OPTIMAL:
            plan = sampler.optimal(goal, rng, recipe.seconds)
        else:
            plan = sampler.greedy(task.goal_literals(goal), rng, recipe.seconds)
        if isinstance(plan, Failure):
            return plans or plan
        if recipe.agent == Agent.MISTAKEN:
            plan = _with_mistakes(task, sampler, recipe, goal, plan, rng)
        usable = (
            _schedulable(task, sampler, recipe, goal, plan, rng)
            if recipe.needs_times(task)
            else plan
        )
        plans += [] if usable is None or usable in plans else [usable]
        if len(plans) == recipe.plans:
            break
    return plans or Failure.NO_SCHEDULE


def stream_from(
    task: GroundTask, sampler: Sampler, recipe: Recipe, goal: int, attempt: int
) -> list[tuple[int, Plan]]:
    """Return the legs of an agent that starts with a goal, and then takes up others in turn.

    It follows each to its end or half-way. There are fewer legs if no other goal is left.
    """
    rng, states = recipe.random("stream", goal, attempt), task.states
    legs: list[tuple[int, Plan]] = []
    state, candidates = states.initial, [goal]
    while candidates and len(legs) <= recipe.changes:
        goal = candidates.pop()
        plan = sampler.greedy(task.goal_literals(goal), rng, recipe.seconds, state)
        if isinstance(plan, Failure) or not plan:
            continue
        legs.append((goal, plan if rng.random() < 0.5 else plan[: (len(plan) + 1) // 2]))
        state = reduce(states.successor, legs[-1][1], state)
        candidates = [other for other in range(len(task.goals)) if other != goal]
        rng.shuffle(candidates)
    return legs


def _schedulable(
    task: GroundTask, sampler: Sampler, recipe: Recipe, goal: int, plan: Plan, rng: Random
) -> Plan | None:
    """Repair a plan until times fit it. At the first step that does not fit, the running actions
    end, and the agent plans again."""
    states, wanted, kept = task.states, task.goal_condition(goal), 0
    while True:

        def fails(length: int, plan: Plan = plan) -> bool:
            return schedule(task, with_ends(task, plan[:length])) is None

        fitting = bisect_left(range(1, len(plan) + 1), True, key=fails)
        done = with_ends(task, plan[:fitting])
        state = reduce(states.successor, done, states.initial)
        if wanted and wanted.holds(state):
            return done
        if fitting <= kept or len(done) == fitting or len(done) > _LONGEST_REPAIRED:
            return None
        rest = sampler.greedy(task.goal_literals(goal), rng, recipe.seconds, state)
        if isinstance(rest, Failure):
            return None
        plan, kept = done + rest, len(done)


def _with_mistakes(
    task: GroundTask, sampler: Sampler, recipe: Recipe, goal: int, ahead: Plan, rng: Random
) -> Plan:
    """At times take a random other action, if the goal survives it, and plan again from there."""
    states, state = task.states, task.states.initial
    done: Plan = []
    chances = len(ahead)  # or a clumsy enough agent would never arrive
    while ahead:
        if len(done) < chances and rng.random() < recipe.mistakes:
            successors = {a: states.successor(state, a) for a in sorted(states.applicable(state))}
            intended = successors[ahead[0]]
            if others := [a for a, after in successors.items() if after not in (state, intended)]:
                slip = rng.choice(others)
                target = task.goal_literals(goal)
                rest = sampler.greedy(target, rng, recipe.seconds, successors[slip])
                ahead = ahead if isinstance(rest, Failure) else [slip, *rest]
        done.append(ahead[0])
        state, ahead = states.successor(state, ahead[0]), ahead[1:]
    return done


def as_whole_plan(task: GroundTask, observations: Sequence[Observation], goal: int) -> Plan | None:
    """Return the observed actions, if they lead from the initial state to the goal."""
    states = task.states
    paths: dict[int, Plan] = {states.initial: []}  # several, where operators share a name
    for observation in observations:
        paths = {
            states.successor(state, action): [*path, action]
            for state, path in paths.items()
            for action in task.named.get(observation.action or (), ())
            if states.is_applicable(state, action)
        }
    wanted = task.goal_condition(goal)
    return next((path for state, path in paths.items() if wanted and wanted.holds(state)), None)
