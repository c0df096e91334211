"""Read and write instance folders, schedules and results."""
