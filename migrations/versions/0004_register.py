"""An event's details, and the register of assets."""

import json

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    """Add the columns. What was stored before has none of them."""
    for name in ("mode", "work_order", "note"):
        op.add_column("events", sa.Column(name, sa.Text))
    for name in ("cost", "downtime"):
        op.add_column("events", sa.Column(name, sa.Double))
    op.add_column("events", sa.Column("found_at_inspection", sa.Boolean))
    for name in ("site", "parent", "description", "attributes", "costs"):
        op.add_column("assets", sa.Column(name, sa.Text))
    for name in ("site", "parent"):
        op.create_index(f"ix_assets_{name}", "assets", [name])
    for name in ("asset_type", "site", "parent"):
        op.add_column("webhooks", sa.Column(name, sa.Text))
    _give_rules_their_costs()


def _give_rules_their_costs() -> None:
    connection = op.get_bind()
    query = sa.text("""
        SELECT rule, definition FROM policies
        JOIN jobs ON jobs.id = policies.job_id JOIN instances ON instances.id = jobs.instance_id
        WHERE policies.id = :id
    """)
    for policy_id in connection.scalars(sa.text("SELECT id FROM policies")).all():
        rule, definition = map(json.loads, connection.execute(query, {"id": policy_id}).one())
        given = definition["costs"]
        rule["costs"] = {name: given.get(name) for name in ("replacement", "repair", "failure")}
        change = sa.text("UPDATE policies SET rule = :rule WHERE id = :id")
        connection.execute(change, {"rule": json.dumps(rule), "id": policy_id})
