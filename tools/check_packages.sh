#!/usr/bin/env bash
# Installs the last commit in each way that a user can, into clean environments outside the
# checkout, and runs the main jobs there.
#
#     PYTHONS="3.11 3.13" tools/check_packages.sh [wheel sdist git processor oldest]
#
# PYTHONS holds versions or paths, the oldest first. `processor` needs qemu-x86_64 and objdump.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
read -ra pythons <<< "${PYTHONS:-3.11 3.13}"
checks=" ${*:-wheel sdist git processor oldest} "
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

unset PYTHONPATH PYTHONDONTWRITEBYTECODE
export OPENBLAS_NUM_THREADS=1 UV_PYTHON_DOWNLOADS=never
uv() { "$checkout/.venv/bin/uv" --quiet "$@"; }
wanted() { [[ $checks == *" $1 "* ]] && echo "== $1, Python $python"; }
environment() { rm -rf env && uv venv --python "$python" "$@" env; }
# With an empty PATH there is no compiler to be found.
main_jobs() { PATH='' env/bin/python source/tools/main_jobs.py; }
# Each build runs in a new folder. Relative paths let ccache, if it is the compiler, serve them all.
CCACHE_BASEDIR=$("$checkout/.venv/bin/uv" cache dir)
export CCACHE_BASEDIR SKBUILD_BUILD_DIR=build SKBUILD_CMAKE_DEFINE=STRUCCHG_WERROR=ON
export SKBUILD_INSTALL_STRIP=false # The search for wide instructions needs the functions' names.

git clone --quiet "$checkout" source
uv build --sdist --python "${pythons[0]}" --out-dir sdist source

for python in "${pythons[@]}"; do
  rm -rf wheel
  CCACHE_BASEDIR=$work uv build --wheel --python "$python" --out-dir wheel sdist/*.tar.gz
  if wanted wheel; then
    environment && uv pip install --python env wheel/*.whl
    main_jobs
  fi
  if wanted sdist; then
    environment && uv pip install --python env sdist/*.tar.gz
    main_jobs
  fi
  if wanted git; then
    environment && uv pip install --python env "git+file://$work/source"
    main_jobs
  fi
  [[ $python == "${pythons[0]}" ]] || continue

  if wanted processor; then
    environment && uv pip install --python env wheel/*.whl
    env/bin/python source/tools/wide_instructions.py env/lib/*/site-packages/strucchg/*.so
    env -u OPENBLAS_CORETYPE qemu-x86_64 -cpu Nehalem env/bin/python source/tools/main_jobs.py sse2
  fi
  if wanted oldest; then
    environment
    uv pip install --python env --resolution lowest-direct -r source/pyproject.toml \
      --extra cluster --extra xarray
    uv pip install --python env wheel/*.whl pytest pytest-xdist hypothesis mpmath openpyxl
    main_jobs
    (cd source && env -u CI ../env/bin/python -m pytest --quiet -n 2 --dist loadfile)
  fi
done
echo "Every check passed."
