"""A proportional hazards model, fitted to lives and readings.

    h(t, x) = h(t) * exp(score)
    score = sum of coefficient * (x - centre)

The baseline `h` is a Weibull unless another distribution is asked for. Each failure mode, and minor
repairs, may have one of its own. A life is at risk in pieces `(a, b]` that hold the values `x` last
seen. The fit maximises the sum of `log h` over the failures less the sum of
`exp(score) * (H(b) - H(a))` over the pieces. A failure that is known only to a span has the log of
the chance of failing there in place of `log h`.

Bands of the score are the states of a Markov chain, which gives a replacement policy, and a
backtest replays that policy on lives that it was not fitted to.

After Banjevic, Jardine, Makis and Ennis (2001), with the likelihoods of Meeker and Escobar (1998).
"""
