"""Grids of runs through papermill."""
