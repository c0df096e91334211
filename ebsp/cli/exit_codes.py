DONE = 0
FAILED = 1  # `check` or `verify` found a fault, or a notebook failed
BAD_INPUT = 2
NO_SCHEDULE = 3
INTERRUPTED = 130
