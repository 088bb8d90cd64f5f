"""The replacement policy with the least cost per unit of time, when there is no horizon.

A unit of age `t`, last seen in state `z`, fails at the rate `h(t) * exp(log_risk[z])`. A cycle runs
from one new unit to the next. With `Q` its expected failures, `W` its expected length and `K` what
a failure adds to its cost, the cost rate is `(replacement + K * Q) / W`.

Given a trial rate `d`, the policy that minimises `K * Q - d * W` has a rate no higher, and
repeating this ends at the optimum (Dinkelbach's method). If the hazard never falls, that policy is
"replace as soon as `K * h >= d`" (Makis and Jardine, 1992). Otherwise backward induction on
(age, state) finds it.
"""
