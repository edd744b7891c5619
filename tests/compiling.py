"""Compile a Cython module against the installed .pxd files, as an outside project would."""

import importlib.util
import subprocess
import sys
from pathlib import Path

import rbfield as rb

SETUP = """
import sys
from Cython.Build import cythonize
from setuptools import Extension, setup
name, headers, packages = sys.argv[1:]
flags = ["-O0", "-g0"]
extension = Extension(name, [name + ".pyx"], include_dirs=[headers], extra_compile_args=flags)
directives = dict(language_level=3, cdivision=True, cpow=True, auto_pickle=False)
modules = cythonize(extension, include_path=[packages], compiler_directives=directives)
setup(ext_modules=modules, script_args=["-q", "build_ext", "-i"])
"""


def compiled(name, source, folder):
    (folder / f"{name}.pyx").write_text(source)
    command = [sys.executable, "-c", SETUP, name, rb.get_include(), Path(rb.__file__).parents[1]]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    spec = importlib.util.spec_from_file_location(name, next(folder.glob(f"{name}.*.so")))
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
