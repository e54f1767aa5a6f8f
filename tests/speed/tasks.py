"""Generators of large problems. Each writes a problem folder."""

import random
import shutil
from itertools import pairwise

from tests.problems import EXAMPLES


def write(folder, example, objects, init, goals, observations):
    folder.mkdir(parents=True)
    shutil.copy(EXAMPLES / example / "domain.pddl", folder)
    (folder / "template.pddl").write_text(
        f"(define (problem large) (:domain {example}) (:objects {objects})\n"
        f"(:init {' '.join(init)}) (:goal (and <HYPOTHESIS>)))\n"
    )
    (folder / "hyps.dat").write_text("".join(f"{', '.join(goal)}\n" for goal in goals))
    (folder / "obs.dat").write_text("".join(f"{action}\n" for action in observations))
    return folder


def blocks(folder, size, goals=20):
    """Towers of five blocks, and goals of seven atoms."""
    rng = random.Random(size)
    init = ["(handempty)", *(f"(clear b{top})" for top in range(4, size, 5))]
    init += [f"(on b{b} b{b - 1})" if b % 5 else f"(ontable b{b})" for b in range(size)]
    towers = [rng.sample(range(size), 6) for _ in range(goals)]
    atoms = [
        [f"(clear b{t[0]})", f"(ontable b{t[-1]})", *(f"(on b{a} b{b})" for a, b in pairwise(t))]
        for t in towers
    ]
    observations = [f"(stack b{a} b{b})" for a, b in pairwise(towers[0])][::-1]
    objects = " ".join(f"b{b}" for b in range(size)) + " - block"
    return write(folder, "words", objects, init, atoms, observations)


def corridor(folder, length):
    cells = [f"c{cell}" for cell in range(length)]
    init = ["(at c0)", *(f"(open {cell})" for cell in cells)]
    init += [f"(door {a} {b}) (door {b} {a})" for a, b in pairwise(cells)]
    goals = [[f"(at {cells[cell]})"] for cell in (length // 4, length // 2, -1)]
    observations = [f"(walk {a} {b})" for a, b in pairwise(cells)][: length * 3 // 4 : length // 10]
    return write(folder, "doors", " ".join(cells) + " - room", init, goals, observations)
