from xldeg.data.conditions import Changes, find_changes  # LATER

__all__ = ["Changes", "find_changes"]
