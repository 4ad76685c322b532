"""How each method's time grows with the fleet, and what the dearer ones cost beside the default.

python -m benchmarks.scaling

Times are processor seconds for the whole call, the least of several. The fleets are simulated.
"""

import time
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

import xldeg
from xldeg import templates
from xldeg.methods.method import READINGS
from xldeg.methods.registry import METHODS

_TIMES = np.linspace(40, 400, 10)[:, None]


def _seconds(call: Callable[[], object], repeats: int) -> float:
    def once() -> float:
        begun = time.process_time()
        call()
        return time.process_time() - begun

    return min(once() for _ in range(repeats))


def _readings(units: int, method: str) -> np.ndarray:
    """Wear that suits the method, so that no check is in doubt."""
    generator = np.random.default_rng(0)
    rates = generator.lognormal(np.log(0.08), 0.4, units)
    if method == "wiener" or method.endswith("process"):
        return generator.gamma(8, 5 * rates, (10, units)).cumsum(0)
    return rates * _TIMES + generator.normal(0, 1, (10, units))


def main() -> None:
    wheels = pd.read_csv(templates.DEMO_DATA)
    analyse = partial(xldeg.analyze, wheels.km, wheels.iloc[:, 1:], 889)
    default = _seconds(analyse, 5)
    print("| On 14 wheels | Seconds | Times the default's |\n|---|---|---|")
    for options in ({"method": "mixed", "random": "all"}, {"method": "auto"}):
        taken = _seconds(partial(analyse, **options), 3)
        named = "; ".join(map("=".join, options.items()))
        print(f"| `{named}` | {taken:.2f} | {taken / default:.1f} |")
    print("\n| `method` | 150 units, s | 1,500 units, s | Ratio |\n|---|---|---|---|")
    for method in METHODS[READINGS]:
        options = {"method": method, "baseline": 0, "distribution": None if method == "auto" else "lognormal"}
        few, many = (
            _seconds(partial(xldeg.analyze, _TIMES, _readings(units, method), 77, **options), 2)
            for units in (150, 1500)
        )
        print(f"| `{method}` | {few:.2f} | {many:.2f} | {many / few:.1f} |", flush=True)


if __name__ == "__main__":
    main()
