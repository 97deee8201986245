"""Copy the tables and plots of the latest run into docs/benchmarks.md.

Each table replaces what stands between `<!-- begin SUITE -->` and `<!-- end SUITE -->`. A suite
that the run lacks, or that is not among those named, keeps its published figures.
"""

from __future__ import annotations

import argparse
import re
import shutil
from collections.abc import Collection
from pathlib import Path

from benchmarks.isolation import ROOT, Options

_SLOT = re.compile(r"(<!-- begin (\w+) -->\n).*?(<!-- end \2 -->)", re.DOTALL)
_PICTURE = re.compile(r"\]\((\w+\.png)\)")


def publish(run: Path, page: Path, suites: Collection[str] = ()) -> list[str]:
    """Fill the slots of `page` from the folder `run`, and return the names of those filled."""
    filled = []

    def move_picture(link: re.Match) -> str:
        (page.parent / "images").mkdir(exist_ok=True)
        shutil.copyfile(run / link[1], page.parent / "images" / link[1])
        return f"](images/{link[1]})"

    def fill(slot: re.Match) -> str:
        source = run / f"{slot[2]}.md"
        if not source.exists() or (suites and slot[2] not in suites):
            return slot[0]
        filled.append(slot[2])
        text = _PICTURE.sub(move_picture, source.read_text(encoding="utf-8"))
        return f"{slot[1]}\n{text.strip()}\n\n{slot[3]}"

    page.write_text(_SLOT.sub(fill, page.read_text(encoding="utf-8")), encoding="utf-8")
    return filled


if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m benchmarks.publish", description=__doc__)
    parser.add_argument("suites", nargs="*", metavar="SUITE", help="all of the run by default")
    parser.add_argument("--run", type=Path, default=Options().output, help="the folder of the run")
    chosen = parser.parse_args()
    names = publish(chosen.run, ROOT / "docs/benchmarks.md", chosen.suites)
    if absent := sorted(set(chosen.suites) - set(names)):
        parser.error(f"there are no results, or no slot, for {', '.join(absent)}")
    if not names:
        parser.error("that folder holds no results; run `make bench` first")
    print(f"Published {', '.join(names)}.")
