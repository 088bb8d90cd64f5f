"""The `wearplan` command. Each command imports what it needs, so that all start quickly."""

import json
import math
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer
from pydantic import ValidationError

from app import __version__
from app.audit.actor import Actor, act_as
from app.cli.answering import answer, check_place_of_report
from app.cli.fit import fit_command
from app.cli.records import import_command, write_sample
from app.cli.terminal import errors, out, plain, print_table
from app.core.errors import Refusal
from app.core.logs import configure_logs
from app.core.settings import Settings
from app.core.validation import faults_in
from app.core.wording import suggestion
from app.solvers.errors import Fault, InvalidInput

if TYPE_CHECKING:
    from app.store.context import Context

cli = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
keys_cli = typer.Typer(no_args_is_help=True, help="Create, list and revoke API keys.")
cli.add_typer(keys_cli, name="keys")


def _fail(*lines: object) -> NoReturn:
    for line in lines:
        errors.print(f"Error: {plain(line)}", style="red", soft_wrap=True)
    sys.exit(1)


def _settings() -> Settings:
    try:
        return Settings()
    except ValidationError as error:
        _fail(*(_by_variable(fault) for fault in faults_in(error.errors())))


def _by_variable(fault: Fault) -> str:
    """A fault in the settings, under the name of its environment variable if it has one."""
    if not fault.path:
        return str(fault)
    return f"WEARPLAN_{str(fault.path[0]).upper()}: {fault.detail}"


def _open(settings: Settings | None = None, patience_seconds: float = 5) -> "Context":
    from app.operations.runtime import open_migrated

    settings = settings or _settings()
    configure_logs(settings)
    return open_migrated(settings, patience_seconds)


def _show_version(asked: bool) -> None:
    if asked:
        print(__version__)
        raise typer.Exit


@cli.callback()
def options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """When to replace, repair and schedule equipment. Settings are WEARPLAN_* variables."""
    act_as(Actor("command"))


@cli.command()
def serve(
    host: Annotated[str, typer.Option(help="Any but loopback needs a key.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes a free one.")] = 8000,
    demo: Annotated[
        bool, typer.Option("--demo", help="Use a separate database with a sample plant.")
    ] = False,
) -> None:
    """Migrate the database, then serve the API and the pages."""
    from app import server
    from app.cli.demo import demo_settings, run_demo

    def on_ready(address: str) -> None:
        if demo:
            out.print(f"Starting at {address}")
            run_demo(address)
        print(
            f"Wearplan is at {address} and its API at {address}/docs. Ctrl-C stops it.", flush=True
        )

    settings = demo_settings(_settings()) if demo else _settings()
    server.serve(_open(settings, math.inf), host, port, on_ready)


@cli.command()
def worker(
    check: Annotated[
        bool, typer.Option("--check", help="Only check that the database and broker answer.")
    ] = False,
) -> None:
    """Run jobs from Redis, in WEARPLAN_WORKERS Celery processes."""
    from app.jobs.supervisor import Supervisor
    from app.operations.runtime import Runtime
    from app.store.context import Context

    settings = _settings()
    if not settings.broker_url or not settings.workers:
        _fail(
            "A worker needs WEARPLAN_BROKER_URL (Redis), WEARPLAN_DATABASE_URL (PostgreSQL) and "
            "WEARPLAN_WORKERS above 0. With no broker, `wearplan serve` runs jobs itself."
        )
    if check:
        if Runtime(Context.open(settings)).readiness().broker != "up":
            _fail("Redis does not answer at WEARPLAN_BROKER_URL.")
        return
    supervisor = Supervisor(_open(settings, math.inf), "celery")
    stopping = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stopping.set())
    supervisor.start()
    while not stopping.is_set():
        supervisor.replace_dead()
        time.sleep(0.1)
    supervisor.stop()


