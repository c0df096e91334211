"""The paper's experiments: their data sets and assumptions, our tables beside its own, and the findings."""
