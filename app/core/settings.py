"""Settings, read from `WEARPLAN_*` environment variables."""

import base64
import binascii
import os
import re
from pathlib import Path
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo

from loky import cpu_count
from platformdirs import user_data_path
from pydantic import Field, field_validator, model_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from app.core.time import DAY, SECOND
from app.core.zones import ZoneName

_CORES = cpu_count()  # Those that affinity and a container's quota leave to this process.

Seconds = Annotated[float, Field(gt=0, le=30 * DAY // SECOND)]


class Settings(BaseSettings):
    """Every setting, with its default. docs/operations.md says what each does."""

    model_config = SettingsConfigDict(env_prefix="WEARPLAN_", env_ignore_empty=True, frozen=True)

    data_dir: Path = Field(default_factory=lambda: user_data_path("wearplan", appauthor=False))
    database_url: str | None = Field(default=None, repr=False)
    broker_url: str | None = Field(default=None, repr=False)
    public_url: str = ""
    currency: Annotated[str, Field(max_length=20)] = ""
    timezone: ZoneName = "UTC"

    workers: int = Field(default=min(max(_CORES, 2), 4), ge=0, le=256)
    solver_threads: int | None = Field(default=None, ge=1, le=256)
    precompile: bool = True
    job_time_limit_seconds: Seconds = 3600
    job_memory_limit_mb: int = Field(default=4096, ge=1)
    # Longer than SQLite's busy timeout, so that one long write cannot cost a worker its claim.
    lease_seconds: Seconds = 45
    resend_seconds: Seconds = 15
    shutdown_seconds: float = Field(default=8, ge=0)

    max_body_mb: int = Field(default=256, ge=1)
    max_queued_jobs: int = Field(default=10_000, ge=1)
    retention_days: float | None = Field(default=None, gt=0, le=100_000)
    raw_readings_days: float | None = Field(default=None, ge=1, le=100_000)

    callback_hosts: Annotated[tuple[str, ...], NoDecode] = ()
    callback_secret: str | None = Field(default=None, repr=False)
    callback_timeout_seconds: Seconds = 20
    callback_retry_seconds: Seconds = 5

    mqtt_url: str | None = Field(default=None, repr=False)
    mqtt_topics: str = ""
    mqtt_client_id: str | None = None
    mqtt_ca_file: Path | None = None
    mqtt_cert_file: Path | None = None
    mqtt_rebirth: bool = False

    log_level: Literal["debug", "info", "warning", "error"] = "info"
    log_format: Literal["auto", "json", "text"] = "auto"

    @field_validator("callback_hosts", mode="before")
    @classmethod
    def _split_hosts(cls, hosts: str | tuple[str, ...]) -> tuple[str, ...]:
        listed = hosts.replace(",", " ").split() if isinstance(hosts, str) else hosts
        if any("/" in host or '"' in host for host in listed):
            raise ValueError("list hosts with commas, not URLs: cmms.example.com,10.0.0.5:8443")
        return tuple(host.lower() for host in listed)

    @field_validator("callback_secret")
    @classmethod
    def _check_secret(cls, secret: str | None) -> str | None:
        if secret is not None:
            try:
                key = base64.b64decode(secret.removeprefix("whsec_"), validate=True)
            except binascii.Error:
                key = b""
            if len(key) < 24:
                raise ValueError("give whsec_ and the base64 of 24 or more random bytes")
        return secret

    @field_validator("database_url")
    @classmethod
    def _check_database(cls, url: str | None) -> str | None:
        if url and url.startswith("postgres://"):
            return url.replace("postgres", "postgresql", 1)
        if url and not url.startswith(("sqlite:///", "postgresql://", "postgresql+psycopg://")):
            raise ValueError("give postgresql://USER:PASSWORD@HOST/NAME or sqlite:///PATH")
        return url

    @field_validator("mqtt_url")
    @classmethod
    def _check_mqtt(cls, url: str | None) -> str | None:
        if url and not re.fullmatch(r"mqtts?://([^/?#]*@)?([\w.-]+|\[[\w:]+\])(:\d{1,5})?/?", url):
            raise ValueError("give mqtts://USER:PASSWORD@HOST:PORT or mqtt://…, percent-encoded")
        return url

    @field_validator("log_level", "log_format", mode="before")
    @classmethod
    def _any_case(cls, word: str) -> str:
        return word.lower()

    @model_validator(mode="after")
    def _check_broker(self) -> Self:
        if self.broker_url and not self.broker_url.startswith(("redis://", "rediss://")):
            raise ValueError("WEARPLAN_BROKER_URL must be redis://HOST:PORT/NUMBER or rediss://…")
        if self.broker_url and not self.database.startswith("postgresql"):
            raise ValueError("WEARPLAN_BROKER_URL needs a PostgreSQL WEARPLAN_DATABASE_URL")
        return self

    @property
    def database(self) -> str:
        """The database's URL: the one that is set, or else a SQLite file in the data folder."""
        return self.database_url or f"sqlite:///{self.data_dir.absolute() / 'wearplan.db'}"

    @property
    def zone(self) -> ZoneInfo:
        """The plant's time zone: that of the pages, and of times that come with no offset."""
        return ZoneInfo(self.timezone)

    @property
    def threads_in_a_worker(self) -> int:
        """By default a quarter of the cores, so that four workers do not crowd each other."""
        return self.solver_threads or min(max(_CORES // 4, 1), 4)

    @property
    def threads_in_a_command(self) -> int:
        """Those of a command that solves with no server, and so has the cores to itself."""
        return self.solver_threads or min(_CORES, 4)

    def environment(self) -> dict[str, str]:
        """The environment in which a child process reads these same settings."""
        values = self.model_dump() | {"callback_hosts": ",".join(self.callback_hosts)}
        return dict(os.environ) | {
            f"WEARPLAN_{name.upper()}": "" if value is None else str(value)
            for name, value in values.items()
        }