@cli.command()
def solve(
    file: Annotated[typer.FileBinaryRead, typer.Argument(help="A job body; - is standard input.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
    report: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE.html", dir_okay=False, help="Also write the result's page, as one file."
        ),
    ] = None,
) -> None:
    """Solve a job body with no server."""
    from app.core.documents import parse_json
    from app.jobs.standalone import standalone_problem

    settings = _settings()
    body = parse_json(file.read())
    problem = standalone_problem(body)
    if report:
        check_place_of_report(report, [os.fstat(file.fileno())])
    answer(problem, settings, report, as_json, name=body.get("name"))


@cli.command()
def example(
    kind: Annotated[str | None, typer.Argument(help="Leave it out to list the kinds.")] = None,
    method: Annotated[str | None, typer.Argument(help="By default the kind's first.")] = None,
) -> None:
    """Print a job body to start from."""
    from app.solvers.registry import KINDS, find_kind

    if kind is not None:
        print(json.dumps(find_kind(kind).example_job(method), indent=2))
        return
    rows = [
        (each.name, each.question, ", ".join(known.name for known in each.methods))
        for each in KINDS.values()
    ]
    print_table(["kind", "answers", "methods"], rows)


cli.command("fit")(fit_command(_settings, _open))
cli.command("import")(import_command(_open))
cli.command("sample")(write_sample)


@cli.command()
def migrate() -> None:
    """Bring the database's schema up to date."""
    out.print(f"The database ({_open().database.version()}) is up to date.")


@cli.command()
def backup(target: Annotated[Path, typer.Argument(help="A file that does not exist.")]) -> None:
    """Copy the SQLite database safely, also while it is in use."""
    from app.operations.backup import back_up

    back_up(_settings(), target)
    out.print(f"Copied to {plain(target)}.", soft_wrap=True)


@cli.command("compile")
def compile_kernels() -> None:
    """Compile every solver now, so that no first job has to."""
    raise typer.Exit(subprocess.call([sys.executable, "-P", "-m", "workers.precompile"]))


@keys_cli.command("create")
def create_key(
    name: Annotated[str, typer.Argument(help="Who or what will use it.")] = "unnamed",
    scope: Annotated[
        list[str] | None,
        typer.Option(
            help="read, ingest, solve or admin; repeat it or use commas. [default: admin]"
        ),
    ] = None,
) -> None:
    """Make a key and print it, once. From then on every request needs a key."""
    from app.operations import keys

    asked = ",".join(scope or ["admin"]).replace(" ", "").split(",")
    if unknown := [each for each in asked if each not in keys.SCOPES]:
        _fail(f'There is no scope "{unknown[0]}". {suggestion(unknown[0], keys.SCOPES)}')
    key, token = keys.create(_open(), name, [each for each in keys.SCOPES if each in asked])
    errors.print(f"Key {key.id} ({', '.join(key.scopes)}). It is not stored, so keep it now:")
    print(token)


@keys_cli.command("list")
def list_keys() -> None:
    """List the keys, without their secrets."""
    from app.operations import keys

    rows = [
        (key.id, key.name, ", ".join(key.scopes), key.created_at, key.revoked_at)
        for key in keys.listing(_open())
    ]
    print_table(["id", "name", "scopes", "created", "revoked"], rows, most_rows=len(rows))


@keys_cli.command("revoke")
def revoke_key(key_id: Annotated[str, typer.Argument(metavar="ID")]) -> None:
    """Refuse a key from now on."""
    from app.operations import keys

    keys.revoke(_open(), key_id)
    out.print("Revoked.")


def main() -> None:
    """Run the command, and turn each expected error into a plain message and exit status 1."""
    from app.store.database import UNAVAILABLE, reason, why_unwritable
    from app.store.schema import NewerDatabase

    try:
        cli()
    except InvalidInput as error:
        _fail(*error.faults)
    except UNAVAILABLE as error:
        _fail(
            f"The database cannot be used: {reason(error)}", *filter(None, [why_unwritable(error)])
        )
    except (Refusal, NewerDatabase, OSError) as error:
        _fail(error)
