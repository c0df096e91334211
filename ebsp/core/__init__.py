"""The immutable types, the options, the clock and the errors."""
