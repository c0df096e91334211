"""Run solves and notebooks on all cores, and keep their results."""
