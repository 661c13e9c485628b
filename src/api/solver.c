/* The life of a solver, and the frame of every call. */
#include "api/solver.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "api/report/log.h"
#include "dist/mpi_session.h"
#include "dist/petsc_session.h"
#include "dist/random.h"
#include "dist/reduce.h"
#include "io/solution/solution_formats.h"
#include "model/rows/row_slices.h"

const char *lmin_version(void) {
  return LMIN_VERSION;
}

const char *lmin_status_name(LminStatus status) {
  return (unsigned)status <= LMIN_STALLED ? solution_status_word(status) : "unknown";
}

static bool mpi_is_running(void) {
  int started = 0, ended = 0;
  MPI_Initialized(&started);
  MPI_Finalized(&ended);
  return started && !ended;
}

LminCode lmin_create(MPI_Comm comm, LminSolver **out) {
  if (out) *out = NULL;
  int is_inter = 0;
  if (!mpi_is_running() || comm == MPI_COMM_NULL || MPI_Comm_test_inter(comm, &is_inter) != MPI_SUCCESS ||
      is_inter)
    return LMIN_ERROR_ARGUMENT;
  Team team;
  TRY(team_open(&team, comm));
  LminSolver *solver = calloc(1, sizeof *solver);
  const locale_t c_locale = newlocale(LC_ALL_MASK, "C", (locale_t)0);
  const bool has_petsc = petsc_session_open();
  if (!out) REFUSE(&team, "there is no place for the solver");
  if (!solver || !c_locale) team_fail(&team, LMIN_ERROR_MEMORY, "there is no memory for the solver");
  if (!has_petsc) team_fail(&team, LMIN_ERROR_INTERNAL, "PETSc cannot start");
  const LminCode code = team_agree(&team);
  if (code != LMIN_OK) {
    team_close(&team);
    if (has_petsc) petsc_session_close();
    if (c_locale) freelocale(c_locale);
    free(solver);
    return code;
  }
  solver->team = team;
  solver->c_locale = c_locale;
  options_init(&solver->options, &solver->team);
  solver_forget_answer(solver);
  *out = solver;
  return LMIN_OK;
}

LminCode lmin_create_fortran(MPI_Fint comm, LminSolver **out) {
  return lmin_create(mpi_is_running() ? MPI_Comm_f2c(comm) : MPI_COMM_NULL, out);
}

LminCode lmin_create_serial(LminSolver **out) {
  if (out) *out = NULL;
  return mpi_session_start(FOR_A_GUEST) ? lmin_create(MPI_COMM_SELF, out) : LMIN_ERROR_INTERNAL;
}

LminCode lmin_start_mpi(void) {
  return mpi_session_start(FOR_A_JOB) ? LMIN_OK : LMIN_ERROR_INTERNAL;
}

void lmin_destroy(LminSolver *solver) {
  if (!solver) return;
  team_forget_error(&solver->team);
  solver_forget_problem(solver);
  pool_release(&solver->options.pool);
  team_close(&solver->team);
  petsc_session_close();
  freelocale(solver->c_locale);
  free(solver);
}

const char *lmin_message(const LminSolver *solver) {
  return solver ? solver->team.message : "there is no solver";
}

void lmin_set_log_callback(LminSolver *solver, LminLogCallback callback, void *context) {
  if (!solver) return;
  solver->log = callback;
  solver->log_context = context;
}

void lmin_set_progress_callback(LminSolver *solver, LminProgressCallback callback, void *context) {
  if (!solver) return;
  solver->progress = callback;
  solver->progress_context = context;
}

void lmin_set_stop_callback(LminSolver *solver, LminStopCallback callback, void *context) {
  if (!solver) return;
  solver->stop = callback;
  solver->stop_context = context;
}

