"""The name by which installed add-ins call the formulas. It stays, so that they outlast an upgrade."""

from xldeg_udfs.excel.bridge import evaluate

__all__ = ["evaluate"]
