"""The fast exact engine. `docs/method.md` explains its stages and why its bounds are valid."""
