"""The weights of tracking, as `make tune` fits them."""

# Of each feature of a step, in the regimes exact, relaxed and gap.
STEP_WEIGHTS = {
    "helpful": (0.53, 0.72, -0.07),
    "needed": (0.13, 0.53, 1.68),
    "fall": (0.17, 0.39, 0.46),
    "nearer": (0.22, 0.23, 0.06),
    "gained": (0.05, 0.41, 0.12),
    "lost": (0.32, -0.07, 0.35),
    "remaining": (0.04, 0.08, -0.18),
    "optimal": (0.77, 0.0, 0.22),
}
# Of each feature in the log odds that the goal is none of the candidates.
UNLISTED_WEIGHTS = {
    "base": 0.15,
    "completed": -1.11,
    "remaining": 0.19,
    "steps": 0.65,
    "needed": -1.66,
    "fall": -1.67,
    "lost": -0.09,
}
