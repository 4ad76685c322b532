"""Shows whether a change moved any number: `to_dict()` of some hundreds of runs, on simulated data.

    python -m benchmarks.snapshot before.json           writes the file if it is absent
    python -m benchmarks.snapshot before.json [WORD]    or else compares, for the runs whose name has WORD

Fields that the file lacks are passed over, so that adding one is no difference. With --numbers, so are
sentences and the order of warnings; the warnings' codes and the checks' verdicts are still compared.
"""

import csv
import io
import json
import math
import shlex
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import chdir, redirect_stderr, redirect_stdout, suppress
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

import xldeg
from workbook_templates.builders import fleet_sample, lathe_sample, samples, wheelset_sample
from xldeg import cli

PATHS = ("linear", "exponential", "power", "logarithmic", "gompertz", "lloyd-lipow", "paris", "auto")
METHODS = ("approximate", "analytical", "two-stage", "iterative", "bias-reduction", "mixed", "bayes")
INTERVALS = ("calibrated", "wald", "likelihood", "bootstrap", "bootstrap-bc", "bootstrap-bca", "none")
DISTRIBUTIONS = ("weibull", "lognormal", "normal", "exponential", "loglogistic", "gamma", "inverse-gaussian")
DISTRIBUTIONS += ("birnbaum-saunders", "log-skew-normal", "auto")
SENTENCES = ("warnings", "text", "note", "advice", "findings", "basis", "verdict", "refusal")
SHEETS = Path(__file__).parents[1] / "tests" / "data" / "sheets"
SAMPLES = {
    "wheels": samples.wheels,
    "returns": samples.wheel_lives,
    "pumps": samples.pumps,
    "lasers": samples.lasers,
    "flanges": fleet_sample.flanges,
    "wheelsets": wheelset_sample.wheelsets,
    "turned": lathe_sample.turned_wheels,
}
COSTS = "--cost-replace 900 --cost-failure 12000"
PLANNING_VALUES = "--threshold 889 --baseline 966 --median-life 900 --spread 0.3 --gauge-error 1"
COMMANDS = (
    *(
        f"analyze lasers.csv --threshold 10 --method {name}"
        for name in ("wiener", "gamma-process", "inverse-gaussian-process")
    ),
    *(
        f"analyze {data} --method auto"
        for data in ("wheels.csv --threshold 889", "flanges.csv --threshold 26")
    ),
    "analyze wheels.csv --threshold 889 --path 'a - b*t^c'",
    "life pumps.csv --by supplier",
    "life pumps.csv --mode none --survived 5000 --at 2000 --method auto",
    *(
        f"life pumps.csv --mode none --distribution {name}"
        for name in ("weibull-3p", "gumbel", "weibull-mixture", "limited-failure")
    ),
    "failures pumps.csv --by supplier --horizon 2000 --periods 4",
    "forecast flanges.csv --threshold 26 --horizon 60000",
    "forecast wheelsets.csv --threshold 'diameter=scrap size, height=36, thickness=26' --group wheelset",
    f"policy flanges.csv --threshold 26 {COSTS} --cost-inspect 15",
    f"policy returns.csv {COSTS}",
    "policy returns.csv --cost-replace 900 --max-risk 1%",
    "reprofile wheelsets.csv --threshold 'thickness=26, diameter=850' --group wheelset --action-limit 28",
    f"plan-test {PLANNING_VALUES} --precision 0.2 --cost-unit 500 --cost-reading 20 --cost-time 5",
    "plan-test wheels.csv --threshold 889 --baseline 966 --precision 0.3",
    "plan-test --reliability 0.9 --at 1000 --shape 2",
)
TOLERANCE = 1e-9
Run = tuple[str, Callable[[], Any]]


