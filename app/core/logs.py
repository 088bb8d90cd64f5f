"""Structured logs on standard error: JSON lines, or text on a terminal."""

import logging
import sys

import structlog

from app.core.settings import Settings


def configure_logs(settings: Settings) -> None:
    """Send this process's logs, and its libraries' warnings, to standard error."""
    shared: list[structlog.typing.Processor] = [
        structlog.contextvars.merge_contextvars,
        structlog.stdlib.add_log_level,
        structlog.processors.TimeStamper(fmt="iso", utc=True),
    ]
    renderers: list[structlog.typing.Processor]
    if settings.log_format == "text" or (settings.log_format == "auto" and sys.stderr.isatty()):
        # Values are quoted, so a user's text cannot forge a line or move the cursor.
        plain = structlog.dev.plain_traceback
        renderers = [structlog.dev.ConsoleRenderer(repr_native_str=True, exception_formatter=plain)]
    else:
        renderers = [structlog.processors.format_exc_info, structlog.processors.JSONRenderer()]
    formatter = structlog.stdlib.ProcessorFormatter
    handler = logging.StreamHandler()
    handler.setFormatter(
        formatter(
            foreign_pre_chain=shared, processors=[formatter.remove_processors_meta, *renderers]
        )
    )
    # Libraries speak only of trouble; httpx would log callback URLs, which may hold a token.
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    for package in ("app", "workers"):
        logging.getLogger(package).setLevel(settings.log_level.upper())
    structlog.configure(
        processors=[structlog.stdlib.filter_by_level, *shared, formatter.wrap_for_formatter],
        logger_factory=structlog.stdlib.LoggerFactory(),
    )
