"""The compiled kernels. The metadata are in setup.cfg."""

import os
import subprocess
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.command.build_py import build_py

if sys.platform == "win32":
    sys.exit("The kernels of tsinv need GCC or Clang on Linux or macOS. On Windows, use WSL.")

KERNELS = Path("tsinv/kernels")
# Contraction would undo the error-free products of the double-double sums; the loops that
# want a fused multiply-add ask for it by name.
FLAGS = ["-ffp-contract=off"]
if "-fsanitize" not in os.environ.get("CFLAGS", ""):
    FLAGS += ["-O3", "-g0"]
# A compiler moves the fields of a matrix view two at a time, and each such load then stalls behind
# the two stores before it. That costs a short likelihood a fifth. Not every compiler has these.
OPTIONAL_FLAGS = [
    "-fno-tree-slp-vectorize",
    "-mtune-ctrl=^sse_unaligned_store_optimal,^sse_unaligned_load_optimal",
]


def extension(source: Path) -> Extension:
    loops = sorted(KERNELS.glob("c/*.c")) if source.stem == "matrix" else []
    return Extension(
        f"tsinv.kernels.{source.stem}",
        [path.as_posix() for path in (source, *loops)],
        include_dirs=[(KERNELS / "c").as_posix()],
        depends=[path.as_posix() for path in sorted(KERNELS.glob("c/*.h"))],
        extra_compile_args=FLAGS,
    )


class BuildWithOptionalFlags(build_ext):
    def build_extensions(self) -> None:
        accepted = [flag for flag in OPTIONAL_FLAGS if self.accepts(flag)]
        for module in self.extensions:
            module.extra_compile_args = [*module.extra_compile_args, *accepted]
        super().build_extensions()

    def accepts(self, flag: str) -> bool:
        command = [*self.compiler.compiler_so, flag, "-fsyntax-only", "-xc", os.devnull]
        return subprocess.run(command, capture_output=True).returncode == 0


class BuildWithData(build_py):
    """Ship the sample series, which the repository keeps in data/, inside the package."""

    def run(self) -> None:
        super().run()
        if not self.editable_mode:
            self.copy_tree("data", str(Path(self.build_lib, "tsinv", "datasets", "files")))


setup(
    cmdclass={"build_ext": BuildWithOptionalFlags, "build_py": BuildWithData},
    ext_modules=cythonize(
        [extension(source) for source in sorted(KERNELS.glob("*.pyx"))],
        build_dir="build",
        compiler_directives={"language_level": 3, "cdivision": True, "cpow": True},
    ),
    options={"build_ext": {"parallel": 2}},
)
