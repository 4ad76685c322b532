"""Wear whose shape is learned from the fleet: the default model.

For life i, the change in level y over a step j between two readings, of length dt, is

    dy_ij = dt_ij r exp(f(x_ij) + a_i + u_i(x_ij) + p_ij) + dW_ij + d(e_ij + o_ij)

    x   wear, from 0 when new to 1 at the limit
    r   the fleet's usual rate, which only sets the scale
    f   the shape: the fleet's log rate in each band of x (`shape`). It may differ with the `terms`.
    a   the life's log rate, normal between lives and partly kept over a renewal (`wear.rates`)
    u   its drift as it wears, a Gaussian process in x (`scatter`)
    p   the effect of the period, as of a season, on all units (`effects`)
    W   a Wiener process whose variance grows with the wear (`scatter`)
    e   the error of a reading (`scatter`)
    o   the offset of the gauge in that round of inspection (`effects`)

All lives share the coefficients b = (f, the mean start, o, p, the terms' effects on f). `steps` lays out the
data, `linearised` makes the model linear, `fit` iterates, and `model` simulates what is to come.
"""
