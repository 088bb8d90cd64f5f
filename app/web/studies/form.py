"""The form of one study: a question, a problem and the method's settings."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self, get_args

from app.core.validation import located_at
from app.core.wording import per
from app.jobs.references import FROM_A_FIT
from app.jobs.service import JobRequest
from app.solvers.errors import Fault, InvalidInput
from app.solvers.kind import Kind, Method
from app.web.forms import FormField
from app.web.forms.building import Builder
from app.web.forms.rows import ListField
from app.web.forms.sheets import complete
from app.web.money import currency
from app.web.studies.questions import WHAT_IF, question, questions
from app.web.studies.stored import StoredChoices
from app.web.templating import heading

_GIVEN_BY = {"fit": FROM_A_FIT, "asset": ("start",)}
"""The fields that a stored thing fills, and which the form therefore drops."""
_ASKED_FIRST = {("repair_or_replace", "decide"): ("age_unit", "start")}
"""Parts of the problem that belong with the question."""
_MOST_TO_VARY = 2000
_LIMITS_OF = "limits_of"


def _section(parts: list[FormField]) -> FormField:
    return FormField("", "", "group", required=True, parts=parts)


@dataclass
class StudyForm:
    """A study's fields. `of_body` and `of_texts` make one."""

    kind: Kind
    method: Method
    references: list[str]
    """The fields in use that name stored things."""
    each_point: Method
    """The method whose settings are shown: for a what-if, the one that solves each point."""
    stored: StoredChoices | None
    """None where nothing stored may be shown."""
    builder: Builder = field(default_factory=lambda: Builder(editable=True))

    def __post_init__(self) -> None:
        self.name = FormField("name", "Name", help="Yours, for the list of jobs and its downloads.")
        self.asked = FormField("method", "Question", "choice", text=self.method.name, required=True)
        self.asked.wording = {each.method.name: each.words for each in questions(self.kind)}
        self.asked.offer(self.asked.wording)
        self.asked.help, self.asked.redraws = self.method.summary, True
        self.definition = self._definition()
        self.options = self._options()
        self.whole = _section([self.name, self.definition, self.options])

    @classmethod
    def of_body(
        cls, kind: Kind, body: Mapping[str, Any], stored: StoredChoices | None = None
    ) -> Self:
        """The form of a job body, which may be incomplete."""
        method, options = kind.method(body.get("method")), body.get("options") or {}
        named = kind.on_records.references if kind.on_records else ()
        references = [name for name in named if body.get("definition", {}).get(name)]
        form = cls(
            kind, method, references, _each_point(kind, method, options.get("method")), stored
        )
        form.whole.fill(body)
        form.refresh()
        if grid := form.options.find("grid"):
            names = {path: name for name, path in grid.parts[0]["path"].choices.items()}
            for row in grid.parts:
                row["path"].text = names.get(row["path"].text, row["path"].text)
        return form

    @classmethod
    def of_texts(cls, kind: Kind, texts: Mapping[str, str], stored: StoredChoices | None) -> Self:
        """The form that a browser sent."""
        method = kind.method(texts.get("method"))
        named = kind.on_records.references if kind.on_records else ()
        chosen = {n: texts.get(f"stored.{n}", texts.get(f"definition.{n}", "")) for n in named}
        references = [name for name, text in chosen.items() if text not in ("", "false")]
        was_what_if = texts.get("shown") in (None, WHAT_IF)
        each_point = _each_point(
            kind, method, texts.get("options.method" if was_what_if else "shown")
        )
        form = cls(kind, method, references, each_point, stored)
        form.whole.take({**texts, "options.method": each_point.name})
        form.refresh()
        return form

    def _definition(self) -> FormField:
        """The problem's fields. Those that name stored things are there whether in use or not."""
        on_records = self.kind.on_records
        model = on_records if on_records and self.references else self.kind.definition
        made = self.builder.group(model, "definition", "The problem")
        given = [name for each in self.references for name in _GIVEN_BY.get(each, ())]
        made.parts = [part for part in made.parts if part.key not in given]
        for part in made.parts:
            typed = self.kind.definition.model_fields.get(part.key)
            part.prominent |= bool(typed and typed.is_required() and not self.references[1:])
        self.sources: list[FormField] = []
        self.switches: list[FormField] = []
        for key in on_records.references if on_records else ():
            source = made.find(key) or self.builder.field(on_records or model, key, "definition")
            if isinstance(source, ListField):
                self.switches.append(_switch(key, on=key in self.references))
                continue
            source.required, source.prominent, source.redraws = False, True, True
            self.sources.append(source)
            if source not in made.parts:
                made.parts.append(source)
        return made

    def _options(self) -> FormField:
        made = self.builder.group(self.method.options, "options", "Settings")
        if self.method.name == WHAT_IF:
            # They have the names that they have in their own method, and so outlast the change.
            settings = self.builder.group(self.each_point.options, "options", "Settings")
            settings.name, settings.help, settings.required = "options.method_options", "", False
            settings.label = "At each point"
            settings.prominent = any(part.in_view for part in settings.parts)
            made.parts = [made["grid"], made["method"], *([settings] if settings.parts else [])]
            solver = made["method"]
            solver.label, solver.help, solver.redraws = "Asked at each point", "", True
            solver.text, solver.required = self.each_point.name, True
            solver.wording = {m.name: question(self.kind, m) for m in self.kind.methods}
        elif made.find("policy") and self.stored and (results := self.stored.repair_limits()):
            made.parts.append(_limits_picker(results, prominent=self.method.name == "simulate"))
        return made

    def refresh(self) -> None:
        """Bring up to date all that depends on what is typed: rows, units, and choices."""
        complete(self.whole)
        asset_type = self._text("asset_type")
        unit = self.stored.age_unit(asset_type, self._text("fit")) if self.stored else None
        if age_unit := self.definition.find("age_unit"):
            age_unit.default = unit or ""
        if self.references and self.definition.find("period"):  # A stored plant runs by the day.
            unit = "days"
        units = _units(self._text("age_unit") or self._text("time_unit") or unit)
        signals = self.stored.signals(asset_type) if self.stored and asset_type else []
        for each in self.whole.walk():
            each.unit = units.get(each.measure, each.measure) if not each.parts else ""
            if signals and (each.key == "signal" or each.name.startswith("definition.signals.")):
                each.suggestions = lambda: signals
        if self.stored:
            for each in self.definition.walk() if self.references else self.sources:
                if each in self.sources or each.key != "asset":
                    self.stored.offer(each)
        if grid := self.options.find("grid"):
            self._offer_numbers(grid)

    def _text(self, key: str) -> str:
        found = self.definition.find(key)
        return found.text if found else ""

    def _offer_numbers(self, grid: FormField) -> None:
        """Let a what-if choose among the problem's numbers.

        A choice is sent as the name of its control, since its path shifts with any empty row.
        """
        self.definition.value(("definition",), [])
        numbers = [
            each for each in self.definition.walk() if each.control == "number" and each.path
        ]
        numbers.sort(key=lambda each: each.name.count(".") > 2)
        del numbers[_MOST_TO_VARY:]
        paths = {each.name: ".".join(map(str, (each.path or ())[1:])) for each in numbers}
        wording = {each.name: each.title for each in numbers}
        if "fit" in self.references:
            paths |= {name: name for name in ("hazard.shape", "hazard.scale")}
            wording |= {"hazard.shape": "The fit's shape", "hazard.scale": "The fit's scale"}
        for row in grid.parts:
            path = row["path"]
            path.control, path.choices = "choice", paths
            path.wording = {path.text: heading(path.text)} | wording

    def request(self) -> JobRequest:
        """The job that the form asks for. Raises `InvalidInput` with all its faults."""
        faults: list[Fault] = []
        body = self.whole.value((), faults)
        if not self.references:
            for each in self.sources:
                body["definition"].pop(each.key, None)
        if self.stored and (job_id := body["options"].pop(_LIMITS_OF, None)):
            body["options"]["policy"] = self.stored.repair_policy(job_id)
            if body["options"]["policy"] is None:
                faults.append(
                    Fault(("options", _LIMITS_OF), "This result is gone. Choose another.")
                )
        for part in (self.definition, self.options):
            faults += part.faults_of(body[part.key], besides=faults)
        if faults:
            # Not `InvalidInput.of`, which keeps only the first few: each cell shows its own.
            raise InvalidInput(faults[0].detail, *faults[0].path, more=faults[1:])
        with located_at():
            return JobRequest(kind=self.kind.name, method=self.method.name, **body)

    @property
    def offered(self) -> list[FormField]:
        """The ways to use what is stored, without those that have nothing to choose from."""
        if not self.references and not (self.stored and self.stored.has_any()):
            return []
        useful = [e for e in self.sources if e.control != "choice" or e.choices or e.in_use]
        return self.switches + useful

    @property
    def opening(self) -> FormField:
        """What the question itself asks for, such as the quote."""
        first = _ASKED_FIRST.get((self.kind.name, self.method.name), ())
        asked = [part for part in self.options.parts if part.required or part.prominent]
        return _section(
            asked + [self.definition[key] for key in first if self.definition.find(key)]
        )

    @property
    def problem(self) -> FormField:
        """The rest of the problem, with the unit of age first."""
        elsewhere = [*self.sources, *self.opening.parts]
        parts = [part for part in self.definition.parts if part not in elsewhere]
        return _section(sorted(parts, key=lambda part: part.key not in ("age_unit", "time_unit")))

    @property
    def settings(self) -> FormField:
        """The method's other options."""
        asked = self.opening.parts
        return _section([part for part in self.options.parts if part not in asked])

    def set_aside(self, texts: Mapping[str, str]) -> dict[str, str]:
        """What was typed for another question, source or distribution, and has no control now."""
        shown = {each.name for each in self.whole.walk()}
        rows = {each.name for each in self.whole.walk() if isinstance(each, ListField)}
        return {
            name: text
            for name, text in texts.items()
            if text
            and name.startswith(("definition.", "options."))
            and name.partition(":")[0].removesuffix("#") not in shown
            and name.rpartition(".")[0] not in rows
        }


