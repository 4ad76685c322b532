from xldeg.methods.destructive.residuals import batch_test  # LATER

__all__ = ["batch_test"]
