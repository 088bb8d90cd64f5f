"""Why a request or a job was refused, and its form as an RFC 9457 problem document."""

import re
from collections.abc import Mapping, Sequence
from typing import ClassVar
from urllib.parse import quote

from pydantic import Field

from app.core.fields import Output
from app.core.wording import printable, quoted
from app.solvers.errors import Fault, InvalidInput


class ProblemFault(Output):
    """One fault in a request, and where it is."""

    detail: str
    """What is wrong, and the fix."""
    pointer: str
    """The place in the body (`#/definition/costs/repair`), or a parameter (`#/query/limit`)."""


class FileProblem(Output):
    """Where a file could not be read, and what would resolve that."""

    row: int | None
    """Counted from 1."""
    column: str | None
    """The column's header."""
    option: str | None
    """The option to give, such as `date_order` or `columns.time`."""
    choices: list[str]
    """The values that it can take, or that each of `unmapped` can map to."""
    unmapped: dict[str, int]
    """The keys that it lacks, each with its count of rows."""
    profiles: list[str] = Field(default_factory=list)
    """The saved profiles for files with these headers. Give one as `profile` to apply it."""


class ProblemDocument(Output):
    """An error, after RFC 9457."""

    type: str
    """A stable name for the sort of error, such as `urn:wearplan:invalid-input`."""
    title: str
    """That sort, in words."""
    status: int
    """The HTTP status that it stands for."""
    detail: str
    """What is wrong, and what to do."""
    errors: list[ProblemFault] = Field(default_factory=list)
    """Each fault, where the input has faults at named places."""
    file: FileProblem | None = Field(default=None, exclude_if=lambda value: value is None)
    """Only where a file could not be read."""

    @classmethod
    def of(cls, status: int, title: str, detail: str) -> "ProblemDocument":
        """A document whose `type` is made from its title."""
        name = re.sub(r"\W+", "-", title.lower())
        return cls(type=f"urn:wearplan:{name}", title=title, status=status, detail=detail)


class Refusal(Exception):
    """Raised with one or two sentences that say what is wrong and what to do."""

    status: ClassVar[int]
    title: ClassVar[str]
    headers: ClassVar[dict[str, str]] = {}


class Malformed(Refusal):
    """The body cannot be parsed."""

    status, title = 400, "Malformed request"


class Unauthorized(Refusal):
    """The request has no key, or one that is unknown or revoked."""

    status, title = 401, "Key needed"
    headers: ClassVar[dict[str, str]] = {"WWW-Authenticate": "Bearer"}


class Forbidden(Refusal):
    """The caller may not do this."""

    status, title = 403, "Forbidden"


class NotFound(Refusal):
    """Nothing has this id or name."""

    status, title = 404, "Not found"

    def __init__(self, noun: str, name: str) -> None:
        super().__init__(f"There is no {noun} {quoted(name)}.")


class Conflict(Refusal):
    """The request does not fit the present state of what it names."""

    status, title = 409, "Conflict"


class TooSlow(Refusal):
    """The body stopped coming."""

    status, title = 408, "Body too slow"
    headers: ClassVar[dict[str, str]] = {"Connection": "close"}


class TooLarge(Refusal):
    """The input is past a stated limit."""

    status, title = 413, "Too large"


class WrongMediaType(Refusal):
    """The body's `Content-Type` is not one that the route takes."""

    status, title = 415, "Wrong media type"


class QueueFull(Refusal):
    """As many jobs or uploads wait as may. The same request can succeed later."""

    status, title = 429, "Queue full"
    headers: ClassVar[dict[str, str]] = {"Retry-After": "30"}


class Unavailable(Refusal):
    """The database is down, too busy or takes no writes. The same request can succeed later."""

    status, title = 503, "Database unavailable"
    headers: ClassVar[dict[str, str]] = {"Retry-After": "5"}

    def __init__(self, cause: str | None = None) -> None:
        remedy = "once that is mended" if cause else "shortly"
        cause = cause or "The database is down or too busy."
        super().__init__(f"{cause} Send the request again {remedy}.")


def _as_fragment(pointer: str) -> str:
    """A pointer as RFC 6901 writes it in a URI: percent-encoded."""
    return "#" + quote(printable(pointer, 1000).removeprefix("#"), safe="/?:@!$&'()*+,;=")


def describe(error: InvalidInput | Refusal) -> ProblemDocument:
    """The problem document that tells a caller of this error."""
    if isinstance(error, Refusal):
        return ProblemDocument.of(error.status, error.title, printable(str(error), 4000))
    document = ProblemDocument.of(422, "Invalid input", printable(str(error), 4000))
    document.errors = [
        ProblemFault(detail=printable(fault.detail, 4000), pointer=_as_fragment(fault.pointer))
        for fault in error.faults
    ]
    if isinstance(error, BadFile):
        document.file = FileProblem.model_validate(error, from_attributes=True)
    return document


MOST_LISTED = 200


class BadFile(InvalidInput):
    """A file that cannot be read whole. The message starts with the row and column, if known.

    `option` would resolve that: a name in `ImportOptions`, or a path such as `columns.time`.
    `choices` are the values that it can take. If the option is a map, `unmapped` has the keys that
    it lacks, each with its count of rows, and `choices` are what each may map to (none: any text).
    Faults in our own JSON have a path into the document; all others have an empty one.
    """

    def __init__(
        self,
        detail: str,
        *path: str | int,
        more: Sequence[Fault] = (),
        row: int | None = None,
        column: str | None = None,
        option: str | None = None,
        choices: Sequence[str] = (),
        unmapped: Mapping[str, int] | None = None,
    ) -> None:
        self.row = None if row is None else int(row)
        self.column = printable(column, 200) if column else None
        self.option = option
        self.choices = [printable(choice, 200) for choice in choices[:MOST_LISTED]]
        commonest = sorted((unmapped or {}).items(), key=lambda item: -item[1])[:MOST_LISTED]
        self.unmapped = {printable(code, 200): count for code, count in commonest}
        if row is not None and not path:
            place = f"Row {row}, {quoted(column)}" if column else f"Row {row}"
            detail = f"{place}: {detail}"
        self.profiles: list[str] = []
        super().__init__(detail, *path, more=more)

    def offer(self, profiles: Sequence[str]) -> None:
        """Name the saved profiles that may hold the answer, if there are any."""
        self.profiles = list(profiles)
        if profiles:
            self.args = (f"{self} Or give `profile`: {quoted(profiles[0])} is for such files.",)
