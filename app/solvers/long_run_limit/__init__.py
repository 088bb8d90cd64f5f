"""The replacement policy with the least cost per unit of time, when there is no horizon.

A unit of age `t`, last seen in state `z`, fails at the rate `h(t) * exp(log_risk[z])`. A cycle runs
from one new unit to the next, and with the discount rate `r`

    cost_rate = E[sum of cost * exp(-r t)] / E[integral of exp(-r t) over it and its downtime]

Given a trial rate `d`, the policy that minimises `cost - d * time` has a rate no higher, and
repeating this ends at the optimum (Dinkelbach's method). If one hazard is priced and it never
falls, that policy is a limit on the hazard (Makis and Jardine, 1992). Otherwise backward induction
on (age, state) finds it, comparing every age at which running on begins to cost more than `d`.
"""
