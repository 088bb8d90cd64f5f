"""`wearplan fit`: from files and two costs to the advice. It imports what it needs when it runs."""

import signal
from collections.abc import Callable, Sequence
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated, Any

import typer

from app.cli import file_options as flags
from app.cli.terminal import errors, plain, print_result, progress_bar
from app.core.settings import Settings
from app.core.time import using_zone
from app.solvers.errors import Fault, InvalidInput

if TYPE_CHECKING:
    from app.solvers.kind import Problem
    from app.store.context import Context

_FLAGS = {"replacement", "failure", "repair", "signals", "interval", "observed_from", "age_unit"}


def _option(words: str, *names: str, **more: Any) -> Any:
    return typer.Option(*names, help=words, show_default=False, **more)


def fit_command(
    read_settings: Callable[[], Settings], open_context: Callable[[Settings], "Context"]
) -> Callable[..., None]:
    """The `fit` command. It works in a database of its own, which it deletes afterwards."""

    def fit(
        command: typer.Context,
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
        asset: flags.Asset = None,
        columns: flags.Columns = None,
        constants: flags.Constants = None,
        types: flags.Types = None,
        statuses: flags.Statuses = None,
        tags: flags.Tags = None,
        ignore_columns: flags.IgnoreColumns = None,
        timezone: flags.Timezone = None,
        date_order: flags.DateOrder = None,
        decimal: flags.Decimal = None,
        quality: flags.Quality = None,
        sheet: flags.Sheet = None,
        encoding: flags.Encoding = None,
        repeats: flags.Repeats = None,
        ages: flags.Ages = None,
    ) -> None:
        """Say when to replace, from events, readings or lives and two costs, with no server."""
        from app.cli.fit_files import load_files

        costs = _given(replacement=replacement, failure=failure, repair=repair)
        definition = _given(signals=signals, interval=interval, observed_from=observed_from)
        if len(costs) < 2:
            raise InvalidInput("Give --failure or --repair, beside --replacement.")
        _check_place(report, files)
        options = flags.file_options(command.params)
        with TemporaryDirectory(prefix="wearplan-") as folder:
            apart = {"data_dir": Path(folder), "database_url": None, "broker_url": None}
            settings = read_settings().model_copy(update=apart | {"log_level": "warning"})
            context = open_context(settings)
            with closing(context.database), using_zone(settings.zone):
                name, warnings = load_files(context, files, options, asset_type, age_unit)
                problem = _problem(
                    context, definition | {"asset_type": name, "costs": costs}, warnings
                )
        _advise(problem, warnings, settings, report, as_json)

    return fit


def _given(**values: object) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def _check_place(report: Path, files: Sequence[Path]) -> None:
    if not report.parent.is_dir():
        raise InvalidInput(f"There is no folder {report.parent}. Choose another.", "--report")
    if report.exists() and any(report.samefile(path) for path in files):
        raise InvalidInput(f"This would overwrite {report}. Give another name.", "--report")


def _problem(context: "Context", definition: dict[str, Any], warnings: list[str]) -> "Problem":
    """The fit's problem. A refusal names the flag at fault, and no place in a job's body."""
    from app.jobs.standalone import problem_on_records

    try:
        return problem_on_records(context, "hazard_fit", definition, warnings)
    except InvalidInput as error:
        faults = []
        for fault in error.faults:
            named = [
                str(step).replace("signals", "signal") for step in fault.path if step in _FLAGS
            ]
            detail = fault.detail.removesuffix(" See /v1/data-quality.")
            faults.append(Fault(tuple(map(flags.flag, named[-1:])), detail))
        raise InvalidInput.of(faults) from None


def _advise(
    problem: "Problem", warnings: list[str], settings: Settings, report: Path, as_json: bool
) -> None:
    """Solve, write the report, and print the result."""
    from app.core.progress import Progress
    from app.web.report import report_html

    # Python's own handler would wait for the running kernel to return.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    with progress_bar("Fitting") as advance:
        result = problem.solve(Progress(advance, threads=settings.threads_in_a_command))
    result = result.model_copy(update={"warnings": [*warnings, *result.warnings]})
    report.write_text(report_html(problem, result), encoding="utf-8")
    errors.print(f"The report is in {plain(report)}.", soft_wrap=True)
    if as_json:
        print(result.model_dump_json(indent=2, ensure_ascii=True))
    else:
        print_result(result)
