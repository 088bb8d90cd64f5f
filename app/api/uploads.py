"""A request's body as a file, and the options that say how to read it."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from tempfile import SpooledTemporaryFile
from typing import Any, BinaryIO, Literal, cast

from fastapi import Request
from pydantic import BaseModel, Field, TypeAdapter
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import FormData, UploadFile

from app.core.documents import parse_json
from app.core.errors import Malformed
from app.core.fields import Name, Tag
from app.core.names import LONGEST_NAME
from app.core.validation import located_at
from app.core.wording import printable, suggestion
from app.files.options import AgeCounting, ImportOptions, QualityScheme, Repeats
from app.imports.loading import Loading
from app.records.ingest import OnConflict
from app.solvers.errors import InvalidInput

_IN_MEMORY = 4_000_000
_AS_JSON = ("columns", "constants", "types", "statuses", "tags", "ignore_columns")


def _option(name: str, example: str | None = None) -> Any:
    words = ImportOptions.model_fields[name].description
    return Field(None, description=f"{words} As JSON: `{example}`." if example else words)


class UploadOptions(BaseModel):
    """`ImportOptions` as text, for a query or a form."""

    dry_run: bool = Field(False, description="Store nothing, and show how the file was read.")
    on_conflict: OnConflict = Field(
        "error", description="What to do with another value for a key that has one."
    )
    name: Name | None = Field(
        None, description="What to list the import as. By default, a form's file name."
    )
    profile: Tag | None = Field(None, description="Take the options not given from this profile.")
    save_profile: Tag | None = Field(
        None, description="Once the file is stored, save its options as a profile of this name."
    )
    columns: str | None = _option("columns", '{"asset": "Machine", "time": "Date"}')
    constants: str | None = _option("constants", '{"asset_type": "pump"}')
    types: str | None = _option("types", '{"PM02": "replaced", "PM01": "ignore"}')
    statuses: str | None = _option("statuses", '{"DONE": "finished"}')
    tags: str | None = _option("tags", '{"P101.VIB": "P-101/vibration"}')
    ignore_columns: str | None = _option("ignore_columns", '["Comment"]')
    asset: str | None = _option("asset")
    timezone: str | None = _option("timezone")
    date_order: Literal["dmy", "mdy"] | None = _option("date_order")
    decimal: Literal[".", ","] | None = _option("decimal")
    quality: QualityScheme | None = _option("quality")
    sheet: str | None = _option("sheet")
    encoding: str | None = _option("encoding")
    repeats: Repeats | None = _option("repeats")
    ages: AgeCounting | None = _option("ages")

    def for_loading(self) -> Loading:
        """The options that say what to do with the file once it is read."""
        return Loading(**self.model_dump(exclude=set(ImportOptions.model_fields)))

    def for_reading(self) -> ImportOptions:
        """The options that the file reader takes, with those given as JSON parsed."""
        given = self.model_dump(include=set(ImportOptions.model_fields), exclude_none=True)
        for name in given.keys() & _AS_JSON:
            try:
                given[name] = parse_json(given[name])
            except Malformed as error:
                raise InvalidInput(str(error), "query", name) from None
        with located_at("query"):
            return ImportOptions.model_validate(given)


def _inlined(schema: dict[str, Any]) -> dict[str, Any]:
    """A model's schema, with the models of its lists written out in place."""
    models = schema.pop("$defs", {})
    for described in schema["properties"].values():
        if reference := described.get("items", {}).get("$ref"):
            described["items"] = models[reference.rpartition("/")[2]]
    return schema


def request_body(item: type[BaseModel], example: dict[str, Any]) -> dict[str, Any]:
    """The OpenAPI description of a body of records."""
    file = {"type": "string", "format": "binary"}
    fields = {name: {"type": "string"} for name in UploadOptions.model_fields}
    form = {"type": "object", "properties": {"file": file} | fields, "required": ["file"]}
    items = {"type": "array", "items": _inlined(TypeAdapter(item).json_schema())}
    for described in items["items"]["properties"].values():  # type: ignore[index]
        described.pop("title", None)
    return {
        "required": True,
        "description": "A file is judged by its content, so CSV or a workbook may also be sent "
        "under its own media type, such as `text/csv`.",
        "content": {
            "application/json": {"schema": items, "example": [example]},
            "application/octet-stream": {"schema": file},
            "multipart/form-data": {"schema": form},
        },
    }


def _as_parameters() -> list[dict[str, Any]]:
    return [
        {"name": name, "in": "query", "required": False, "schema": schema}
        | {"description": schema["description"]}
        for name, schema in UploadOptions.model_json_schema()["properties"].items()
    ]


PARAMETERS = _as_parameters()
"""The OpenAPI description of the query. FastAPI would take longer to read it than a small body."""


def _stray_field(name: str) -> InvalidInput:
    """The refusal of a form's text field that is no option."""
    if name == "file":
        return InvalidInput("Send this as a file: `-F file=@name.csv`.", name)
    hint = suggestion(name, list(UploadOptions.model_fields))
    return InvalidInput(f"There is no such field. {hint}", printable(name))


@asynccontextmanager
async def uploaded(request: Request) -> AsyncIterator[tuple[BinaryIO, ImportOptions, Loading]]:
    """The file, which is judged by its content, and the options of the query and any form."""
    with located_at("query"):
        query = UploadOptions.model_validate(dict(request.query_params))
    if not request.headers.get("content-type", "").lower().startswith("multipart/form-data"):
        reading = query.for_reading()  # A bad option is refused before a large body is sent.
        with SpooledTemporaryFile(_IN_MEMORY) as file:
            async for chunk in request.stream():
                if file.tell() + len(chunk) > _IN_MEMORY:
                    await run_in_threadpool(file.write, chunk)
                else:
                    file.write(chunk)
            yield cast(BinaryIO, file), reading, query.for_loading()
        return
    async with request.form(max_files=20, max_fields=30, max_part_size=_IN_MEMORY) as form:
        sent, options = await _read_form(form, query)
        yield sent, options.for_reading(), options.for_loading()


async def _read_form(form: FormData, query: UploadOptions) -> tuple[BinaryIO, UploadOptions]:
    """A form's one file, and its options together with those of the query."""
    options, files = query.model_dump(exclude_defaults=True), []
    for name, part in form.multi_items():
        if name in UploadOptions.model_fields:
            if name in options:
                raise InvalidInput("Give this option once.", "query", name)
            if isinstance(part, UploadFile):
                options[name] = await part.read(_IN_MEMORY)
            elif part:  # A form's empty field is one that was not filled in.
                options[name] = part
        elif isinstance(part, UploadFile):
            files.append(part)
        else:
            raise _stray_field(name)
    if len(files) != 1:
        raise InvalidInput("Send one file, in the field `file`.", "file")
    options.setdefault(
        "name", printable(files[0].filename or "", LONGEST_NAME)[:LONGEST_NAME] or None
    )
    with located_at("query"):
        return files[0].file, UploadOptions.model_validate(options)
