"""Build the compiled core. All other metadata is in pyproject.toml."""

import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

KERNELS = Path("plpkit/_kernels")

# These flags let loops vectorise without changing any result; wider instructions are chosen at
# run time (see vector.c), so one build serves every processor of its architecture.
FLAGS = [] if sys.platform == "win32" else ["-O3", "-fno-math-errno", "-fno-trapping-math"]

core = Extension(
    "plpkit._core",
    sources=["plpkit/_core.pyx", (KERNELS / "vector.c").as_posix()],
    depends=sorted(path.as_posix() for path in KERNELS.iterdir()),
    include_dirs=[KERNELS.as_posix()],
    extra_compile_args=FLAGS,
)

setup(ext_modules=cythonize([core], build_dir="build"))
