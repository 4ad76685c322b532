"""Wear along a path that the user names or types.

`scale` finds scales of wear and time on which the path is straight. `model` has the equation on those scales,
with its Kalman filter and its futures, and `fit` estimates it.
"""
