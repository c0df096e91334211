"""Whole runs: the reproduction of the paper, and batches."""
