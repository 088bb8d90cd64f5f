"""Replacements, failures, cost and spares in each coming period, if every policy is followed.

The means solve the renewal equation. For each model, the moments at which today's lives end are
pooled, and convolved with those of a new unit, generation after generation. The bands and the
stocks come from simulated futures, in which units are independent. Where a model says what it was
fitted to, each future also draws the model itself. Crews and set-ups are ignored.
"""
