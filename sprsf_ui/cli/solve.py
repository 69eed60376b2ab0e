"""`sprsf solve`: recover a signal from the user's own files."""

import argparse
import io
import os
import sys
from pathlib import Path
from typing import Any

import numpy as np

import sprsf_core as sc
from sprsf_core import files, own_data
from sprsf_core.algorithms import DEFAULT_ALGORITHM
from sprsf_core.diagnostics import matrix_warnings

_MOST_SHOWN = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "files",
        nargs="+",
        metavar="FILE",
        help="BUNDLE, or MATRIX MEASUREMENTS [TRUTH]: .npy, .npz, .mat, CSV, TSV or white-space text",
    )
    add("-k", type=int, help="the assumed number of non-zeros (default: sprsf-plus finds it)")
    add("--algorithm", choices=list(sc.ALGORITHMS), help=f"default: {DEFAULT_ALGORITHM}")
    add("--kind", choices=own_data.KINDS, help="whether |Ax| or |Ax|^2 was measured (default: auto)")
    add("--out", metavar="FILE", help="write the estimate as .npy, .csv or .mat, or the whole run as .npz")
    add("--matrix", metavar="NAME", help="the variable that holds the matrix")
    add("--measurements", metavar="NAME", help="the variable that holds the measurements")
    add("--truth", metavar="NAME", help=f"the variable or file that holds the true x, or '{files.NO_TRUTH}'")
    add("--strict", action="store_true", help="exit with 1 unless the fit is good")
    parser.epilog = "A saved run is solved again with its own settings, except for those given here."


def run(args: argparse.Namespace) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a console may lack the mathematical signs
    paths = list(args.files)
    names = {role: name for role in ("matrix", "measurements", "truth") if (name := getattr(args, role))}
    if Path(names.get("truth", "")).suffix and os.path.isfile(args.truth) and args.truth not in paths:
        paths.append(names.pop("truth"))
    out_format = None if args.out is None else _check_out(args.out, paths)
    try:
        data = files.load(*paths, names=names)
    except files.AmbiguousError as error:
        raise ValueError(f"{error} Add --{error.role} NAME.") from None
    print(*data.notes, *(f"Warning: {warning}" for warning in matrix_warnings(data.A)), sep="\n", flush=True)

    arguments = _solver_arguments(args, data)
    kind = args.kind or ("amplitude" if data.result else "auto")
    fits = own_data.solve_readings(data.A, data.measurements, kind, truth=data.truth, **arguments)
    best = fits[0]
    print(own_data.describe_readings(fits, kind))
    _report(best, data.truth)
    if out_format is not None:
        Path(args.out).write_bytes(_output(out_format, data, best, arguments))
        print(f"Wrote {files.printable(args.out)}.")
    return int(args.strict and best.grade != "good")


def _check_out(out: str, inputs: list[str]) -> str:
    """The format that `out` asks for, if it can be written without harm."""
    path = Path(out)
    out_format, flag = path.suffix.lower().removeprefix("."), f"--out {files.printable(out)}"
    if out_format not in (*files.ESTIMATE_FORMATS, "npz"):
        raise ValueError(f"{flag} has no known ending: use .npy, .csv or .mat, or .npz for the whole run.")
    if path.is_dir() or out.endswith(("/", os.sep)):
        raise ValueError(f"{flag} is a folder: give the name of a file.")
    if path.exists() and any(os.path.exists(source) and path.samefile(source) for source in inputs):
        raise ValueError(f"{flag} would overwrite an input file: choose another name.")
    folder = Path(os.path.realpath(path)).parent
    if not folder.is_dir():
        raise ValueError(f"{flag} is in a folder that does not exist: create it first.")
    if not os.access(path if path.exists() else folder, os.W_OK):
        raise ValueError(f"{flag} cannot be written, for lack of permission: choose another place.")
    return out_format


def _solver_arguments(args: argparse.Namespace, data: files.Data) -> dict[str, Any]:
    arguments = {"algorithm": DEFAULT_ALGORITHM, **data.solver_arguments}
    if args.algorithm not in (None, arguments["algorithm"]):  # the stored tuning was for another method
        arguments = {name: arguments[name] for name in ("k", "constraint", "seed") if name in arguments}
        arguments["algorithm"] = args.algorithm
    if args.k is not None:
        arguments["k"] = args.k
    if "k" not in arguments and args.algorithm and sc.ALGORITHMS[args.algorithm].needs_k:
        raise ValueError(
            f"{args.algorithm} needs the number of non-zeros: add -k, or let {DEFAULT_ALGORITHM} find it."
        )
    return arguments


def _report(fit: own_data.Fit, truth: np.ndarray | None) -> None:
    result, size = fit.result, np.abs(fit.result.x)
    label = sc.ALGORITHMS[result.algorithm].label
    print(f"{label}: {result.status} at iteration {result.iterations}. Residual {fit.residual:.3g}.")
    if truth is not None:
        print(f"Relative error against the truth: {sc.relative_error(result.x, truth):.3g}.")
    count = np.count_nonzero(size)
    shown = f"; the {_MOST_SHOWN} largest" if count > _MOST_SHOWN else ""
    print(f"The estimate, up to a global sign or phase, has {count} non-zeros{shown} (places count from 0):")
    for place in np.sort(np.argsort(-size, kind="stable")[: min(count, _MOST_SHOWN)]):
        print(f"  x[{place}] = {result.x[place]:.6g}")
    print(fit.verdict)


def _output(out_format: str, data: files.Data, fit: own_data.Fit, arguments: dict[str, Any]) -> bytes:
    if out_format != "npz":
        return files.estimate_bytes(fit.result.x, out_format)
    own = sc.ALGORITHMS[fit.result.algorithm].parameters
    settings = {name: value for name, value in arguments.items() if name not in own}
    settings["options"] = {name: value for name, value in arguments.items() if name in own}
    return files.run_bytes(data.A, fit.q, fit.result, truth=data.truth, settings=settings)
