#!/usr/bin/env bash
# Run the tests on Windows builds of Python and the dependencies, under Wine. It shows that they are
# right, not how fast. Needs Debian's wine and wine64, and micromamba.
# Usage: tests/platforms/windows.sh [folder to keep the downloads in] [arguments for pytest]
set -euo pipefail
cd "$(dirname "$0")/../.."
work=$(realpath "${1:-$(mktemp -d)}")
site="$work/python/Lib/site-packages"

if [ ! -d "$site/numba" ]; then
  micromamba create --quiet --yes --prefix "$work/python" --platform win-64 \
    --override-channels --channel conda-forge python=3.11
  # pip reads its markers on this system, so what Windows alone needs is named too.
  python3 -m pip install --quiet --target "$site" --only-binary=:all: --python-version 3.11 \
    --platform win_amd64 colorama tzdata $(python3 - <<'END'
import tomllib
with open("pyproject.toml", "rb") as file:
    project = tomllib.load(file)["project"]
print(*project["dependencies"], *project["optional-dependencies"]["test"])
END
  )
fi

# Wine's own C runtime lacks functions that NumPy calls, so the one from conda-forge comes first.
export WINEDLLOVERRIDES=ucrtbase=n,b WINEPREFIX="$work/prefix" WINEDEBUG=-all
export WINEPATH="Z:$work/python/Library/bin" PYTHONPATH="Z:$PWD" NUMBA_CACHE_DIR="Z:$work/numba"
wine "$work/python/python.exe" -m pytest -p no:cacheprovider "${@:2}" < /dev/null 2>&1 | cat
