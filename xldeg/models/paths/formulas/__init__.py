"""A formula in t: its syntax and algebra, and the shape that it gives to a path."""
