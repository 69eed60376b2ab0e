"""Recovery, speed and memory on coded diffraction patterns: `python -m benchmarks.images`.

The exit status is 1 if a target is missed.
"""

import argparse
import statistics
import sys
import time
import tracemalloc
from collections.abc import Iterator

import numpy as np
import scipy.fft
from threadpoolctl import threadpool_limits

import sprsf_core as sc
from sprsf_core.imaging import ImageProblem, image_problem, picture

ALGORITHMS = ("sprsf", "sprsf-plus")
Row = tuple[str, float, float, str]  # what was measured, its value, the most allowed, and details


def recovery(seeds: range) -> Iterator[Row]:
    """The worst error over the seeds, from one pattern at 256 × 256 with default settings."""
    stars = [image_problem(picture("stars", seed=seed), seed=seed) for seed in seeds]
    photographs = [image_problem(picture("photograph"), basis="db4", seed=seed) for seed in seeds]
    for algorithm in ALGORITHMS:
        for constraint in ("real", "nonnegative"):
            error, details = _worst(stars, 800, algorithm, constraint)
            yield f"800 stars, {algorithm}, {constraint}: error", error, 1e-6, details
        error, details = _worst(photographs, 6500, algorithm, "real")
        ratio = error / photographs[0].best_error(6500)
        yield f"photograph, {algorithm}: error / best 6500 terms", ratio, 1.2, details


def _worst(problems: list[ImageProblem], k: int, algorithm: str, constraint: str) -> tuple[float, str]:
    results = [sc.solve(p.A, p.q, k, algorithm, constraint=constraint, truth=p.x) for p in problems]
    iterations = statistics.median(result.iterations for result in results)
    seconds = statistics.median(result.seconds for result in results)
    return max(r.history.error[-1] for r in results), f"median {iterations:g} iterations, {seconds:.2f} s"


def speed(seeds: range) -> Iterator[Row]:
    """A whole iteration, history included, against one `fft2` and one `ifft2` for each mask.

    The two are timed in turns, in processor time, over a star field's whole run after its start.
    """
    for size, masks in ((256, 1), (256, 4), (512, 1)):
        for algorithm in ALGORITHMS:
            ratios, milliseconds = [], []
            for seed in seeds:
                p = image_problem(picture("stars", size, seed), masks, seed=seed)
                states = sc.iterate(
                    p.A, p.q, int(np.count_nonzero(p.x)), algorithm, constraint=p.constraint, truth=p.x
                )
                next(states)  # a state arrives once its successor is known, so the last one costs nothing
                before = _bare_ffts(p)
                began = time.process_time()
                steps = sum(1 for _ in states) - 1
                seconds = (time.process_time() - began) / steps
                ratios.append(2 * seconds / (before + _bare_ffts(p)))
                milliseconds.append(1000 * seconds)
            name = f"iteration / FFTs, {algorithm}, {masks} × {size} × {size}"
            yield name, statistics.median(ratios), 2.5, f"{statistics.median(milliseconds):.1f} ms"


def _bare_ffts(p: ImageProblem, repeats: int = 15) -> float:
    began = time.process_time()
    for _ in range(repeats):
        scipy.fft.ifft2(scipy.fft.fft2(p.A.masks))
    return (time.process_time() - began) / repeats


def memory(seeds: range) -> Iterator[Row]:
    """A solve's peak allocation for each measurement, against that of a problem 128 times smaller."""
    for algorithm in ALGORITHMS:
        peaks = {}
        for size, masks in ((128, 1), (512, 1), (512, 8)):
            p = image_problem(picture("stars", size, seeds[0]), masks, seed=seeds[0])
            tracemalloc.start()
            sc.solve(p.A, p.q, int(np.count_nonzero(p.x)), algorithm, constraint=p.constraint, max_iter=5)
            peaks[f"{masks} × {size}²"] = tracemalloc.get_traced_memory()[1] / p.q.size
            tracemalloc.stop()
        smallest, *larger = peaks.values()
        details = ", ".join(f"{peak:.0f} B at {shape}" for shape, peak in peaks.items())
        yield f"growth of memory / measurement, {algorithm}", max(larger) / smallest, 1.1, details


def main() -> int:
    parts = {part.__name__: part for part in (recovery, speed, memory)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts, help="run one part")
    parser.add_argument("--seeds", type=int, default=5, help="how many problems of each kind")
    arguments = parser.parse_args()
    if arguments.seeds < 1:
        parser.error("--seeds must be at least 1")
    missed = False
    with threadpool_limits(1):
        for part in [parts[arguments.only]] if arguments.only else parts.values():
            for name, value, most, details in part(range(arguments.seeds)):
                missed |= not value <= most
                verdict = "met" if value <= most else "MISSED"
                print(f"{name:<52}{value:>9.3g}  (at most {most:g}: {verdict})  {details}", flush=True)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
