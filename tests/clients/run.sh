#!/usr/bin/env bash
# Hand rbfield's files to a program that users read them with: `run.sh cf` or `run.sh climada`.
# Each program is installed into build/clients, and is only run.
set -euo pipefail
client=$1 here=$PWD/tests/clients folder=$PWD/build/clients
tool=${RBFIELD_CLIENTS:-$folder}/$client
if [ "$client" = cf ] && [ ! -x "$tool/bin/compliance-checker" ]; then
    python -m venv "$tool"
    "$tool/bin/pip" install --quiet compliance-checker
elif [ "$client" = climada ] && ! "$tool/bin/python" -c "import climada" 2> /dev/null; then
    micromamba create -qy -p "$tool" -c conda-forge python=3.11 gdal pip
    "$tool/bin/pip" install --quiet climada
fi

rm -rf "$folder/files"
python -m tests.clients.write_files "$folder/files"
cd "$folder/files"
if [ "$client" = cf ]; then
    for file in *.nc; do "$tool/bin/compliance-checker" --test cf:1.8 "$file"; done
else
    "$tool/bin/python" "$here/impact.py"
fi
