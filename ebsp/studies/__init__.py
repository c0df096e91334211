"""Two studies beyond the paper: when a pause helps, and how much our assumptions matter."""
