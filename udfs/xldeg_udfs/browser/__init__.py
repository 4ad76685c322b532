"""The host behind xldeg.html. The page sends files and what the user has chosen, and draws the replies."""
