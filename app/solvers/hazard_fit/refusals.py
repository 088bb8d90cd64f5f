"""What the method `likelihood` refuses: records that cannot answer, and fields that clash."""

from collections import defaultdict

import numpy as np

from app.core.wording import figure
from app.solvers.errors import InvalidInput
from app.solvers.hazard_fit.definition import OTHER, POLICY_SPAN, HazardFitDefinition
from app.solvers.hazard_fit.settings import NO_FAILURE, check_failure_ages
from app.solvers.lifetime.costs import MOST_MODES
from app.solvers.long_run_limit.definition import most_slots

_WIDEST_GAP = 1.5  # In intervals. Readings that are further apart cannot price `interval` itself.


def check_life_data(definition: HazardFitDefinition) -> None:
    """Raise `InvalidInput` for the first thing that stands in the way of a fit."""
    failures = _failures_by_mode(definition)
    if not failures and (definition.signals or not definition.needs_no_failure):
        raise InvalidInput(NO_FAILURE, "definition", "lives")
    modes = [name for name in failures if name]
    _check_modes(definition, modes)
    _check_found_later(definition, modes)
    if definition.signals and definition.distribution == "table":
        raise _refusal(
            "A table takes no signals. Leave them out, or choose `auto`.", "distribution"
        )
    if definition.signals and definition.prior and definition.prior.life:
        detail = (
            "With signals there is no one life to have a belief about. Give `prior.shape` alone."
        )
        raise _refusal(detail, "prior", "b10" if definition.prior.b10 else "mean_life")
    oldest_age = definition.oldest_age
    for mode, spans in failures.items():
        after, by = np.array(spans, dtype=float).T
        check_failure_ages(definition, mode, after, by, oldest_age)
    if definition.interval_multiples:
        _check_multiples(definition, definition.interval_multiples)


def _refusal(detail: str, *path: str | int) -> InvalidInput:
    return InvalidInput(detail, "definition", *path)


def _failures_by_mode(definition: HazardFitDefinition) -> dict[str, list[tuple[float, float]]]:
    """The span of each failure that `hazard` is fitted to. With no modes, the name is empty."""
    unnamed = OTHER if any(life.mode for life in definition.lives) else ""
    found, apart = defaultdict(list), definition.repairs_apart
    for life in definition.lives:
        if life.failed:
            found[life.mode or unnamed].append((life.sound_until, life.end_age))
        if life.repairs and not apart:
            found[unnamed] += zip(life.repairs, life.repairs, strict=True)
    return found


def check_priced_modes(definition: HazardFitDefinition) -> None:
    """Refuse a cost for a mode that no failure has."""
    if definition.costs and definition.costs.modes:
        try:
            definition.costs.check_modes([name for name in _failures_by_mode(definition) if name])
        except InvalidInput as error:
            raise _refusal(error.faults[0].detail, *error.faults[0].path) from None


def _check_modes(definition: HazardFitDefinition, modes: list[str]) -> None:
    check_priced_modes(definition)
    if not modes:
        return
    if len(modes) > MOST_MODES:
        detail = f"There are {len(modes):,} failure modes, and the most is {MOST_MODES}."
        raise _refusal(f"{detail} Leave `mode` out of the rare ones, which pools them.", "lives")
    remedy = "Leave it out, or leave `mode` out of the lives."
    if definition.distribution == "table":
        raise _refusal(f"A table is not fitted by failure mode. {remedy}", "distribution")
    if definition.prior:
        raise _refusal(f"One prior cannot describe each failure mode. {remedy}", "prior")
    if definition.distribution == "auto" and definition.signals:
        detail = "Modes that share signals cannot be ranked apart. Name one distribution."
        raise _refusal(detail, "distribution")
    most = most_slots(definition.most_states) // POLICY_SPAN // len(modes)
    if (
        definition.costs
        and definition.interval
        and definition.oldest_age / definition.interval > most
    ):
        detail = f"With this many modes the oldest life may span {most:,} intervals."
        raise _refusal(f"{detail} Give a longer `interval`.", "interval")


def _check_found_later(definition: HazardFitDefinition, modes: list[str]) -> None:
    lives = definition.lives
    first = next((n for n, life in enumerate(lives) if life.sound_until < life.end_age), None)
    if first is None:
        return
    cause = f"The failure of {lives[first].label(first)} was found later (`failed_after`), so"
    if definition.backtest:
        detail = f"{cause} no replay can tell whether a policy would have prevented it."
        raise _refusal(f"{detail} Leave out `backtest`.", "backtest")
    if definition.distribution == "table":
        raise _refusal(f"{cause} it has no place in a table. Choose `auto`.", "distribution")
    if len(modes) > 1:
        detail = f"{cause} it is not known which mode came first. Leave out `mode`."
        raise _refusal(detail, "lives", first, "failed_after")
    check_some_were_sound(definition)


def check_some_were_sound(definition: HazardFitDefinition) -> None:
    """Refuse failures that were all found later, in lives of which none was ever seen to run."""
    lives = definition.lives
    found_later = any(life.sound_until < life.end_age for life in lives)
    if found_later and all(life.sound_until == life.entry_age for life in lives):
        raise _refusal(
            "Every unit had failed by its first inspection, so nothing bounds its life from "
            "below. Add units that were found sound, or give a later `failed_after`.",
            "lives",
        )


def _check_multiples(definition: HazardFitDefinition, multiples: list[int]) -> None:
    costs, interval = definition.costs, definition.interval
    if interval is None:
        raise _refusal("Give the shortest interval, whose multiples are compared.", "interval")
    if not definition.signals:
        raise _refusal("Name the signals that an inspection reads.", "signals")
    if costs is None or costs.inspection is None:
        raise _refusal(
            "To compare intervals, give the cost of one inspection.", "costs", "inspection"
        )
    most = definition.oldest_age / 2 / interval
    for place, multiple in enumerate(multiples):
        if multiple > most * (1 + 1e-12):
            detail = f"This is over half the oldest age. Give multiples up to {int(most):,}."
            raise _refusal(detail, "interval_multiples", place)
    ages = (sorted({each["age"] for each in life.readings}) for life in definition.lives)
    gaps = np.concatenate([np.diff(each) for each in ages])
    if len(gaps) and (usual := float(np.median(gaps))) > _WIDEST_GAP * interval:
        raise _refusal(
            f"Inspections are usually {figure(usual)} apart, so the records cannot price this "
            "interval. Give one near that.",
            "interval",
        )
