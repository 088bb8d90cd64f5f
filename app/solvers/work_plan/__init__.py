"""When to replace each unit in the coming periods, within the crew, the budget and the spares.

Each unit has a cost for a replacement at the start of each period, and for leaving it until later
(see `plant/prices.py`). Its *penalty* is that cost less the least of them. A group's set-up is paid
once in each period with a job in it. The plan minimises the penalties plus the set-ups:

    x[unit, t] <= y[group, t], both binary, and each unit has at most one job.

1. Hours, money and spares get prices, by subgradient steps. Groups can then be dated one by one,
   and each step gives a lower bound.
2. The linear relaxation on the jobs that the last steps used gives a first plan. Each group is
   dated again in the room that is left, as the prices fall to 0.
3. If a gap remains in a small plan, HiGHS solves the whole programme.

The penalties and the grouping follow Wildeman, Dekker and Smit (1997).
"""
