"""The night, and the power drawn."""
