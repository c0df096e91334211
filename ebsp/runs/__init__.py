"""Run many solves and notebooks: the reproduction, batches and the benchmark."""
