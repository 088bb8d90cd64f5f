"""The method `select` of `hazard_fit`: from records and costs to the best rule that they support.

    h(t, z) = age_rate(t) + age_factor(t) * sum of risk_k(z_k)

The `z_k` are a few indicators of wear, each worked out from a unit's past readings. The hazard is a
posterior mean over sums of up to five simple shapes, each of age or of one indicator. So it holds
early failures, a time with none, and signals that each warn of their own mode, and with few
failures it averages over what they leave open. The mixture is that of Miller and Harrison (2018).

The hazard gives one rule of each sort: run to failure, a fixed age, an alarm level, and a limit on
the hazard itself. Each is learnt again without a fold of the lives and priced on that fold, with
intervals from the Bayesian bootstrap of Rubin (1981). The cheapest wins, or a simpler one
that is close.
"""
