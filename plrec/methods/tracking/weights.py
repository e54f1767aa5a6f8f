"""The weights of tracking, as `make tune` fits them."""

# Of each feature of a step, in the regimes exact, relaxed and gap.
STEP_WEIGHTS = {
    "helpful": (0.6, 0.6, 0.3),
    "needed": (0.0, 0.0, 0.0),
    "fall": (0.3, 0.3, 0.3),
    "nearer": (0.1, 0.1, 0.1),
    "gained": (0.7, 0.7, 0.7),
    "lost": (-0.5, -0.5, -0.5),
    "remaining": (-0.2, -0.2, -0.2),
    "optimal": (0.5, 0.0, 0.0),
}
# Of each feature in the log odds that the goal is none of the candidates.
UNLISTED_WEIGHTS = {
    "base": 0.0,
    "completed": 0.0,
    "remaining": 0.0,
    "steps": 0.0,
    "needed": 0.0,
    "fall": 0.0,
    "lost": 0.0,
}
