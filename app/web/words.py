"""The engineer's words for the names that the API uses.

A name with no entry here reads as itself, with spaces. Messages set such names in backticks, which
is how `in_plain_words` finds them.
"""

import re

from app.web.rounding import with_rounded_times

_TERMS = {
    # Fields
    "assess": "readings to judge",
    "control_limits": "control limits",
    "count_cap": "failures that count",
    "count_factor": "factor for each failure",
    "cv": "spread of quotes",
    "eligible": "eligible from",
    "exposure": "state that prices a stage",
    "fit": "fitted model",
    "grid": "what to vary",
    "h2v2_cost": "cost by the run-on rule",
    "initial": "states of a new unit",
    "lookahead": "look-ahead",
    "method_options": "settings",
    "min_reliability": "reliability floor",
    "missed_list": "missions missed",
    "off": "days off",
    "optimal": "the best policy",
    "options": "settings",
    "p5": "5% fail within",
    "p10": "10% fail within",
    "p50": "half fail within",
    "p90": "90% fail within",
    "p95": "95% fail within",
    "per_age": "rise of the quote with age",
    "start": "unit in service",
    "tau": "weight of workshop time",
    "transition": "chances of moving between states",
    "transition_by_neighbour": "chances of moving, by the worst neighbour's state",
    "unavailable": "days unavailable",
    # Methods
    "anneal": "annealing search",
    "dp": "best limits",
    "ga": "genetic search",
    "h1": "least-regret rule",
    "h2v1": "workshop-first rule",
    "h2v2": "run-on rule",
    "likelihood": "the plain fit",
    "select": "the contest of rules",
    "sensitivity": "what-if",
    # Choices
    "auto": "automatic",
    "failed_repaired": "failed and repaired",
    "failed_replaced": "failed and replaced",
    "gompertz": "Gompertz",
    "kijima1": "Kijima I",
    "kijima2": "Kijima II",
    "loglogistic": "log-logistic",
    "n_policy": "replace at the N-th failure",
    "weibull": "Weibull",
    "weibull3": "three-parameter Weibull",
    "weibull_competing": "two competing Weibulls",
    "weibull_mixture": "mixture of two Weibulls",
}
_PATHS = {
    "costs.downtime": "cost of downtime",
    "costs.failure": "cost of a failure",
    "costs.inspection": "cost of an inspection",
    "costs.missed": "cost of a missed mission",
    "costs.repair": "cost of a repair",
    "costs.replacement": "cost of a replacement",
    "costs.unused_distance": "cost of unused distance",
    "failure_probability_next": "chance of failure before the next inspection",
    "replace_today.control_limits": "limits for a new unit",
}
_SILENT_STEPS = ("definition", "options", "hazard", "condition")

_NAME = r"[a-z][a-z0-9_]*(?:\.[a-z0-9_]+)*"
_PHRASES = [
    (re.compile(pattern), words)
    for pattern, words in {
        r"[Tt]he rule h2v2": "the run-on rule",
        r"(\bfor|\bby|\bwith|\band|,) (anneal|ga|h1|h2v1|h2v2)\b": r"\1 the `\2`",
        r"The id of a `hazard_fit` job": "A fit's result",
        r"No such record is stored as `was` gives it: it may": "This record may",
        r" at /v1/asset-types": " on the type's page",
        r"Post (it|its|the|`)": r"Import \1",
        r"\bpost (it|its|the|`)": r"import \1",
        r": see `(points|missed_list)`": "",
        r"see `cost_curve`": "see the chart of costs",
        r" \(`best_policy`\)": "",
        r" \(`\w+` against `\w+`\)": "",
        r"ISO 8601, or seconds": "Such as 12 hours or 2 days; a bare number is seconds",
        r"PT12H or P2D": "12 hours or 2 days",
        r"\bNull for\b": "Leave it empty for",
        r"(?<![`\w])(failed_replaced|failed_repaired|meter_changed)(?![`\w])": r"`\1`",
        r"\bNull\b": "Empty",
        r"\bnull\b": "empty",
        r"\b\d(\.\d+)?e-\d+%": "under 0.01%",
        # A what-if study names its fields without backticks.
        r"(?<![`\w.])(definition|options)\.([a-z0-9_.]+):": r"`\2`:",
        rf"(?<=[( ])({_NAME}) = (?=-?\d)": r"`\1` = ",
    }.items()
]
_QUOTED = re.compile(r'("[^"]*")')


def term(name: str) -> str:
    """A name or a path of the API in words: `groups.0.load` is "groups 1, load"."""
    path = name.removeprefix("definition.")
    if path in _PATHS:
        return _PATHS[path]
    owner, _, cost = path.rpartition(".costs.")
    if owner and f"costs.{cost}" in _PATHS:
        return f"{_PATHS[f'costs.{cost}']} for {term(owner.removeprefix('models.'))}"
    steps = path.split(".")
    words: list[str] = []
    for step in steps:
        if step.isdecimal() and words:
            words[-1] += _place(words[-1], int(step))
        elif step not in _SILENT_STEPS or step == steps[-1]:
            words.append(_TERMS.get(step, step.replace("_", " ")))
    return ", ".join(words)


def _place(of: str, index: int) -> str:
    """States count from 0, as the results show them. Everything else counts from 1."""
    if of.startswith(("log risk", "states of", "chances of moving")) or "by state" in of:
        return f" (state {index})"
    return f" {index + 1}"


def is_a_name(text: str) -> bool:
    """Whether a text in backticks is a name of ours, and not a formula or a command."""
    return re.fullmatch(_NAME, text) is not None


def in_plain_words(message: str) -> str:
    """A message without the phrases that only a caller of the API would follow.

    What stands in quotation marks is a user's own text, and is left alone.
    """
    pieces = _QUOTED.split(message)
    pieces[::2] = map(with_rounded_times, pieces[::2])
    for pattern, words in _PHRASES:
        pieces[::2] = [pattern.sub(words, piece) for piece in pieces[::2]]
    return "".join(pieces)
