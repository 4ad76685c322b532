"""A toy path of four parameters, whose derivatives, starts and inverse are left to be found."""

from xldeg.models.paths.path import Form, Path
from xldeg.models.paths.registry import register
from xldeg.models.paths.shape import Shape


class Cubic(Shape):
    trials = ((0.0, 0.0), (1.0, 0.0), (0.0, 1.0))

    def rise(self, tau, theta):
        return theta[..., 1] * tau * (1 + theta[..., 2] * tau + theta[..., 3] * tau**2)


def wear(n):
    return {"b": n.rate / n.span, "c": n.curvatures[0] / n.span, "d": n.curvatures[1] / n.span**2}


register(
    Path(
        "cubic",
        Form(Cubic(), "y = a + b t (1 + c t + d t^2)", "b", lambda n: {"a": n.start, **wear(n)}),
        Form(Cubic(), "y = baseline + b t (1 + c t + d t^2)", "b", wear),
    )
)
