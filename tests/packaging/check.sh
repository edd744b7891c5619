#!/usr/bin/env bash
# Install the committed tree as users do, into new environments, and run the main job in each:
# a wheel built from the sdist, with the newest and the oldest NumPy and SciPy; and from git.
set -euo pipefail
python=${1:-python3}
root=$(cd "$(dirname "$0")/../.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

try() {
    rm -rf env
    "$python" -m venv env
    env/bin/pip install --quiet "$@"
    env/bin/python "$root/tests/packaging/main_job.py"
}

git clone --quiet "$root" clone
"$python" -m venv builder
builder/bin/pip install --quiet build
builder/bin/python -m build --outdir dist clone > build.log 2>&1 || { cat build.log; exit 1; }
try dist/*.whl
if "$python" -c 'import sys; sys.exit(sys.version_info >= (3, 13))'; then
    try dist/*.whl 'numpy==1.26.*' 'scipy==1.12.*'
fi
try "git+file://$root"
