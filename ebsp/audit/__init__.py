"""Judges a result from the instance alone. It shares no code with the engines."""
