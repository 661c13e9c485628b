# shellcheck shell=bash
# What the shell scripts share. Source it; it stops the script at the first failure.
set -euo pipefail

root=$(realpath "$(dirname "${BASH_SOURCE[0]}")/../..")
build=$(realpath -m "${LMIN_BUILD_DIR:-$root/build}")
jobs=${LMIN_JOBS:-$(OMP_NUM_THREADS='' nproc)} # nproc obeys that variable

heading() { printf '\n== %s\n' "$*"; }

fail() {
  printf '%s: %s\n' "${0##*/}" "$*" >&2
  exit 1
}

# Prints the Debian packages of the given groups of packages.txt that are not installed.
missing_packages() {
  local group names name
  while read -r group names; do
    [[ " $* " == *" $group "* ]] || continue
    for name in $names; do
      [[ $(dpkg-query -W -f '${db:Status-Status}' "$name" 2>/dev/null) == installed* ]] || echo "$name"
    done
  done <"$root/scripts/lib/packages.txt"
}

# Installs those groups, except where the software is somebody else's to provide: with modules loaded, with a
# PETSc of the user's own, or away from Debian and Ubuntu. CMake then names whatever is missing.
install_packages() {
  [[ -z ${LMIN_NO_INSTALL:-}${LOADEDMODULES:-}${PETSC_DIR:-} ]] && command -v apt-get >/dev/null || return 0
  local missing apt=(env DEBIAN_FRONTEND=noninteractive apt-get -q -o DPkg::Lock::Timeout=120)
  mapfile -t missing < <(missing_packages "$@")
  ((${#missing[@]})) || return 0
  if ((EUID != 0)); then
    command -v sudo >/dev/null ||
      fail "as root, run: apt-get install ${missing[*]}   (or set LMIN_NO_INSTALL=1 to go on without them)"
    apt=(sudo "${apt[@]}")
  fi
  heading "Installing ${missing[*]}"
  "${apt[@]}" update || echo "Some package lists could not be updated; going on with the rest." >&2
  "${apt[@]}" install -y --no-install-recommends "${missing[@]}"
}

# Configures, and builds the given targets or else everything.
build_project() {
  heading "Building in $build"
  cmake -S "$root" -B "$build"
  cmake --build "$build" --parallel "$jobs" --target "${@:-all}"
}

# Exports the settings of one-machine.env whose lines match the given pattern.
export_mpi_settings() {
  local setting
  while read -r setting; do
    export "${setting?}"
  done < <(grep -E "^[A-Z]" "$root/scripts/lib/one-machine.env" | grep -E "$1")
}
