# shellcheck shell=bash
# What the scripts/check-* scripts share, on top of common.sh.
# shellcheck source=scripts/lib/common.sh
source "$(dirname "${BASH_SOURCE[0]}")/common.sh"
export_mpi_settings .

require_programs() {
  [[ -x $build/lmin_mpi && -x $build/lmin_tool ]] || fail "lmin is not built in $build: run scripts/quickstart"
}

# Moves to a new folder outside the checkout. At the end it is removed, unless the script has failed.
enter_scratch_folder() {
  scratch=$(mktemp -d)
  cd "$scratch" || exit
  trap 'leave_scratch_folder $?' EXIT
}

leave_scratch_folder() {
  if (($1 != 0)); then
    echo "FAILED; the files are kept in $scratch" >&2
    return
  fi
  rm -rf "$scratch"
  heading "${0##*/} passed"
}

# Polls until a command succeeds: await SECONDS COMMAND...
await() {
  local deadline=$((SECONDS + $1))
  shift
  until "$@"; do
    ((SECONDS < deadline)) || return 1
    sleep 0.5
  done
}

# Prints the value of a key of a JSON summary: summary_value FILE KEY.
summary_value() {
  sed -n "s/.*\"$2\": *\"\?\([^\",}]*\).*/\1/p" "$1"
}

# Prints the optimum of a problem, as one rank finds it without a stop.
optimum_of() {
  "$build/lmin_mpi" --quiet --json reference.json "$1" >&2 || fail "$1 is not solved on one rank"
  summary_value reference.json objective
}

expect_status() {
  local status
  status=$(summary_value "$1" status)
  [[ $status == "$2" ]] || fail "$1: the status is '$status', not '$2'"
  echo "$1: $status"
}

# The summary must report an optimum within 1e-5 of the given one, relatively: expect_optimum FILE VALUE.
expect_optimum() {
  local objective
  expect_status "$1" optimal
  objective=$(summary_value "$1" objective)
  LC_ALL=C awk -v a="$objective" -v b="$2" 'BEGIN { exit !((a - b) ^ 2 <= 1e-10 * (1 + b ^ 2)) }' ||
    fail "$1: the objective is $objective, not $2"
}

expect_resumed() {
  local iteration
  iteration=$(summary_value "$1" resumed_at)
  ((iteration > 0)) || fail "$1: the run started afresh"
  echo "$1: resumed at iteration $iteration"
}
