"""10,000 bootstrap refits of the 110-wheel model, beside a loop over R's nlme on the same machine.

python -m benchmarks.mixed_bootstrap
"""

import subprocess
import time
from pathlib import Path

import pandas as pd

import xldeg

WHEELS = Path(__file__).parent.parent / "workbook_templates/builders/wheels_110_simulated.csv"
REFITS, R_REFITS = 10_000, 50
# Each refit starts from the full data's estimate, which is the quickest way to use nlme.
LOOP = f"""
library(nlme); set.seed(1)
d <- read.csv(commandArgs(TRUE)[1]); d$right <- +(d$side == "right"); d$inner <- +(d$axle == "inner")
fit <- function(d, start)
  nlme(wear_mm ~ a0 + exp(r) * km, d, list(a0 ~ 1, r ~ right * inner), r ~ 1 | wheel, start = start)
start <- fixef(fit(d, c(1, -9, 0, 0, 0))); rows <- split(seq_len(nrow(d)), d$wheel)
cat(system.time(for (i in 1:{R_REFITS}) {{
  drawn <- sample(rows, replace = TRUE); resample <- d[unlist(drawn), ]
  resample$wheel <- rep(seq_along(drawn), lengths(drawn)); try(fit(resample, start), TRUE)
}})[["user.self"]])
"""


def main() -> None:
    d = pd.read_csv(WHEELS)
    each = float(subprocess.check_output(["Rscript", "-", WHEELS], input=LOOP, text=True)) / R_REFITS
    print(f"nlme: {each:.3f} s a refit over {R_REFITS}, so {each * REFITS:,.0f} s")
    options = {"method": "mixed", "terms": "side*axle", "interval": "bootstrap-bc", "replicates": REFITS}
    for likelihood in ("exact", "linearised"):
        began = time.process_time()
        result = xldeg.analyze(
            d.km, d.wear_mm, 77, d.wheel, d[["side", "axle"]], likelihood=likelihood, **options
        )
        ours = time.process_time() - began
        speed = f"{ours:.1f} s of processor time for the whole call, {each * REFITS / ours:.0f} times faster"
        print(f"{likelihood}: {speed}; {result.failed_replicates} refits failed")


if __name__ == "__main__":
    main()
