"""Model checks: each assumption is tried on the data, and a doubt names the better model and its B10."""
