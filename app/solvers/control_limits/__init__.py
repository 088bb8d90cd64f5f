"""Control limits for one unit over a finite horizon.

A unit of age `t` in state `z` fails at the rate `h(t) * exp(log_risk[z])`. It is inspected every
`interval` until `horizon`, and replaced at an inspection if that rate is above the inspection's
limit. The limits minimise the expected cost of failures and replacements.

After Yahyatabar and Najafi (2018).
"""
