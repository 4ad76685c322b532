"""Methods that fit a life distribution to pseudo failure times."""
