# shellcheck shell=bash
# Sourced by the other scripts. `set_up [EXTRAS]` brings the system packages, .venv and the build up
# to date, and does next to nothing when they are. It prints to stderr only.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
venv=$root/.venv
build=$root/build/main

say() { printf 'avisim: %s\n' "$*" >&2; }
die() { say "$@"; exit 1; }
have() { command -v "$1" >/dev/null 2>&1; }

has_header() {
  local prefix
  for prefix in /usr /usr/local /opt/homebrew; do
    [[ -e $prefix/include/$1 ]] && return 0
  done
  return 1
}

find_python() {
  local name
  for name in ${PYTHON:+"$PYTHON"} python3 python3.14 python3.13 python3.12 python3.11; do
    if "$name" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
      command -v "$name"
      return 0
    fi
  done
  return 1
}

python_can_build() {
  local python
  python=$(find_python) && "$python" -c 'import ensurepip, os, sys, sysconfig
sys.exit(not os.path.exists(sysconfig.get_path("include") + "/Python.h"))' 2>/dev/null
}

# A line for each missing thing, with its packages as: apt | dnf | brew
missing_packages() {
  have "${CXX:-c++}" || echo "g++|gcc-c++|"
  have make || echo "make|make|"
  [[ -x $venv/bin/python ]] || python_can_build ||
    echo "python3 python3-venv python3-dev|python3 python3-devel|python"
  has_header eigen3/Eigen/Core || echo "libeigen3-dev|eigen3-devel|eigen"
  has_header boost/numeric/odeint.hpp || echo "libboost-dev|boost-devel|boost"
  has_header fftw3.h || echo "libfftw3-dev|fftw-devel|fftw"
  [[ $1 != *test* ]] || has_header gtest/gtest.h || echo "libgtest-dev|gtest-devel|googletest"
}

install_system_packages() {
  local missing column command answer sudo="sudo "
  missing=$(missing_packages "$1")
  [[ -n $missing ]] || return 0
  [[ $(id -u) != 0 ]] || sudo=
  if have apt-get; then
    column=1 command="${sudo}apt-get update -qq && ${sudo}apt-get install -y -qq"
  elif have dnf; then
    column=2 command="${sudo}dnf install -y"
  elif have brew; then
    column=3 command="brew install"
  else
    say "going on without these (Debian's names): $(cut -d'|' -f1 <<<"$missing" | xargs)"
    return 0
  fi
  command+=" $(cut -d'|' -f$column <<<"$missing" | xargs)"

  # Offered once: a refusal or a failure must not slow every later run.
  local offered=$root/build/offered-packages
  ! grep -qxF "$command" "$offered" 2>/dev/null || return 0
  answer=y
  if [[ -n $sudo ]]; then
    answer=n
    [[ ! -t 0 ]] || read -r -p "avisim: run '$command'? [y/N] " answer
  fi
  if [[ $answer == [yY]* ]] && DEBIAN_FRONTEND=noninteractive sh -c "$command" >&2; then
    return 0
  fi
  say "going on with the fallbacks from PyPI. To use the system's libraries, run: $command"
  echo "$command" >>"$offered"
}

# `when_changed NAME KEY COMMAND...` runs the command unless it last succeeded with this key.
when_changed() {
  local stamp=$venv/avisim-$1.stamp key=$2
  shift 2
  [[ $(cat "$stamp" 2>/dev/null) != "$key" ]] || return 0
  rm -f "$stamp"
  "$@" >&2
  echo "$key" >"$stamp"
}

install_requirements() {
  say "installing Python packages into .venv"
  "$venv/bin/python" -c 'import sys, tomllib
with open(sys.argv[1], "rb") as file:
    config = tomllib.load(file)
project = config["project"]
extras = [project["optional-dependencies"][name] for name in sys.argv[2].split(",") if name]
tools, headers = config["build-system"]["requires"][:-3], config["build-system"]["requires"][-3:]
print(*sum(extras, tools + project["dependencies"]), "cmake>=3.18", "ninja", sep="\n")
with open(sys.argv[3], "w") as file:
    print(*headers, sep="\n", file=file)' \
    "$root/pyproject.toml" "$1" "$venv/headers.txt" >"$venv/requirements.txt"
  local install=("$venv/bin/python" -m pip install --quiet --disable-pip-version-check)
  # Only the headers' files are read, so their own requirements may stay unmet, without pip's
  # alarm at each later install. Those of pythran clash with ArviZ's.
  "${install[@]}" --no-warn-conflicts -r "$venv/requirements.txt"
  "${install[@]}" --no-deps -r "$venv/headers.txt"
}

build_package() {
  have "${CXX:-c++}" || die "no C++ compiler: install g++ or clang, or set CXX"
  say "building the C++ core (a few minutes the first time)"
  if ! PATH=$venv/bin:$PATH "$venv/bin/python" -m pip install --verbose --no-deps \
    --disable-pip-version-check --no-build-isolation --config-settings "build-dir=$build" \
    --editable "$root" >"$root/build/build.log" 2>&1; then
    grep -E -A4 'error|Error' "$root/build/build.log" | head -n 60
    die "the build failed; its whole log is $root/build/build.log"
  fi
  # Editors and mypy want the core's stub beside the source. Git ignores the copy.
  cp "$build/cpp/bindings/_core.pyi" "$root/python/avisim"
}

build_key() (
  cd "$root" || exit
  {
    pwd
    missing_packages ""
    # The editable install lists the Python files by name, and reads them in place.
    find python -name '*.py' | sort
    find CMakeLists.txt pyproject.toml cmake cpp hoc mod -type f -exec cksum {} + | sort
  } | cksum
)

set_up() {
  local extras=${1:-} python
  mkdir -p "$root/build"
  # Two first runs at once would build over each other.
  exec 9>"$root/build/lock"
  ! have flock || flock 9
  install_system_packages "$extras"
  if [[ ! -e $venv/avisim-venv.stamp || ! -x $venv/bin/python ]]; then
    python=$(find_python) || die "Python 3.11 or later is needed; install it, or set PYTHON to one"
    "$python" -m venv --clear "$venv" >&2
    touch "$venv/avisim-venv.stamp"
  fi
  when_changed "requirements-$extras" "$(cksum <"$root/pyproject.toml")" \
    install_requirements "$extras"
  [[ -d $build ]] || rm -f "$venv/avisim-build.stamp"
  when_changed build "$(build_key)" build_package
  exec 9>&-
}
