#!/usr/bin/env bash
# Build a wheel for clang, arm, windows, macos-arm or macos-intel, in build/NAME. Except for a Mac,
# install it, run part of the suite, and swap stored objects with this machine's own build.
# The other platform's Python is conda-forge's, and its packages are PyPI's wheels.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd) name=$1
work=$root/build/$name host=$root/.venv/bin/python
version=$("$host" -c 'import sys; print(*sys.version_info[:2], sep=".")') tag=${version/./}
extra=() pins=()
case $name in
clang) debian=(clang) tool=clang ;;
arm)
    debian=(qemu-user-static) tool=qemu-aarch64-static conda=linux-aarch64 wheel=manylinux_2_28_aarch64
    target=aarch64-linux-gnu.2.28 suffix=.cpython-$tag-aarch64-linux-gnu.so
    extra=(sysroot_linux-aarch64=2.28 libstdcxx) ;;
windows)
    debian=(wine wine64) tool=wine conda=win-64 wheel=win_amd64
    target=x86_64-windows-gnu suffix=.cp$tag-win_amd64.pyd
    # NumPy 1 has 32-bit integers there.
    [ "$tag" -gt 312 ] || pins=('numpy==1.26.*') ;;
macos-arm) conda=osx-arm64 wheel=macosx-11.0-arm64 target=aarch64-macos.11.0 ;;
macos-intel) conda=osx-64 wheel=macosx-11.0-x86_64 target=x86_64-macos.11.0 ;;
*) echo "no platform is named $name" >&2 && exit 2 ;;
esac
has() { command -v "$1" > /dev/null; }
[ "$name" = clang ] || has micromamba || { echo "install micromamba first" >&2 && exit 2; }
if ! has "${tool:-tar}"; then
    has apt-get || { echo "install $tool first" >&2 && exit 2; }
    echo "installing Debian's ${debian[*]}"
    apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq)
    [ "$(id -u)" = 0 ] || apt=(sudo "${apt[@]}")
    "${apt[@]}" update && "${apt[@]}" install -y --no-install-recommends "${debian[@]}" > /dev/null
fi

mkdir -p "$work/source/build" "$work/suite" && cd "$root"
tar -c --exclude='*.so' --exclude=__pycache__ rbfield setup.py pyproject.toml README.md LICENSE \
    build/cython | tar -x -C "$work/source"
tar -c --exclude=__pycache__ tests docs/*.* examples platforms pyproject.toml README.md |
    tar -x -C "$work/suite"
cd "$work" && rm -rf dist site/rbfield* site/bin
if [ "$name" = clang ]; then
    settings=(CC=clang LDSHARED='clang -shared')
else
    [ -d python ] || CONDA_OVERRIDE_GLIBC=2.28 CONDA_OVERRIDE_OSX=11 micromamba create -qy \
        -p "$work/python" --platform "$conda" -c conda-forge --no-pyc "python=$version" "${extra[@]}"
    settings=(RBFIELD_TARGET="$target" RBFIELD_PYTHON="$work/python" _PYTHON_HOST_PLATFORM="$wheel"
        SETUPTOOLS_EXT_SUFFIX="${suffix:-.cpython-$tag-darwin.so}")
fi
env "${settings[@]}" "$host" -m pip wheel -q --no-deps --no-build-isolation -w dist ./source
ls dist
case $name in
macos-*) exit ;;
clang) python() { "$host" "$@"; } ;;
arm)
    python() {
        qemu-aarch64-static -L "$work/python/aarch64-conda-linux-gnu/sysroot" \
            -E LD_LIBRARY_PATH="$work/python/lib" "$work/python/bin/python" "$@"
    } ;;
windows)
    # Wine needs pipes for streams, and Microsoft's own C library; it has no working WMI.
    # Its folder links to the root, so it stays out of the checkout, which other tools walk.
    export WINEPREFIX=${TMPDIR:-/tmp}/rbfield-wine
    export WINEDEBUG=-all WINEDLLOVERRIDES='ucrtbase=n,b;mscoree,mshtml='
    export WINEPATH=$work/python/Library/bin
    mkdir -p site && echo 'import sys; sys.modules["_wmi"] = None' > site/sitecustomize.py
    python() { true | wine "$work/python/python.exe" "$@" 2>&1 | cat; } ;;
esac
install=("$host" -m pip install -q --target site --only-binary :all:)
if [ "$name" != clang ]; then
    install+=(--platform "$wheel" --platform "${wheel/_2_28/2014}" --platform "${wheel/28/27}")
    [ -d site/numpy ] || "${install[@]}" numpy scipy matplotlib netCDF4 xarray pyproj pytest \
        hypothesis "dask[array]" colorama tzdata tqdm "${pins[@]}"
fi
"${install[@]}" --no-deps dist/*.whl

cd suite
"$host" platforms/stored.py write native.pickle
PYTHONPATH=$work/site python platforms/stored.py read native.pickle write other.pickle
"$host" platforms/stored.py read other.pickle
PYTHONPATH=$work/site python -m pytest -q --tb=short -p no:cacheprovider -k "not fresh_process" \
    @platforms/tests.txt
