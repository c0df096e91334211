"""Branch and price on whole duties. It finds schedules and proves bounds."""
