from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import pytest

from app.core.errors import Malformed
from app.core.settings import Settings
from app.operations.runtime import open_migrated
from app.store import postgresql, readings
from app.store.database import UNAVAILABLE, Database, why_unwritable
from tests.conftest import Api
from tests.harness.plant import Plant, event, reading
from tests.harness.ports import spare_port
from tests.harness.servers import PgBouncer

pytestmark = pytest.mark.parametrize("database_url", ["postgresql"], indirect=True)


def test_it_works_through_pgbouncer_in_transaction_mode(postgres, database_url):
    with closing(PgBouncer(postgres)) as pooler:
        url = database_url.replace(str(postgres.port), str(pooler.port), 1)
        with closing(Api(Settings(database_url=url, workers=0))) as api:
            plant = Plant(api)
            plant.events(event(0, "installed"))
            with ThreadPoolExecutor(4) as clients:
                list(clients.map(lambda day: plant.readings(reading(day, 1)), range(1, 25)))

            assert len(plant.items("readings")) == 24
            with api.context.database.reading() as connection:
                setting = connection.exec_driver_sql("SHOW idle_in_transaction_session_timeout")
                assert setting.scalar() == "0"  # Nothing is left behind for the pool's other users.


def test_the_urls_own_options_go_first(database_url):
    database = Database(f"{database_url}?connect_timeout=17")
    with closing(database), database.reading() as connection:
        options = connection.connection.driver_connection.info.get_parameters()

    assert options["connect_timeout"] == "17"


def test_of_several_hosts_the_one_that_answers_is_used(database_url):
    url = database_url.replace("@", f"@127.0.0.1:{spare_port()},")

    with closing(Database(url)) as database:
        assert database.version().startswith("PostgreSQL")


def test_a_bad_url_or_a_role_without_rights_is_explained(postgres, database_url):
    postgres.execute("DROP ROLE IF EXISTS guest; CREATE ROLE guest LOGIN")

    with pytest.raises(Malformed, match="WEARPLAN_DATABASE_URL"):
        Database("postgresql://wearplan@127.0.0.1:port/name")
    with pytest.raises(UNAVAILABLE, match="no_such_option"):
        Database(f"{database_url}?no_such_option=1").version()
    with pytest.raises(UNAVAILABLE) as failure:
        open_migrated(Settings(database_url=database_url.replace("wearplan@", "guest@")), 1e9)
    assert "lacks rights" in why_unwritable(failure.value)


def test_a_frozen_server_is_given_up_and_a_slow_statement_is_not(
    postgres, database_url, monkeypatch
):
    monkeypatch.setattr(postgresql, "SILENCE_SECONDS", 0.5)
    with closing(Database(database_url)) as database:
        with database.writing() as connection:
            connection.exec_driver_sql("SELECT pg_sleep(0.8)")

        with database.reading() as connection, postgres.frozen():
            with pytest.raises(UNAVAILABLE, match="does not answer"):
                connection.exec_driver_sql("SELECT 1")
            with pytest.raises(UNAVAILABLE), database.writing():
                pass

        assert database.version()


def test_the_start_of_a_series_is_read_alone_before_the_table_is_analysed(database_url):
    times, fetched = (
        np.arange(20_000),
        "SELECT pg_stat_get_xact_tuples_returned('pk_readings'::regclass)",
    )
    database = open_migrated(Settings(database_url=database_url)).database
    with closing(database), database.writing() as connection:
        readings.add(connection, np.ones_like(times), times, times / 2)
        [points] = readings.read(connection, [readings.Span(1)], 513)

        assert len(points) == connection.exec_driver_sql(fetched).scalar() == 513
