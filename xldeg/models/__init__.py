"""Pure mathematics: paths, distributions, stress terms and the batched numerics they share."""
