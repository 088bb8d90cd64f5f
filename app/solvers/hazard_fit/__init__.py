"""A Weibull proportional hazards model, fitted to lives and readings.

    h(t, x) = (shape/scale) * (t/scale)^(shape-1) * exp(score)
    score = sum of coefficient * (x - centre)

A life is at risk in pieces `(a, b]` that hold the values `x` last seen. The fit maximises the sum
of `log h` over the failures less the sum of `exp(score) * (H(b) - H(a))` over the pieces. Bands of
the score are the states of a Markov chain, which gives a replacement policy, and a backtest replays
that policy on lives that it was not fitted to.

After Banjevic, Jardine, Makis and Ennis (2001).
"""
