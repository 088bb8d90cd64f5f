import json

import numpy as np
import pytest

from tests.harness.service import wearplan

AGES = np.round(1000 * np.random.default_rng(0).weibull(3, 60), 1)


@pytest.mark.slow
def test_files_and_two_costs_give_the_advice_and_a_report_and_store_nothing(tmp_path):
    (table := tmp_path / "lives.csv").write_text(
        "days,status\n" + "".join(f"{age},failed\n" for age in AGES[:40])
    )
    dates = np.datetime64("1970-01-01") + np.cumsum(AGES[39:]).astype(int)
    (log := tmp_path / "log.csv").write_text(
        "asset,date,type\n" + "".join(f"P-1,{date},ZF\n" for date in dates)
    )
    report, flags = tmp_path / "advice.html", ["--types", '{"ZF": "failed_replaced"}', "--json"]

    def fit(*more):
        return wearplan("fit", table, log, *flags, *more, data_dir=tmp_path / "data")

    done = fit("--replacement", 1, "--failure", 9, "--report", report)

    result = json.loads(done.stdout)
    assert (result["counts"]["failures"], result["age_unit"]) == (60, "days")
    # For this Weibull and these costs the best age is 398, at 0.00379 a day.
    fixed_age = result["candidates"]["fixed_age"]
    assert fixed_age["cost_rate"] == pytest.approx(0.00379, rel=0.3)
    assert "Replace at" in report.read_text("utf-8")
    assert not (tmp_path / "data").exists()
    assert "overwrite" in fit("--replacement", 1, "--failure", 9, "--report", log).stderr
    assert "--replacement" in fit("--replacement", -1, "--failure", 9, "--report", report).stderr


@pytest.mark.slow
def test_a_life_table_with_counts_gives_advice_too(tmp_path):
    (table := tmp_path / "lives.csv").write_text(
        "hours,event,count\n" + "".join(f"{age},failed,2\n" for age in AGES)
    )
    flags = ["--replacement", 1, "--failure", 9, "--json", "--report", tmp_path / "advice.html"]

    result = json.loads(wearplan("fit", table, *flags, data_dir=tmp_path / "data").stdout)

    assert result["policy"]["cost_rate"] == pytest.approx(0.00379, rel=0.3)
