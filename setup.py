"""Build the extensions. RBFIELD_SANITIZE=1 in a clean tree adds bounds checks, ASan and UBSan."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

SANITIZE = os.environ.get("RBFIELD_SANITIZE") == "1"
EXT = Path("rbfield/_ext")
LINK = ["-fsanitize=address,undefined,float-cast-overflow"] if SANITIZE else []
FLAGS = [*LINK, "-O1", "-g", "-fno-sanitize-recover=all"] if SANITIZE else ["-O2", "-g0"]
SCALAR_HEADERS = [EXT / "src/random.h", EXT / "src/variates.h"]
# Cython's support code, compiled once for all modules.
SHARED = Extension("rbfield._ext._support", [], extra_compile_args=["-O1", "-g0"])


def extension(source: Path) -> Extension:
    kernels = source.stem == "kernels"
    return Extension(
        ".".join(source.with_suffix("").parts),
        [str(source), *([str(EXT / "src/dispatch.c")] if kernels else [])],
        include_dirs=[str(EXT / "src")],
        depends=sorted(map(str, EXT.glob("src/*.h") if kernels else SCALAR_HEADERS)),
        extra_compile_args=[*FLAGS, "-fno-math-errno", *(["-O3"] if kernels else [])],
        extra_link_args=LINK,
    )


setup(
    ext_modules=cythonize(
        [extension(source) for source in sorted(EXT.rglob("*.pyx"))] + [SHARED],
        shared_utility_qualified_name=SHARED.name,
        build_dir="build/cython",
        compiler_directives={
            "language_level": 3,
            "boundscheck": SANITIZE,
            "initializedcheck": SANITIZE,
            "wraparound": False,
            "cdivision": True,
            "cpow": True,
            "auto_pickle": False,
            "annotation_typing": False,
        },
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
