"""Benchmarks. Run one from the checkout with `python -m benchmarks.NAME [FOLDER] --out results/`.

peers         ours beside Ganak, ApproxMC, PySDD and pyAgrum
paper         the paper's experiments on counting
calibration   how often each approximate method misses its tolerance
sampling      the quality and the speed of sampling
scaling       large files, and a second core

FOLDER holds problems and an `answers.tsv` that lists them; see instances.py. Without it, problems are generated.
Every script saves each run as it ends, and a second start makes only the runs that are missing.
"""
