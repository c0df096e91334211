"""The one error that a user can cause."""


class InputError(ValueError):
    """Bad input. Each fault is a line that says where it is and what is wrong."""

    def __init__(self, *faults: str) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        return "\n".join(self.faults)
