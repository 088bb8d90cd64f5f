"""What the plant has stored that a study can use in place of typed figures."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from app.assets import service as assets
from app.assets import types
from app.assets.schemas import Asset
from app.core.errors import Conflict, NotFound
from app.core.paging import Paging
from app.core.wording import counted
from app.jobs import service as jobs
from app.models import service as models
from app.models.service import StoredModel
from app.solvers.repair_or_replace.results import RepairOrReplaceDpResult
from app.store.context import Context
from app.web.forms import FormField
from app.web.studies.questions import title_of
from app.web.templating import shown

_MOST_ASSETS = 1000
_MOST_MODELS = 100
_REPAIRS = "repair_or_replace"


@dataclass
class StoredChoices:
    """The stored things that one form offers. Each is read when a field first asks for it."""

    context: Context

    @cached_property
    def _age_units(self) -> dict[str, str | None]:
        return types.age_units(self.context)

    @cached_property
    def _assets(self) -> list[Asset]:
        return assets.listing(self.context, Paging(limit=_MOST_ASSETS)).items

    @cached_property
    def _models(self) -> list[StoredModel]:
        return models.listing(self.context, Paging(limit=_MOST_MODELS)).items

    def has_any(self) -> bool:
        """Whether any type or model is stored."""
        return bool(self._age_units or self._models)

    def offer(self, each: FormField) -> None:
        """If a field names a stored thing, let it choose among those that there are."""
        if each.control != "text":
            return
        if each.key == "fit":
            each.wording = {model.job_id: _described(model) for model in self._models}
            each.offer(each.wording)
        elif each.key == "asset_type":
            each.offer(self._age_units)
        elif each.key == "asset":
            tags = [asset.asset for asset in self._assets]
            if len(tags) < _MOST_ASSETS:
                each.offer(tags)
            else:  # There may be more, so any tag can be typed.
                each.suggestions = lambda: tags
        elif each.key in ("site", "parent"):
            places = sorted({getattr(asset, each.key) or "" for asset in self._assets} - {""})
            each.suggestions = lambda: places

    def repair_limits(self) -> dict[str, str]:
        """By job, in words, the latest results that hold tables of repair limits."""
        found = jobs.listing(self.context, Paging(limit=_MOST_MODELS), "succeeded", _REPAIRS).items
        return {
            job.id: f"{title_of(job)}, {shown(job.created_at)}"
            for job in found
            if job.method == "dp"
        }

    def repair_policy(self, job_id: str) -> dict[str, Any] | None:
        """The tables of one of those results. None if there is no such result."""
        with suppress(NotFound, Conflict):
            if isinstance(
                result := jobs.get(self.context, job_id).result(), RepairOrReplaceDpResult
            ):
                return result.policy.model_dump(mode="json")
        return None

    def signals(self, asset_type: str) -> list[str]:
        """The signals that a type's assets have readings of."""
        with suppress(NotFound):
            return types.get_type(self.context, asset_type).signals
        return []

    def age_unit(self, asset_type: str, fit: str) -> str | None:
        """The unit of age of a type or, failing that, of a fit."""
        fitted = (model.age_unit for model in self._models if model.job_id == fit) if fit else ()
        return self._age_units.get(asset_type) or next(iter(fitted), None)


def _described(model: StoredModel) -> str:
    records = model.records
    of = f"{records.asset_type}, version {model.version}" if records.asset_type else "Typed lives"
    return f"{of}: {counted(records.failures, 'failure')}, fitted {shown(model.created_at)}"
