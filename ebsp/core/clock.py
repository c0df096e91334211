"""Times of day. They are minutes after midnight, and count to the second."""

DAY_MIN = 1440


def to_seconds(minutes: float) -> int:
    return round(minutes * 60)


def clock(minutes: float) -> str:
    """`HH:MM`, with seconds only where there are any. Hours run past 24."""
    total = to_seconds(minutes)
    hours, rest = divmod(abs(total), 3600)
    text = f"{'-' if total < 0 else ''}{hours:02d}:{rest // 60:02d}"
    return f"{text}:{rest % 60:02d}" if rest % 60 else text
