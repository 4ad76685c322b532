"""One model for all readings, by its exact likelihood: what mixed, bayes, the processes and auto fit."""
