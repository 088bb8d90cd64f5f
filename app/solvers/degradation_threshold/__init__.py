"""A threshold on one signal of wear, and the remaining life of a unit in service.

    y(t) = log(signal(t) - offset) = intercept + drift * t + noise(t)

A unit draws its intercept and its drift once, from independent normal distributions: the prior.
The noise is a Brownian motion. The unit has failed when its signal reaches `failure_level`. The
logarithm is one of three scales, which `path.py` has, and a signal that falls is mirrored.

A life ends at the first inspection whose signal is at or above the threshold, as a failure if it
is also at or above the failure level. The *replay* cost of a scenario repeats its path for every
new unit, so a life of `L` among `n` inspections is paid for `n // L` times; the threshold
minimises its mean. The *expected* cost draws every life anew, and is the one to budget with.

The replay cost and reduction by output performance follow Qian and Tang (2017). Fast forward
selection follows Heitsch and Römisch (2003).
"""
