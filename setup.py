"""Build the extensions. RBFIELD_SANITIZE=1 in a clean tree adds bounds checks, ASan and UBSan."""

import os
import subprocess
import sys
import sysconfig
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

SANITIZE = os.environ.get("RBFIELD_SANITIZE") == "1"
# MSVC lacks the kernels' vector types and 128-bit integers, so Windows builds with zig's clang.
# RBFIELD_TARGET has it build for another platform, whose Python is in RBFIELD_PYTHON.
TARGET = os.environ.get("RBFIELD_TARGET", "x86_64-windows-gnu" if os.name == "nt" else "")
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
        extra_compile_args=[*FLAGS, "-fno-math-errno", *["-O3", "-ffp-contract=fast"] * kernels],
        extra_link_args=LINK,
    )


class Zig(build_ext):
    def build_extension(self, ext: Extension) -> None:
        if os.name == "nt" and sysconfig.get_platform() != "win-amd64":
            raise SystemExit("on Windows, rbfield needs a Python for x86-64")
        home = os.environ.get("RBFIELD_PYTHON", sys.base_prefix)
        major, minor = sys.version_info[:2]
        if "windows" in TARGET:
            own = ["-DMS_WIN64", f"-I{home}/include", f"{home}/libs/python{major}{minor}.lib"]
        else:
            own = ["-fPIC", f"-I{home}/include/python{major}.{minor}"]
            own += ["-Wl,-undefined,dynamic_lookup"] * ("macos" in TARGET)
        made = Path(self.build_temp, ext.name, Path(self.get_ext_filename(ext.name)).name)
        made.parent.mkdir(parents=True, exist_ok=True)  # apart, as zig leaves other files beside it
        command = [sys.executable, "-m", "ziglang", "cc", "-target", TARGET, "-shared", "-s"]
        command += ["-DNDEBUG", "-fwrapv", *ext.extra_compile_args, *ext.sources, *own]
        subprocess.run([*command, *(f"-I{d}" for d in ext.include_dirs), "-o", made], check=True)
        self.mkpath(os.path.dirname(path := self.get_ext_fullpath(ext.name)))
        self.copy_file(str(made), path)


setup(
    cmdclass={"build_ext": Zig} if TARGET else {},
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
