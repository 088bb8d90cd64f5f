"""Missions and workshop visits for a fleet, planned together.

Each day a vehicle runs one mission, spends the day in the workshop, or rests. Only missions wear
it, and a replaced component restarts at health 0. Plans use mean wear. With `u` and `var` the mean
and variance of a typical mission's wear and `D` its distance, after a mission on day `t` every
component must be at or below

    cap[t] = min(limit, failure_level - safety * sqrt((t + 1) * var))

A plan minimises, over `horizon + lookahead` days, `missed` for each mission not run plus, for each
replacement at health `h`,

    replacement + unused_distance * D * max(0, limit - h) / u

The model and the methods `h1`, `h2v1`, `h2v2` and `ga` are after Bougacha, Varnier and Zerhouni
(2021).
"""
