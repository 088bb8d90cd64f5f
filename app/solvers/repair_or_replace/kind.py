"""The kind `repair_or_replace` and its methods."""

from app.solvers.kind import Kind, Method
from app.solvers.repair_or_replace import checks, options, results
from app.solvers.repair_or_replace.definition import RepairOrReplaceDefinition
from app.solvers.repair_or_replace.on_records import RepairOrReplaceOnRecords

_PACKAGE = "app.solvers.repair_or_replace"
_COMPRESSOR = {
    "hazard": {"shape": 2.6, "scale": 9000},
    "repair": {"type": "kijima2", "degree": 0.7},
    "costs": {"replacement": 12000, "repair": 3500, "breakdown": 4000},
    "quote": {"distribution": "lognormal", "cv": 0.6},
    "age_unit": "hours",
}

KIND = Kind(
    name="repair_or_replace",
    title="Repair or replace",
    question="It broke: is the repair worth it?",
    definition=RepairOrReplaceDefinition,
    on_records=RepairOrReplaceOnRecords,
    example=_COMPRESSOR,
    methods=(
        Method(
            name="dp",
            summary="The best repair limits and preventive ages, and what they cost.",
            options=options.RepairOrReplaceDpOptions,
            result=results.RepairOrReplaceDpResult,
            solver=f"{_PACKAGE}.dp:dp",
            check=checks.check_dp,
        ),
        Method(
            name="decide",
            summary="Repair or replace the unit that has just failed, given its quote.",
            options=options.RepairOrReplaceDecideOptions,
            result=results.RepairOrReplaceDecideResult,
            solver=f"{_PACKAGE}.dp:decide",
            check=checks.check_decide,
            example_options={"quote": 5600},
            example_definition={**_COMPRESSOR, "start": {"age": 6500, "failures": 1}},
        ),
        Method(
            name="simulate",
            summary="Run the best policy, or limits of your own, and see how the cost scatters.",
            options=options.RepairOrReplaceSimulateOptions,
            result=results.RepairOrReplaceSimulateResult,
            solver=f"{_PACKAGE}.simulate:simulate",
            check=checks.check_simulate,
            example_options={"samples": 5000},
            example_definition={**_COMPRESSOR, "horizon": 30000},
        ),
        Method(
            name="compare",
            summary="What simpler policies cost, and so what each action and fact is worth.",
            options=options.RepairOrReplaceCompareOptions,
            result=results.RepairOrReplaceCompareResult,
            solver=f"{_PACKAGE}.compare:compare",
            check=checks.check_compare,
        ),
    ),
)
