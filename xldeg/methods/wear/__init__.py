"""The model of wear: its shape (`learned`, or a `named_path`), the scatter about it, and the futures it
gives.

`fitting.fit_fleet` returns a `fleet.FleetModel`. These words have one meaning throughout:

    life      one unit's record from new, or from a renewal, to its next renewal
    level     a reading, rescaled to be -1 on a typical new unit and 0 at the limit
    cut       a marked step towards the limit, as a lathe makes in a wheel's diameter
    shock     an unmarked, lasting step towards the limit; cuts and shocks are jumps
    round     the readings of several units on one occasion
    draw      one value of the fleet's parameters, from their posterior
    future    one simulated course of a unit, under one draw
"""
