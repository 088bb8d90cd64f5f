"""`wearplan fit`: from files and two costs to the advice. It imports what it needs when it runs."""

from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated, Any

import typer

from app.cli import file_options as flags
from app.cli.answering import answer, check_place_of_report
from app.core.settings import Settings
from app.core.time import using_zone
from app.solvers.errors import Fault, InvalidInput

if TYPE_CHECKING:
    from app.solvers.kind import Problem
    from app.store.context import Context

_FLAGS = {"replacement", "failure", "repair", "signals", "interval", "observed_from", "age_unit"}
_STEPS_IN_A_LIFE = 200


def _option(words: str, *names: str, **more: Any) -> Any:
    return typer.Option(*names, help=words, show_default=False, **more)


def fit_command(
    read_settings: Callable[[], Settings], open_context: Callable[[Settings], "Context"]
) -> Callable[..., None]:
    """The `fit` command. It works in a database of its own, which it deletes afterwards."""

    @flags.with_file_flags
    def fit(
        files: flags.Files,
        replacement: Annotated[float, _option("The cost of a planned replacement.")],
        failure: Annotated[float | None, _option("The whole cost of a failure.")] = None,
        repair: Annotated[float | None, _option("Or of a failure that is repaired.")] = None,
        report: Annotated[
            Path, typer.Option(metavar="FILE.html", dir_okay=False, help="Where to write it.")
        ] = Path("wearplan-report.html"),
        as_json: Annotated[bool, _option("Print the result as JSON.", "--json")] = False,
        asset_type: Annotated[str | None, _option("The type to fit, if there are several.")] = None,
        age_unit: Annotated[str | None, _option("Of the ages: days, hours, cycles...")] = None,
        signals: Annotated[
            list[str] | None, _option("A signal to try. By default all.", "--signal")
        ] = None,
        interval: Annotated[float | None, _option("The age between inspections.")] = None,
        observed_from: Annotated[str | None, _option("When failures began to be logged.")] = None,
        **file_flags: str | None,
    ) -> None:
        """Say when to replace, from events, readings or lives and two costs, with no server."""
        from app.cli.fit_files import load_files

        costs = _given(replacement=replacement, failure=failure, repair=repair)
        definition = _given(signals=signals, interval=interval, observed_from=observed_from)
        if len(costs) < 2:
            raise InvalidInput("Give --failure or --repair, beside --replacement.")
        check_place_of_report(report, (path.stat() for path in files))
        options = flags.file_options(file_flags)
        with TemporaryDirectory(prefix="wearplan-") as folder:
            apart = {"data_dir": Path(folder), "database_url": None, "broker_url": None}
            settings = read_settings().model_copy(update=apart | {"log_level": "warning"})
            context = open_context(settings)
            with closing(context.database), using_zone(settings.zone):
                name, warnings = load_files(context, files, options, asset_type, age_unit)
                problem = _problem(
                    context, definition | {"asset_type": name, "costs": costs}, warnings
                )
        answer(problem, settings, report, as_json, warnings=warnings)

    return fit


def _given(**values: object) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def _fine_interval(problem: "Problem") -> float | None:
    """The step for a classical fit's advice, where no inspections and no flag have set one.

    Lives with counts, or found failed, take that fit, which uses its costs only with an interval.
    """
    from app.solvers.hazard_fit.definition import HazardFitDefinition

    given = problem.definition
    assert isinstance(given, HazardFitDefinition)
    inspected = any(reading["age"] for life in given.lives for reading in life.readings)
    if problem.method.name != "likelihood" or given.interval or inspected:
        return None
    return float(f"{max(life.end_age for life in given.lives) / _STEPS_IN_A_LIFE:.1g}")


def _problem(context: "Context", definition: dict[str, Any], warnings: list[str]) -> "Problem":
    """The fit's problem. A refusal names the flag at fault, and no place in a job's body."""
    from app.jobs.standalone import problem_on_records

    try:
        said: list[str] = []
        problem = problem_on_records(context, "hazard_fit", definition, said)
        if interval := _fine_interval(problem):
            return _problem(context, definition | {"interval": interval}, warnings)
        warnings += said
        return problem
    except InvalidInput as error:
        faults = []
        for fault in error.faults:
            named = [
                str(step).replace("signals", "signal") for step in fault.path if step in _FLAGS
            ]
            detail = fault.detail.removesuffix(" See /v1/data-quality.")
            faults.append(Fault(tuple(map(flags.flag, named[-1:])), detail))
        raise InvalidInput.of(faults) from None
