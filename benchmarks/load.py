"""A classroom on one server: thirty visitors change a setting every five seconds while a sweep runs.

Run as `python -m benchmarks.load`; the full five runs take about twelve minutes.
"""

import argparse
import asyncio
import itertools
import time
from typing import Any

import numpy as np

import sprsf_core as sc

from .serving import Server, serve
from .visitor import Visitor, visit

EVERY = 5.0
SWEEP = "x=m&x_from=100&x_to=1000&x_points=10&trials=1000&algorithms=sprsf,swf&field=complex"

_seeds = itertools.count(1)


class Record:
    def __init__(self) -> None:
        self.waits: list[float] = []
        self.results: list[tuple[int, Any, Any, Any]] = []
        self.errors: list[str] = []

    async def change(self, visitor: Visitor) -> None:
        """A seed that nobody has used, so that no result comes from the cache."""
        seed, began = next(_seeds), time.perf_counter()
        await visitor.set("Seed", seed)
        try:
            board = await visitor.result(f"seed {seed}")
        except TimeoutError:
            self.errors.append(f"no result for seed {seed}")
            return
        self.waits.append(time.perf_counter() - began)
        traces = {t["name"]: t for panel in board["panels"][:2] for t in panel["figure"]["data"]}
        self.results.append((seed, traces["found"]["x"], traces["found"]["y"], traces["error"]["y"]))

    def wrong(self) -> int:
        """How many results differ from the same run made here."""
        count = 0
        for seed, places, values, errors in self.results:
            problem = sc.gaussian_problem(1000, 1000, 10, seed=seed)
            mine = sc.solve(problem.A, problem.q, 10, "sprsf", truth=problem.x)
            same_start = np.allclose(errors[:10], mine.history.error[:10])
            count += not (same_start and np.allclose(np.abs(values), np.abs(mine.x[places])))
        return count


async def student(server: Server, record: Record, delay: float, seconds: float, every: float = EVERY) -> None:
    await asyncio.sleep(delay)
    async with visit(server) as visitor:
        await visitor.result("seed 0")
        began = time.perf_counter()
        for turn in range(1, round(seconds / every) + 1):
            await asyncio.sleep(began + turn * every - time.perf_counter())
            await record.change(visitor)
        record.errors += visitor.errors


async def lesson(server: Server, visitors: int, seconds: float, seed: int) -> tuple[Record, int, str]:
    """One run. Also its peak memory, and how far its sweep came."""
    record, peak = Record(), 0
    delays = np.random.default_rng(seed).uniform(0, EVERY, visitors)
    async with visit(server, "sweep", SWEEP) as sweeper:
        await sweeper.until(lambda: "left" in sweeper.progress)
        everyone = asyncio.gather(*(student(server, record, delay, seconds) for delay in delays))
        while not everyone.done():
            peak = max(peak, await asyncio.to_thread(server.memory))
            await asyncio.sleep(1)
        await everyone
        record.errors += sweeper.errors
        return record, peak, sweeper.progress


async def solves_for_one_link(server: Server, visitors: int) -> int:
    seed, before = next(_seeds), server.log().count("started")

    async def open_link() -> None:
        async with visit(server, query=f"seed={seed}") as visitor:
            await visitor.result(f"seed {seed}")

    await asyncio.gather(*(open_link() for _ in range(visitors)))
    return server.log().count("started") - before


async def measure(server: Server, args: argparse.Namespace) -> None:
    print("run  lone median  class median  class p95  p95/lone  results  wrong  errors  peak MB  sweep")
    for run in range(1, args.runs + 1):
        lone = Record()
        await student(server, lone, 0, 10, every=0.5)
        record, peak, sweep = await lesson(server, args.visitors, args.seconds, run)
        alone, (median, p95) = np.median(lone.waits), np.percentile(record.waits, (50, 95))
        print(
            f"{run:3}  {1000 * alone:8.0f} ms  {1000 * median:9.0f} ms  {1000 * p95:6.0f} ms  "
            f"{p95 / alone:8.1f}  {len(record.waits):7}  {record.wrong():5}  {len(record.errors):6}  "
            f"{peak / 1e6:7.0f}  {sweep}",
            *record.errors,
            flush=True,
        )
    solves = await solves_for_one_link(server, args.visitors)
    print(f"Solves caused by {args.visitors} visitors opening one link at once: {solves}")
    print(f"Tracebacks in the server's log: {server.log().count('Traceback')}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--visitors", type=int, default=30)
    parser.add_argument("--seconds", type=float, default=120)
    parser.add_argument("--runs", type=int, default=5)
    args = parser.parse_args()
    with serve() as server:
        asyncio.run(measure(server, args))


if __name__ == "__main__":
    main()
