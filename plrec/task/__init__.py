"""The task as data: formulas, their normal form, grounding, costs and states."""
