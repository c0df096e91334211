"""One finding of the report, in the form that they all take."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Finding:
    """`statement` is one plain sentence, and `detail` a few more. `caveat` says what would overturn it.

    `evidence` names the table or figure that shows it, as `table-table4` or `figure-timing`.
    """

    statement: str
    detail: str
    caveat: str
    evidence: str = ""

    def __str__(self) -> str:
        parts = (
            f"**{self.statement}**",
            self.detail,
            self.caveat and f"*What would overturn it.* {self.caveat}",
        )
        return "\n\n".join(filter(None, parts))