def _fleet(units: int, noise: float, power: float = 1.0, *, odd: bool = False) -> dict[str, Any]:
    """Wear from 10 towards 30, faster when hot."""
    generator, times = np.random.default_rng(units), np.linspace(0, 600, 9)
    celsius = np.resize([40.0, 60, 80], units)
    lives = generator.lognormal(np.log(900), 0.3, units) * np.exp((60 - celsius) / 80)
    readings = 10 + 20 * (times[:, None] / lives) ** power + generator.normal(0, noise, (9, units))
    if odd:  # one unit does not wear, one recedes, one has a single reading, and one is past the limit
        readings[:, 0], readings[:, 1] = 10 + generator.normal(0, noise, 9), 10 - times / 200
        readings[1:, 2], readings[:, 3] = np.nan, 10 + times / 20
    covariates = {"c": celsius, "train": np.arange(units) // 3}
    return {"times": times, "readings": readings, "threshold": 30, "covariates": covariates}


def _quick(method: str, **options: Any) -> dict[str, Any]:
    effort = {"draws": 800} if method == "bayes" else {"replicates": 60}
    return {"method": method, "at": [500], **effort, **options}


def _readings() -> Iterator[Run]:
    def run(name: str, fleet: dict[str, Any], method: str, **options: Any) -> Run:
        return f"{name} {method} {options}", partial(xldeg.analyze, **fleet, **_quick(method, **options))

    plain, curved, odd = _fleet(12, 0.3), _fleet(15, 0.1, 0.7), _fleet(18, 0.6, odd=True)
    for method, path, baseline in product(METHODS, PATHS, (None, 10)):
        yield run("curved", curved, method, path=path, baseline=baseline)
    for method in METHODS:
        for interval in INTERVALS if method != "bayes" else ():
            yield run("plain", plain, method, interval=interval, baseline=10)
        for distribution in DISTRIBUTIONS if method != "mixed" else ():
            yield run("plain", plain, method, distribution=distribution, baseline=10)
        for baseline in (None, 10, "first"):
            yield run("odd", odd, method, baseline=baseline)
            yield run("plain", plain, method, baseline=baseline, terms="arrhenius(c)", use="c=30")
        yield run("plain", plain, method, time_scale="sqrt", sides="lower", start=70)
        yield run("plain", plain, method, time_scale="log")
        yield run("plain", plain | {"threshold": 3}, method, renormalise=True)
        yield run("curved", curved, method, path="power", baseline="first", fit_scale="raw")
        yield run("large", _fleet(240, 1.5), method, baseline=10)
    for effects, random, path in product(("normal", "lognormal"), ("rate", "all"), ("linear", "gompertz")):
        yield run("curved", curved, "mixed", effects=effects, random=random, path=path)
    yield run("plain", plain, "mixed", cluster="train", terms="c", reml=False)
    yield run("plain", plain, "bayes", effects="normal", priors="B10=loguniform(100, 900)", sensitivity=True)
    yield run("plain", plain, "approximate", suspend_after=900)
    yield run("plain", plain, "approximate", suspend_after=900, terms="c")
    for distribution in ("log-skew-normal", "loglogistic"):
        yield run("curved", curved, "bayes", path="power-exponent", baseline=10, distribution=distribution)
    for name, fleet in {"plain": plain, "odd": odd}.items():
        yield f"compare {name}", partial(xldeg.compare, **fleet, replicates=40)


def _lives() -> Iterator[Run]:
    generator, celsius = np.random.default_rng(2), np.resize([40.0, 60, 80], 45)
    lives = 900 * generator.weibull(2, 45) * np.exp((60 - celsius) / 40)
    censored = {"times": np.minimum(lives, 1100), "failed": lives < 1100, "covariates": {"c": celsius}}
    inspected = {"times": lives // 200 * 200, "upper": lives // 200 * 200 + 200}
    plans = [(m, {"distribution": d}) for m, d in product(("mle", "rrx", "rry", "bayes"), DISTRIBUTIONS)]
    plans += [(method, {"interval": each}) for method, each in product(("mle", "rrx"), INTERVALS)]
    for method in ("mle", "bayes"):
        plans += [(method, {"terms": "arrhenius(c)", "use": "c=30"}), (method, {"path": "power-exponent"})]
    for (name, data), (method, own) in product({"censored": censored, "inspected": inspected}.items(), plans):
        yield f"{name} {method} {own}", partial(xldeg.fit_life, **data, **_quick(method, **own))


def _specimens() -> Iterator[Run]:
    times, celsius = np.tile(np.repeat([0.0, 100, 200, 400], 4), 3), np.repeat([40.0, 60, 80], 16)
    readings = 100 * np.exp(-np.sqrt(times) * np.exp(celsius / 40) / 300)
    readings += np.random.default_rng(3).normal(0, 2, 48)
    plans = [{"path": path, "baseline": baseline} for path, baseline in product(PATHS, (None, 100))]
    plans += [{"path": path, "terms": "arrhenius(c)", "use": "c=30"} for path in PATHS]
    runs = [*product(("mle", "bayes"), plans), *(("mle", {"interval": each}) for each in INTERVALS)]
    for method, own in runs:
        arguments = times, readings, 50, {"c": celsius}
        yield (
            f"destructive {method} {own}",
            partial(xldeg.analyze_destructive, *arguments, **_quick(method, **own)),
        )


def _forecasts() -> Iterator[Run]:
    fleets = {"plain": _fleet(12, 0.3), "curved": _fleet(15, 0.1, 0.7), "odd": _fleet(18, 0.6, odd=True)}
    for (name, fleet), path, baseline in product(fleets.items(), PATHS, (None, 10)):
        options = {"path": path, "baseline": baseline, "replicates": 256}
        yield f"forecast {name} {options}", partial(xldeg.forecast, **fleet, **options)
    dated = {"dates": 45000 + fleets["plain"]["times"], "calendar": "month", "terms": "c", "horizon": 400}
    yield "forecast dated", partial(xldeg.forecast, **fleets["plain"], **dated)
    for name, fleet in fleets.items():
        yield f"backtest {name}", partial(xldeg.backtest, **fleet, replicates=256)


def _printed(arguments: list[str]) -> dict[str, Any]:
    """What the command prints with --json, in a folder that holds the sample files."""
    out, errors = io.StringIO(), io.StringIO()
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for name, rows in SAMPLES.items():
            if f"{name}.csv" in arguments:
                with open(f"{name}.csv", "w", newline="", encoding="utf-8") as file:
                    csv.writer(file).writerows(rows())
        with redirect_stdout(out), redirect_stderr(errors), suppress(SystemExit):
            cli.main([*arguments, "--json"])
    return json.loads(out.getvalue()) if out.getvalue() else {"refusal": errors.getvalue()}


def _commands() -> Iterator[Run]:
    for command in COMMANDS:
        yield f"command {command}", partial(_printed, shlex.split(command))
    for sheet, kind in product(sorted(SHEETS.rglob("*.csv")), ([], ["--life"])):
        yield f"inspect {sheet.name} {kind}", partial(_printed, ["inspect", str(sheet), *kind])


def _outcome(run: Callable[[], Any]) -> Any:
    try:
        result = run()
    except xldeg.XldegError as refusal:
        return {"refusal": str(refusal)}
    return json.loads(json.dumps(result if isinstance(result, dict) else result.to_dict()))


def _without_words(value: Any) -> Any:
    if isinstance(value, list):
        return [_without_words(each) for each in value]
    if not isinstance(value, dict):
        return value
    kept = {key: _without_words(each) for key, each in value.items() if key not in SENTENCES}
    if "notices" in value:
        kept["notices"] = " ".join(sorted({notice["code"] for notice in value["notices"]}))
    if "refusal" in value:
        kept["refused"] = bool(value["refusal"])
    return kept


def _differences(old: Any, new: Any, place: str = "") -> Iterator[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old:
            yield from _differences(old[key], new.get(key, "(absent)"), f"{place}.{key}")
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from _differences(*pair, f"{place}[{index}]")
    elif isinstance(old, float) and isinstance(new, float):
        if not math.isclose(old, new, rel_tol=TOLERANCE):
            yield f"{place}: {old} -> {new}"
    elif old != new:
        yield f"{place}: {old} -> {new}"


def main(path: Path, word: str = "", *, numbers: bool = False) -> int:
    every_run = (*_readings(), *_lives(), *_specimens(), *_forecasts(), *_commands())
    runs = {name: run for name, run in every_run if word in name}
    if not path.exists():
        path.write_text(json.dumps({name: _outcome(run) for name, run in runs.items()}))
        print(f"Wrote {len(runs)} runs.")
        return 0
    before, changed = json.loads(path.read_text()), 0
    for name, run in runs.items():
        old, new = before[name], _outcome(run)
        if numbers:
            old, new = _without_words(old), _without_words(new)
        if found := list(_differences(old, new)):
            changed += 1
            print(f"{name}: {len(found)} differences, the first {found[0][:400]}")
    print(f"{changed} of {len(runs)} runs differ.")
    return changed


if __name__ == "__main__":
    file, *words = (each for each in sys.argv[1:] if each != "--numbers")
    sys.exit(bool(main(Path(file), *words, numbers="--numbers" in sys.argv)))
