"""Print to a console of any encoding."""

import codecs
import io
import sys

_HANDLER = "ebsp-console"
_OUR_SIGNS = str.maketrans(
    {"–": "-", "—": "-", "−": "-", "×": "x", "≥": ">=", "≤": "<=", "→": "->", "…": "..."}
)


def tolerate_any_text() -> None:
    """A letter that the console lacks shows as an escape, such as `\\u010d`, so two ids never look alike."""
    codecs.register_error(_HANDLER, _spelled_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_HANDLER)


def _spelled_out(error: UnicodeError) -> tuple[str | bytes, int]:
    if not isinstance(error, UnicodeEncodeError):  # The stream may be one that is also read.
        return codecs.backslashreplace_errors(error)
    text = error.object[error.start : error.end].translate(_OUR_SIGNS)
    return text.encode("ascii", "backslashreplace").decode(), error.end
