"""Fits the weights of infer on the tuning half of the domains, and prints them.

Usage: python -m datasets.experiments.tune_infer BENCHMARK_FOLDER GENERATED_FOLDER
"""

import sys
from collections import Counter
from multiprocessing import Pool
from pathlib import Path

import numpy as np

from datasets.experiments.reference import is_for_tuning, task_groups
from plrec import GoalInferrer
from plrec.task.formulas import as_pddl

PROBLEMS_OF_A_TASK = 40
GENERATED_SHARE = 0.3
RIDGE = 2e-3


def examples(group):
    """For each problem its domain, the names of the features, and a row for each atom."""
    domain, problems = group
    problems = [problem for (folder, _), problem in problems if "noisy" not in folder]
    inferrer, found = problems and GoalInferrer(problems[0].task), []
    for problem in problems[:: len(problems) // PROBLEMS_OF_A_TASK + 1]:
        if problem.true_goal is not None:
            goal = set(map(as_pddl, problem.task.goals[problem.true_goal]))
            features = inferrer.features(list(problem.observations))
            rows = [[atom in goal, holds, *own.values()] for atom, (holds, own) in features.items()]
            found.append(
                (domain, list(next(iter(features.values()))[1]), np.array(rows, np.float32))
            )
    return found


def fit(table, truth, weights):
    """Logistic regression by Newton's method."""
    beta = np.zeros(table.shape[1])
    for _ in range(15):
        chances = 1 / (1 + np.exp(-table @ beta))
        slope = table.T @ (weights * (truth - chances)) - RIDGE * beta
        curve = (table.T * (weights * chances * (1 - chances))) @ table + RIDGE * np.eye(len(beta))
        beta += np.linalg.solve(curve, slope)
    return beta


def main(benchmark, generated):
    groups = [group for group in task_groups([benchmark, generated]) if is_for_tuning(group[0])]
    with Pool() as pool:
        found = [example for own in pool.imap(examples, groups) for example in own]
    sizes = Counter(domain for domain, _, _ in found)
    shares = {d: 1 if (benchmark / d).is_dir() else GENERATED_SHARE for d in sizes}
    # Each domain counts alike, however many problems and goal atoms it has.
    weights = np.concatenate(
        [np.full(len(t), shares[d] / sizes[d] / max(t[:, 0].sum(), 1)) for d, _, t in found]
    )
    table = np.concatenate([own for _, _, own in found]).astype(float)
    parts = (table[:, 1] == holds for holds in (1, 0))
    fitted = [fit(table[part, 2:], table[part, 0], weights[part]) for part in parts]
    for feature, own in zip(found[0][1], np.array(fitted).T.round(2).tolist(), strict=True):
        print(f'    "{feature}": {tuple(weight + 0 for weight in own)},')


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
