"""Control limits for one unit over a finite horizon.

A unit of age `t` in state `z` fails at the rate `h(t) * exp(log_risk[z])`. It is inspected every
`interval` until `horizon`, and replaced at an inspection if that rate is above the inspection's
limit. The limits minimise the expected cost of failures and replacements.

A stage runs from one inspection to the next, and the state moves once in it, by `transition`. It
accrues `exp(log_risk) * (H(end age) - H(start age))` of hazard, in the state that `exposure` names.
That is its expected number of minimal repairs; or, if a failure ends the life, `1 - exp(-accrued)`
is the chance of one, and the next stage starts with a new unit. A new unit is first inspected a
stage after it is put in. Nothing is decided at time 0 or at the horizon.

`model` lays a definition out for `kernels` and `induction`. Each method (`dp`, `ga`, `evaluate`)
comes to limits in its own way, and `plan` turns them into the result.

After Yahyatabar and Najafi (2018).
"""