bool solver_enter(LminSolver *solver) {
  if (!solver || solver->is_busy) return false;
  Team *team = &solver->team;
  solver->is_busy = true;
  solver->caller_locale = uselocale(solver->c_locale);
  fegetenv(&solver->caller_arithmetic);
  fesetenv(FE_DFL_ENV);
  team_forget_error(team);
  if (solver->clock_is_read) memset(team->seconds, 0, sizeof team->seconds);
  solver->clock_is_read = false;
  team->phase_start = MPI_Wtime(); /* the caller's own time is not lmin's */
  return true;
}

LminCode solver_leave(LminSolver *solver, LminCode code) {
  Team *team = &solver->team;
  if (code != LMIN_OK) team_fail(team, code, "a step failed without naming the cause");
  code = team_agree(team);
  make_printable(team->message);
  team_enter(team, PHASE_OTHER);
  uselocale(solver->caller_locale);
  fesetenv(&solver->caller_arithmetic);
  solver->is_busy = false;
  return code;
}

double solver_seconds(LminSolver *solver) {
  Team *team = &solver->team;
  team_enter(team, team->phase);
  double seconds = 0;
  for (Phase phase = 0; phase < PHASE_COUNT; phase++) seconds += team->seconds[phase];
  return seconds;
}

void solver_forget_arrays(LminSolver *solver) {
  factor_arrays_destroy(solver->arrays);
  factor_arrays_destroy(solver->ray_arrays);
  solver->arrays = solver->ray_arrays = NULL;
}

void solver_forget_answer(LminSolver *solver) {
  solver_forget_arrays(solver);
  solution_destroy(solver->checked);
  solver->checked = NULL;
  solver->answer = NULL;
  solver->summary[0] = '\0';
  solver->proof_was_cut_short = false;
  memset(solver->steps_of_kind, 0, sizeof solver->steps_of_kind);
  solver->result = (LminResult){.objective = NAN,
                                .bound = NAN,
                                .gap = NAN,
                                .objective_violation = NAN,
                                .bound_violation = NAN,
                                .interior_objective = NAN,
                                .seconds = NAN,
                                .peak_rss_mb = NAN,
                                .estimated_rss_mb = NAN,
                                .proved_lower = NAN,
                                .proved_upper = NAN};
}

void solver_forget_problem(LminSolver *solver) {
  solver_forget_answer(solver);
  solve_destroy(solver->solve);
  solution_destroy(solver->start);
  cone_program_destroy(solver->cone_program);
  fields_destroy(solver->fields);
  model_destroy(solver->model);
  solver->solve = NULL;
  solver->start = NULL;
  solver->cone_program = NULL;
  solver->fields = NULL;
  solver->names = NULL;
  solver->model = NULL;
}

LminCode solver_need_all_rows(LminSolver *solver, Solution *one, Solution *other) {
  TRY(solver_need_problem(solver));
  Solution *answer = solver->solve ? solver->solve->answer.solution : NULL;
  Solution *const solutions[] = {one, other, answer == one || answer == other ? NULL : answer,
                                 solver->checked, solver->start};
  return model_gather_rows(solver->model, solutions, sizeof solutions / sizeof(Solution *));
}

LminCode solver_need_problem(LminSolver *solver) {
  return solver->model ? LMIN_OK : REFUSE(&solver->team, "the solver has no problem yet");
}

LminCode solver_need_answer(LminSolver *solver) {
  return solver->answer ? LMIN_OK : REFUSE(&solver->team, "the solver has no answer yet");
}

LminCode require_same_bytes(Team *team, const void *bytes, size_t count, const char *what) {
  TRY(team_agree(team));
  if (team->size == 1) return LMIN_OK;
  const uint64_t own = random_hash(0, bytes, count);
  uint64_t first = own;
  broadcast_bytes(team, &first, sizeof first);
  if (own != first) REFUSE(team, "ranks 0 and %d differ in %s", team->rank, what);
  return team_agree(team);
}

LminCode require_same_text(Team *team, const char *text, const char *what) {
  if (!text) REFUSE(team, "%s is NULL", what);
  return require_same_bytes(team, text, text ? strlen(text) : 0, what);
}
