"""How each type ages, changes of meter, fitted models, and decisions without checkpoints."""

import json
from collections import Counter
from datetime import UTC, datetime
from typing import Any

import sqlalchemy as sa
from alembic import op
from pydantic import TypeAdapter

revision = "0003"
down_revision = "0002"

_SERIAL = sa.BigInteger().with_variant(sa.Integer, "sqlite")
_LABEL = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")
_EARLIEST = -(2**62)
_MOMENT = TypeAdapter(datetime)


def _add(table: str, name: str, column_type: Any, default: Any) -> None:
    op.add_column(table, sa.Column(name, column_type, nullable=False, server_default=default))


def upgrade() -> None:
    """Add the columns and the models, and have every type settled and every decision made again."""
    _add("asset_types", "ages_by", sa.Text, "calendar")
    _add("asset_types", "unsettled", sa.Boolean, sa.false())
    op.execute("UPDATE asset_types SET unsettled = TRUE")
    _add("assets", "shows", sa.Text, "nothing")
    for name in ("restarts", "runs_on", "unclear"):
        _add("assets", name, sa.Integer, "0")
    op.add_column("events", sa.Column("age_before", sa.Double))
    _add("events", "date_only", sa.Boolean, sa.false())
    _extend_rollups()
    _store_models()

    # Checkpoints and verdicts follow from the records. What was announced stays.
    op.drop_table("checkpoints")
    _add("decisions", "changed_at", sa.BigInteger, "0")
    expire = "UPDATE decisions SET review_at = :never, verdict = :before || announced || :after"
    texts = {"before": '{"action":"', "after": '","reason":""}'}
    op.get_bind().execute(sa.text(expire), {"never": _EARLIEST, **texts})


def _extend_rollups() -> None:
    _add("rollups", "total", sa.Double, "0")
    _add("rollups", "falls", sa.Boolean, sa.false())
    own = """
        FROM readings WHERE readings.series = rollups.series
        AND readings.time BETWEEN rollups.first_time AND rollups.last_time
    """
    op.execute(f"""
        UPDATE rollups SET total = (SELECT sum(value) {own}), falls = CASE
            WHEN low_time > first_time THEN TRUE
            ELSE EXISTS (
                SELECT 1 FROM (SELECT value, lag(value) OVER (ORDER BY time) AS earlier {own}) AS v
                WHERE value < earlier
            )
        END
    """)


def _store_models() -> None:
    models = op.create_table(
        "models",
        sa.Column("serial", _SERIAL, nullable=False),
        sa.Column("job_id", sa.Text, nullable=False),
        sa.Column("asset_type", _LABEL),
        sa.Column("version", sa.Integer),
        sa.Column("created_at", sa.BigInteger, nullable=False),
        sa.Column("model", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("serial", name="pk_models"),
        sa.ForeignKeyConstraint(["job_id"], ["jobs.id"], "fk_models_job_id", ondelete="CASCADE"),
        sa.UniqueConstraint("job_id", name="uq_models_job_id"),
    )
    op.create_index(
        "ix_models_asset_type_version", "models", ["asset_type", "version"], unique=True
    )
    connection, versions = op.get_bind(), Counter[str]()
    fits = """
        SELECT id, finished_at FROM jobs
        WHERE kind = 'hazard_fit' AND method = 'likelihood' AND status = 'succeeded'
        ORDER BY finished_at, serial
    """
    fitted = {row.id: row.finished_at for row in connection.execute(sa.text(fits))}
    for job_id, finished_at in fitted.items():
        result = connection.scalar(
            sa.text("SELECT result FROM jobs WHERE id = :id"), {"id": job_id}
        )
        definition = _definition_on_records(job_id)
        if asset_type := definition.get("asset_type"):
            versions[asset_type] += 1
        row = {
            "job_id": job_id,
            "asset_type": asset_type,
            "version": versions[asset_type] if asset_type else None,
            "created_at": finished_at,
            "model": json.dumps(_model(json.loads(result), definition)),
        }
        connection.execute(models.insert(), row)

    # On SQLite the table is made anew, so that the large rule still stands last.
    on_sqlite = connection.dialect.name == "sqlite"
    with op.batch_alter_table("policies", recreate="always" if on_sqlite else "never") as policies:
        policies.add_column(sa.Column("fit", sa.Text), insert_before="rule" if on_sqlite else None)
        policies.create_foreign_key("fk_policies_fit", "jobs", ["fit"], ["id"])
    op.create_index("ix_policies_fit", "policies", ["fit"])
    for job_id in connection.scalars(sa.text("SELECT DISTINCT job_id FROM policies")).all():
        fit = job_id if job_id in fitted else _definition_on_records(job_id).get("fit")
        if fit in fitted:
            link = sa.text("UPDATE policies SET fit = :fit WHERE job_id = :id")
            connection.execute(link, {"fit": fit, "id": job_id})


def _definition_on_records(job_id: str) -> Any:
    """A job's definition if it names stored things. One in numbers may be very large."""
    query = """
        SELECT definition FROM instances JOIN jobs ON jobs.instance_id = instances.id
        WHERE jobs.id = :id AND jobs.id IN (SELECT job_id FROM job_inputs)
    """
    return json.loads(op.get_bind().scalar(sa.text(query), {"id": job_id}) or "{}")


def _model(fit: Any, definition: Any) -> dict[str, Any]:
    bands = fit["bands"] or {"edges": [], "signal": None}
    grading = {name: bands[name] for name in ("edges", "signal")}
    records = {name: fit["counts"][name] for name in ("lives", "failures")}
    records["asset_type"] = definition.get("asset_type")
    for name in ("observed_from", "observed_until"):
        if definition.get(name) is not None:
            moment = _MOMENT.validate_python(definition[name])
            records[name] = moment.replace(tzinfo=moment.tzinfo or UTC).isoformat()
    copied = "age_unit", "hazard", "condition", "interval", "exposure", "warnings"
    return {name: fit[name] for name in copied} | {
        "grading": grading | {name: fit[name] for name in ("coefficients", "centre")},
        "records": records,
    }
