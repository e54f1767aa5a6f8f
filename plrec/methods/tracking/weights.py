"""The weights of tracking, as `make tune` fits them."""

# Of each feature of a step, in the regimes exact, relaxed and gap.
STEP_WEIGHTS = {
    "expected": (0.72, 0.81, 0.22),
    "useful": (1.05, 1.53, 0.18),
    "needed": (-0.28, 0.33, 0.99),
    "fall": (0.05, 0.54, 0.43),
    "gained": (0.23, 0.61, 0.35),
    "remaining": (-0.06, -0.11, -0.27),
    "optimal": (0.73, 0.0, 0.13),
}
# Of each feature in the log odds that the goal is none of the candidates.
UNLISTED_WEIGHTS = {
    "base": 0.05,
    "completed": -1.14,
    "remaining": 0.21,
    "steps": 0.94,
    "useful": -2.5,
    "fall": -1.57,
}
