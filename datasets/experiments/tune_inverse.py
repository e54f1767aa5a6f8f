"""Fits the weights of inverse's sampled model on the tuning half of the domains, and prints them.

Usage: python -m datasets.experiments.tune_inverse BENCHMARK_FOLDER GENERATED_FOLDER
"""

import sys
from collections import Counter
from multiprocessing import Pool
from pathlib import Path
from random import Random

import numpy as np

from datasets.experiments.reference import is_for_tuning, task_groups
from plrec import Recognizer, Settings
from plrec.generate.agents import as_whole_plan
from plrec.generate.observing import as_facts
from plrec.methods.inverse.sampled import REGIMES, WEIGHTS

SHARES = {"clean": 1, "noisy": 0.7, "starts": 0.8, "generated": 0.5, "facts": 1}
RIDGE = 2e-4


def examples(group):
    """Each is its kind of data, domain and regime, its terms, and the true goal's row."""
    generated, domain, problems = group
    settings = Settings(jobs=1, constants={"exact_budget": 0})
    prepared = Recognizer(problems[0][1].task, "inverse", settings=settings).prepared
    alive, found, rng = prepared.filter.sift(None, 0).alive, [], Random(0)

    def add(kind, observations, goal):
        terms = prepared.method.start(None)
        for step in zip(observations, prepared.interpreter.follow(observations), strict=True):
            terms.observe(*step)
        table = np.array(list(terms.table().values())).T[alive]
        found.append((kind, domain, terms.regime, table - table.mean(0), alive.index(goal)))

    for label, problem in problems:
        seen, goal, (folder, percent) = problem.observations, problem.true_goal, label
        if goal not in alive or not seen:
            continue
        add("generated" if generated else "noisy" if "noisy" in folder else "clean", seen, goal)
        if percent == 100 and "noisy" not in folder:
            for tenth in (2, 5, 8) if generated else range(1, 10):
                add("starts", seen[: tenth * len(seen) // 10 + 1], goal)
            facts = as_facts(prepared.task, as_whole_plan(prepared.task, seen, goal) or [])
            for share in (0.1, 0.3, 0.5, 0.8) if facts else ():
                add("facts", [one for one in facts if rng.random() < share] or facts[:1], goal)
                add("facts", facts[: int(share * len(facts)) + 1], goal)
    return [e for e in found if len(e[3]) > 1]


def fit(chosen, sizes):
    """Newton's method on the likelihood of the true goals. A large domain counts a little more."""
    weights = np.array([SHARES[kind] / sizes[kind, domain] ** 0.75 for kind, domain, *_ in chosen])
    weights /= weights.sum()
    scale = np.concatenate([table for *_, table, _ in chosen]).std(0)
    used = scale > 1e-9
    tables = [(table[:, used] / scale[used], goal) for *_, table, goal in chosen]
    beta = np.zeros(used.sum())
    for _ in range(12):
        slope, curve = -2 * RIDGE * beta, 2 * RIDGE * np.eye(len(beta))
        for weight, (table, goal) in zip(weights, tables, strict=True):
            chances = np.exp(table @ beta - (table @ beta).max())
            chances /= chances.sum()
            centred = table - chances @ table
            slope += weight * centred[goal]
            curve += weight * (centred.T * chances) @ centred
        beta += np.linalg.solve(curve, slope)
    fitted = np.zeros(len(scale))
    fitted[used] = beta / scale[used]
    return fitted


def main(benchmark, generated):
    groups = [
        (folder == generated, domain, problems)
        for folder in (benchmark, generated)
        for domain, problems in task_groups([folder])
        if is_for_tuning(domain)
    ]
    with Pool() as pool:
        found = [example for own in pool.imap(examples, groups) for example in own]
    sizes = Counter((kind, domain) for kind, domain, *_ in found)
    fitted = [fit([e for e in found if e[2] == regime], sizes) for regime in REGIMES]
    for term, weights in zip(WEIGHTS, np.array(fitted).T.round(2).tolist(), strict=True):
        print(f'    "{term}": {tuple(weight + 0 for weight in weights)},')


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
