"""Repair or replace: when a unit fails, pay the quote or buy a new one, and when to retire it.

A unit with `n` failures behind it and virtual age `w` fails at the rate
`h = count_factor^min(n, cap) * weibull(w)`. A repair adds 1 to `n` and sets the age back to `w+`;
a replacement sets both to 0. Let `V(n, u, x)` be the cost to come just after a restart at age `u`
with time `x` left, and `V0(x) = V(0, 0, x)`. A failure at age `w` with the quote `C` is repaired
if `C <= L`, the repair limit, and is worth `G`:

    L = failure - breakdown + V0(x) - V(n+1, w+, x)
    G = failure + V0(x) - E max(L - C, 0)
    V(n, u, x) = min over T of  integral from u to T of S h G dw + S(T) (replacement + V0(x-(T-u)))

`S` is the discounted chance of running from `u` without a failure. With no horizon, values are
relative to a new unit (`V0 = 0`) and time is credited at the cost rate `g`, which that fixes.
Every policy form is this one recursion with some choices switched off; see `model.RepairModel`.

The six factors and the 40 numbered forms are from Wang's dissertation (2008); virtual age is from
Kijima (1989).
"""
