"""Run the benchmark suites, print their tables and save them with their plots."""

from __future__ import annotations

import argparse
import importlib
import os
import platform
import re
import sys
import time
import traceback
from importlib.metadata import version
from pathlib import Path

from benchmarks.isolation import Options

SUITES = tuple(
    path.stem
    for path in sorted(Path(__file__).parent.glob("*.py"))
    if "\ndef run(options" in path.read_text(encoding="utf-8")
)


def main() -> int:
    suites, options, flags = _parse()
    options.output.mkdir(parents=True, exist_ok=True)
    broken = []
    for suite in suites:
        print(f"## {suite}\n", flush=True)
        start = time.perf_counter()
        page = options.output / f"{suite}.md"
        page.unlink(missing_ok=True)
        try:
            text = importlib.import_module(f"benchmarks.{suite}").run(options)
        except Exception:  # One broken suite must not cost the others their run.
            traceback.print_exc()
            broken.append(suite)
            continue
        page.write_text(f"{text}\n{_conditions(options, [suite, *flags])}", encoding="utf-8")
        print(f"{text}\nSaved {page} after {time.perf_counter() - start:.0f} s.\n", flush=True)
    if broken:
        print(f"These suites broke: {', '.join(broken)}.", file=sys.stderr)
    return 1 if broken else 0


def _parse() -> tuple[list[str], Options, list[str]]:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    add, default = parser.add_argument, Options()
    add("suites", nargs="*", metavar="SUITE", help=f"any of {', '.join(SUITES)}; all by default")
    add("--workload", action="append", default=[], help="only this workload; may be repeated")
    add("--peer", action="append", default=[], help="only this peer; may be repeated")
    add("--cap", type=float, default=default.cap, help="seconds for one call (%(default)g)")
    add("--memory", type=float, default=default.memory, help="GiB for a process (%(default)g)")
    add("--budget", type=float, default=default.budget, help="seconds of repeats (%(default)g)")
    add("--rounds", type=int, default=default.rounds, help="turns of close rivals (%(default)d)")
    add("--origins", type=int, default=default.origins, help="in order_search (%(default)d)")
    add("--models", type=int, default=default.models, help="models in optima (%(default)d)")
    add("--arima-fits", type=int, default=default.arima_fits, help="in real_optima (%(default)d)")
    add("--varma-fits", type=int, default=default.varma_fits, help="in real_optima (%(default)d)")
    add("--output", type=Path, default=default.output, help="folder for the tables and plots")
    chosen = parser.parse_args()
    for suite in set(chosen.suites) - set(SUITES):
        parser.error(f"there is no suite {suite!r}; choose from {', '.join(SUITES)}")
    flags = [
        f"--{name.replace('_', '-')} {item if isinstance(item, str) else format(item, 'g')}"
        for name, value in vars(chosen).items()
        if name not in ("suites", "output") and value != parser.get_default(name)
        for item in (value if isinstance(value, list) else [value])
    ]
    options = Options(
        cap=chosen.cap,
        memory=chosen.memory,
        budget=chosen.budget,
        rounds=chosen.rounds,
        workloads=tuple(chosen.workload),
        peers=tuple(chosen.peer),
        models=chosen.models,
        origins=chosen.origins,
        arima_fits=chosen.arima_fits,
        varma_fits=chosen.varma_fits,
        peers_python=Path(os.environ.get("PEERS_PYTHON") or default.peers_python).absolute(),
        output=chosen.output,
    )
    return chosen.suites or list(SUITES), options, flags


def _conditions(options: Options, arguments: list[str]) -> str:
    processor, cpuinfo = platform.processor(), Path("/proc/cpuinfo")
    if cpuinfo.exists():
        # A virtual machine gives the same name to processors of several generations.
        fields = dict(re.findall(r"^(.+?)\s*: (.+)$", cpuinfo.read_text(), re.MULTILINE))
        if {"model name", "cpu family"} <= fields.keys():
            processor = f"{fields['model name']}, family {fields['cpu family']}"
    packages = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "statsmodels"))
    return (
        f'Measured by `make bench ARGS="{" ".join(arguments)}"` '
        f"on {processor or platform.machine()} ({os.cpu_count()} cores, "
        f"{platform.system()}) with Python {platform.python_version()}, {packages}. "
        f"The caps are {options.cap:g} s for a call and {options.memory:g} GiB for a process.\n"
    )


if __name__ == "__main__":
    sys.exit(main())
