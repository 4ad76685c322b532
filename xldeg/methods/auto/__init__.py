"""method=auto: weighs paths, kinds of scatter and distributions, with bounds that allow for the choice."""
