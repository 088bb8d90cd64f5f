"""Profiles: the answers to a file's questions, saved under a name for the next of its shape."""

import json
from collections.abc import Iterable
from datetime import datetime
from typing import Annotated, Any

from pydantic import Field
from sqlalchemy import Connection

from app.audit import service as audit
from app.core.errors import NotFound
from app.core.fields import Input, Output, Tag
from app.core.names import name_key
from app.core.paging import Page, Paging, cursor_of, page_of, position
from app.core.time import from_microseconds
from app.files.options import ImportOptions
from app.files.records import Contents
from app.history import clock
from app.store import profiles
from app.store.context import Context
from app.store.profiles import ProfileRow


class ImportProfileRequest(Input):
    """Options to save under a name. They take the place of any that have it."""

    name: Tag
    """What to call it, such as `SAP orders`."""
    options: ImportOptions
    """How to read such a file."""
    holds: Contents | None = None
    """What such a file holds."""
    headers: Annotated[list[str], Field(max_length=2000)] = Field(default_factory=list)
    """It is offered for files with these headers, as a dry run's `file.heads` lists them."""


class ImportProfile(Output):
    """Saved options for files of one shape."""

    name: str
    """Give this as an upload's `profile`."""
    options: dict[str, Any]
    """The options that were given."""
    holds: Contents | None
    """What such a file holds."""
    headers: list[str]
    """It is offered for files with these headers, in any order."""
    created_at: datetime
    """When it was last saved."""

    def fits(self, headers: Iterable[str]) -> bool:
        """Whether a file with these headers is of its shape."""
        return bool(self.headers) and _shape(headers) == _shape(self.headers)

    def beneath(self, options: ImportOptions) -> ImportOptions:
        """Its options, but for those that are given. Maps and lists add to its own."""
        joint = dict(self.options)
        for name, value in _given(options).items():
            if isinstance(value, dict):
                joint[name] = joint.get(name, {}) | value
            elif isinstance(value, list):
                joint[name] = list(dict.fromkeys([*joint.get(name, []), *value]))
            else:
                joint[name] = value
        return ImportOptions.model_validate(joint)


def _shape(headers: Iterable[str]) -> set[str]:
    return {name_key(header) for header in headers if header}


def _given(options: ImportOptions) -> dict[str, Any]:
    fields = set(ImportOptions.model_fields)
    return options.model_dump(mode="json", include=fields, exclude_defaults=True)


def _profile(row: ProfileRow) -> ImportProfile:
    parsed = {"headers": json.loads(row.headers), "options": json.loads(row.options)}
    return ImportProfile.model_validate(row._asdict() | parsed)


def _existing(connection: Connection, name: str) -> ImportProfile:
    if row := profiles.find(connection, name):
        return _profile(row)
    raise NotFound("import profile", name)


def save(context: Context, request: ImportProfileRequest) -> ImportProfile:
    """Save a profile, in place of any that has its name."""
    texts = json.dumps(request.headers), json.dumps(_given(request.options))
    with context.database.writing() as connection:
        old = profiles.find(connection, request.name)
        now = from_microseconds(clock.now(connection))
        row = ProfileRow(request.name, request.holds, *texts, now)
        profiles.put(connection, row)
        if old is None or old[:-1] != row[:-1]:
            states = old and _profile(old), _profile(row)
            audit.record(connection, audit.Change("import_profile.saved", row.name, *states))
    return _profile(row)


def get(context: Context, name: str) -> ImportProfile:
    """One profile."""
    with context.database.reading() as connection:
        return _existing(connection, name)


def every(context: Context) -> list[ImportProfile]:
    """Every profile, in order of name."""
    with context.database.reading() as connection:
        return [_profile(row) for row in profiles.every(connection)]


def listing(context: Context, paging: Paging) -> Page[ImportProfile]:
    """In order of name."""
    (start,) = position(paging, str) or ("",)
    rest = [each for each in every(context) if each.name >= start]
    following = cursor_of([rest[paging.limit].name]) if len(rest) > paging.limit else None
    return page_of(rest[: paging.limit], following)


def offered(context: Context, headers: Iterable[str]) -> list[ImportProfile]:
    """The profiles for a file with these headers."""
    own = list(headers)
    return [each for each in every(context) if each.fits(own)] if own else []


def delete(context: Context, name: str) -> None:
    """Delete a profile. Imports that used it stay as they are."""
    with context.database.writing() as connection:
        before = _existing(connection, name)
        profiles.remove(connection, name)
        audit.record(connection, audit.Change("import_profile.deleted", before.name, before))
