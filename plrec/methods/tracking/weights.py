"""The weights of tracking, as `make tune` fits them."""

# Of each feature of a step, in the regimes exact, relaxed and gap.
STEP_WEIGHTS = {
    "expected": (0.71, 0.87, 0.24),
    "useful": (1.06, 1.48, 0.31),
    "needed": (-0.27, 0.37, 0.93),
    "fall": (0.05, 0.52, 0.35),
    "gained": (0.21, 0.63, 0.28),
    "remaining": (-0.07, -0.1, -0.24),
    "optimal": (0.75, 0.0, 0.16),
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
