"""The compiled kernels. The metadata are in setup.cfg."""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

if sys.platform == "win32":
    sys.exit("The kernels of tsinv need GCC or Clang on Linux or macOS. On Windows, use WSL.")

KERNELS = Path("tsinv/kernels")
# Contraction would undo the error-free products of the double-double sums; the loops that
# want a fused multiply-add ask for it by name.
FLAGS = ["-ffp-contract=off"]
if "-fsanitize" not in os.environ.get("CFLAGS", ""):
    FLAGS += ["-O3", "-g0"]


def extension(source: Path) -> Extension:
    loops = sorted(KERNELS.glob("c/*.c")) if source.stem == "matrix" else []
    return Extension(
        f"tsinv.kernels.{source.stem}",
        [path.as_posix() for path in (source, *loops)],
        include_dirs=[(KERNELS / "c").as_posix()],
        depends=[path.as_posix() for path in sorted(KERNELS.glob("c/*.h"))],
        extra_compile_args=FLAGS,
    )


setup(
    ext_modules=cythonize(
        [extension(source) for source in sorted(KERNELS.glob("*.pyx"))],
        build_dir="build",
        compiler_directives={"language_level": 3, "cdivision": True, "cpow": True},
    ),
    options={"build_ext": {"parallel": 2}},
)
