"""The plant: assets, their records, policies and decisions.

`ingest` stores records. `timeline` cuts an asset's events into units, and `lives` gives those ages
for a fit. `walk` follows the unit in service through its readings, and `verdict` says what to do
with it: together they are one function of the records, the policy and the time. `reviews` keeps
that function's answer stored for every asset, and `decisions` reads it.
"""
