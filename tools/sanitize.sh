#!/usr/bin/env bash
# Builds the extensions with GCC's sanitizers, and runs tests on them. Any report is a failure.
#
#     tools/sanitize.sh address|thread [PYTEST ARGUMENTS]
set -euo pipefail
cd "$(dirname "$0")/.."

kind=${1:-}
case $kind in
  address)
    sanitizers=address,undefined runtime=libasan.so
    tests=(tests/{hardening,model,solvers,shooting,continuous,stochastic,expectations,estimation,olg})
    ;;
  thread)
    sanitizers=thread runtime=libtsan.so
    tests=(tests/{hardening,solvers,shooting,stochastic,expectations,estimation,olg} -k thread)
    ;;
  *) echo "usage: $0 address|thread [PYTEST ARGUMENTS]" >&2 && exit 2 ;;
esac
if (($# > 1)); then tests=("${@:2}"); fi

# An environment of its own, which borrows every package but strucchg from .venv.
work=$PWD/build/$kind
python=$work/venv/bin/python
.venv/bin/python -m venv --without-pip "$work/venv"
.venv/bin/python -c 'import sys; print(*(p for p in sys.path if p.endswith("-packages")), sep="\n")' \
  > "$("$python" -c 'import sysconfig; print(sysconfig.get_path("purelib"))')/borrowed.pth"
PATH=$PWD/.venv/bin:$PATH "$python" -m pip install --quiet --no-build-isolation --no-deps \
  --ignore-installed --no-compile . -Cbuild-dir="$work" -Cinstall.strip=false -Ccmake.build-type=None \
  -Ccmake.define.CMAKE_CXX_FLAGS="-O1 -g1 -DNDEBUG -fsanitize=$sanitizers"

rm -f "$work"/report.*
# Python frees little at exit, so leaks are left to tests/hardening/test_resources.py.
export ASAN_OPTIONS=log_path=$work/report:detect_leaks=0:allocator_may_return_null=1
export UBSAN_OPTIONS=log_path=$work/report:print_stacktrace=1
# NumPy and the other libraries are not instrumented, so their own locks are invisible.
export TSAN_OPTIONS=log_path=$work/report:ignore_noninstrumented_modules=1
export OPENBLAS_NUM_THREADS=1
# Python is not linked to C++'s library, which must be there first for exceptions to be followed.
preload="$(g++ -print-file-name=$runtime) $(g++ -print-file-name=libstdc++.so)"
status=0
# Older sanitizers cannot place their shadow memory among randomised addresses.
setarch --addr-no-randomize env LD_PRELOAD="$preload" "$python" -m pytest "${tests[@]}" || status=$?
if compgen -G "$work/report.*" > /dev/null; then
  cat "$work"/report.*
  exit 1
fi
exit $status