def _switch(key: str, on: bool) -> FormField:
    """The choice between typed figures and a table of stored assets."""
    made = FormField(f"stored.{key}", "The equipment", "choice", required=True, redraws=True)
    made.wording = {"false": "I will type its figures", "true": "Take it from stored assets"}
    made.offer(made.wording)
    made.fill(on)
    return made


def _limits_picker(results: Mapping[str, str], prominent: bool) -> FormField:
    """The choice of an earlier result, whose tables become the option `policy`."""
    made = FormField(f"options.{_LIMITS_OF}", "Limits of an earlier result", prominent=prominent)
    made.help = "They are followed as they are, even if the problem below differs from theirs."
    made.wording, made.empty_choice = results, "None: find the best limits"
    made.offer(results)
    return made


def _each_point(kind: Kind, method: Method, wanted: str | None) -> Method:
    if method.name != WHAT_IF:
        return method
    default = method.options.model_fields["method"].default
    return kind.method(wanted if wanted and can_be_varied(kind, wanted) else default)


def can_be_varied(kind: Kind, method: str) -> bool:
    """Whether a what-if can solve each of its points by this method."""
    studies = [each.options.model_fields["method"] for each in kind.methods if each.name == WHAT_IF]
    return any(method in get_args(each.annotation) for each in studies)


def _units(age_unit: str | None) -> dict[str, str]:
    return {
        "time": age_unit or "units of time",
        "rate": per(age_unit),
        "hazard": f"failures {per(age_unit)}",
        "money": currency(),
        "day": "",
    }
