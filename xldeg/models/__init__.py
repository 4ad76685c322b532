"""Pure mathematics: paths, distributions, stress terms and priors. No units, and no input."""
