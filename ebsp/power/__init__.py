"""The night and the load: who charges when, and how hard, so that the day can be repeated."""
