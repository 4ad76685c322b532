from xldeg.data.screening import resolution  # LATER

__all__ = ["resolution"]
