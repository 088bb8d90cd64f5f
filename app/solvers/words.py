"""Numbers as they read in a summary or a warning."""


def figure(value: float) -> str:
    """Four significant digits, with an exponent only where digits would be unreadable."""
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e15 else f"{value:.4g}"


def percent(share: float) -> str:
    return f"{share:.0%}" if abs(share) >= 0.1 else f"{100 * share:.2g}%"


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"
