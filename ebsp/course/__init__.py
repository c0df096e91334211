"""Helpers for the notebooks in `notebooks/course/`. `docs/course.md` describes the course."""
