from xldeg.numerics.optimise import differences, hessian_at_zero, maximise  # LATER

__all__ = ["differences", "hessian_at_zero", "maximise"]
