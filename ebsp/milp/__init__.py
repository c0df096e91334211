"""The paper's two models, equations (1)-(31), in cvxpy. `docs/paper.md` maps each one to its function."""
