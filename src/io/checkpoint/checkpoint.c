#include "io/checkpoint/checkpoint.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#include "dist/reduce.h"

enum { SUFFIX_ROOM = 32 };

typedef enum { FILE_MISSING, FILE_USABLE, FILE_UNUSABLE } Finding;

static void name_generation(const char *path, int generation, char name[PATH_SIZE]) {
  snprintf(name, PATH_SIZE, "%s%s", path, generation == 0 ? "" : ".prev");
}

static bool is_there(const char *path) {
  struct stat status;
  return stat(path, &status) == 0 || errno != ENOENT;
}

static bool has_fingerprint(const Model *model, int64_t problem, bool is_reversed) {
  return problem == (int64_t)(model_fingerprint_as(model, is_reversed, false) >> 1) ||
         problem == (int64_t)(model_fingerprint_as(model, is_reversed, true) >> 1);
}

/* Leaves the reason why a file is unusable in `reason`, and not in the team. */
static Finding examine(Checkpoints *checkpoints, const char *path, CheckpointHeader *header,
                       char reason[MESSAGE_SIZE]) {
  Team *team = checkpoints->team;
  const Model *model = checkpoints->model;
  if (!broadcast_flag(team, team->rank == 0 && is_there(path))) return FILE_MISSING;
  if (checkpoint_file_verify(team, path, header) == LMIN_OK && header->problem != checkpoints->problem &&
      !has_fingerprint(model, header->problem, false))
    team_fail(team, LMIN_ERROR_INPUT, "%s: the checkpoint is of %s", path,
              model->statement.is_maximum_by_comment && has_fingerprint(model, header->problem, true)
                  ? "this problem as a minimum, from an lmin that passed over the comment *SENSE:Maximize; "
                    "start afresh, or remove the comment"
                  : "another problem");
  if (team->code == LMIN_OK) return FILE_USABLE;
  memcpy(reason, team->message, MESSAGE_SIZE);
  team_forget_error(team);
  return FILE_UNUSABLE;
}

static void warn(const Checkpoints *checkpoints, const char *first, const char *second, const char *third) {
  char text[2 * MESSAGE_SIZE];
  snprintf(text, sizeof text, "%.1500s%.200s%.1500s", first, second, third);
  checkpoints->request.warn(checkpoints->request.context, text);
}

/* Takes the newest generation of `path` that can be used as the source. */
static LminCode find_source(Checkpoints *checkpoints, const char *path, Finding findings[GENERATIONS]) {
  char reasons[GENERATIONS][MESSAGE_SIZE] = {"", ""};
  snprintf(reasons[0], MESSAGE_SIZE, "%s: there is no such checkpoint", path);
  for (int generation = 0; generation < GENERATIONS && !checkpoints->has_source; generation++) {
    name_generation(path, generation, checkpoints->source);
    findings[generation] =
        examine(checkpoints, checkpoints->source, &checkpoints->header, reasons[generation]);
    checkpoints->has_source = findings[generation] == FILE_USABLE;
  }
  if (findings[1] == FILE_USABLE)
    warn(checkpoints, reasons[0], "; falling back on the previous generation, ", checkpoints->source);
  const bool is_first_run =
      checkpoints->request.resume && findings[0] == FILE_MISSING && findings[1] == FILE_MISSING;
  if (checkpoints->has_source || is_first_run) return LMIN_OK;
  return team_fail(checkpoints->team, LMIN_ERROR_INPUT, "%s%s%s", reasons[0], *reasons[1] ? "; and " : "",
                   reasons[1]);
}

/* Looks at the generations that a save would replace, unless the search for a source did. */
static void survey_targets(Checkpoints *checkpoints, const Finding *known) {
  const char *path = checkpoints->request.path;
  for (int generation = 0; generation < GENERATIONS; generation++) {
    char name[PATH_SIZE], reason[MESSAGE_SIZE];
    CheckpointHeader header;
    name_generation(path, generation, name);
    const bool is_known = known && known[generation] != FILE_MISSING;
    const Finding finding = is_known ? known[generation] : examine(checkpoints, name, &header, reason);
    checkpoints->is_unusable[generation] = finding == FILE_UNUSABLE;
    if (finding == FILE_UNUSABLE && !is_known) warn(checkpoints, reason, "", "");
    if (finding == FILE_USABLE && generation == 0 && !checkpoints->has_source)
      warn(checkpoints, name,
           " is a checkpoint of this problem, but without --resume this run starts afresh ",
           "and will replace it");
  }
}

LminCode checkpoints_open(Checkpoints *checkpoints, const Model *model, CheckpointRequest request) {
  *checkpoints = (Checkpoints){.team = model->team, .model = model, .request = request};
  if (!request.path && !request.restart) return LMIN_OK;
  checkpoints->problem = (int64_t)(model_fingerprint(model) >> 1);
  const char *from = request.resume ? request.path : request.restart;
  if ((from && strlen(from) >= PATH_SIZE - SUFFIX_ROOM) ||
      (request.path && strlen(request.path) >= PATH_SIZE - SUFFIX_ROOM))
    return team_fail(model->team, LMIN_ERROR_ARGUMENT, "the path of the checkpoint is too long");
  Finding findings[GENERATIONS] = {FILE_MISSING, FILE_MISSING};
  if (from) TRY(find_source(checkpoints, from, findings));
  if (request.path) survey_targets(checkpoints, from && strcmp(from, request.path) == 0 ? findings : NULL);
  return LMIN_OK;
}

static LminCode visit_solve(void *solve, StateVisitor *visitor) {
  return solve_visit(solve, visitor);
}

static Stateful state_of(Solve *solve) {
  const Run *run = solve->live && solve->live->inner ? solve->live->inner : solve->live;
  const Conic *conic = run ? run->conic : NULL;
  return (Stateful){solve,
                    visit_solve,
                    conic ? conic->space : NULL,
                    conic ? conic->total_rows : 0,
                    run ? run->model->layout : NULL,
                    solve->request.model->layout,
                    conic && conic_rows_are_owned(conic) ? conic : NULL};
}

LminCode checkpoints_load(const Checkpoints *checkpoints, Solve *solve) {
  const Stateful state = state_of(solve);
  return checkpoint_file_load(&state, checkpoints->source);
}

/* On rank 0. */
static void move_aside(Checkpoints *checkpoints, int generation) {
  char name[PATH_SIZE], refuge[PATH_SIZE + SUFFIX_ROOM];
  name_generation(checkpoints->request.path, generation, name);
  snprintf(refuge, sizeof refuge, "%s.unusable", name);
  for (int number = 2; is_there(refuge) && number < 10000; number++)
    snprintf(refuge, sizeof refuge, "%s.unusable-%d", name, number);
  if (is_there(refuge) || (rename(name, refuge) != 0 && errno != ENOENT))
    team_fail(checkpoints->team, LMIN_ERROR_OUTPUT, "%s: cannot be used, and cannot be renamed to %s", name,
              refuge);
  else
    warn(checkpoints, name, " could not be used, and is kept as ", refuge);
}

LminCode checkpoints_save(Checkpoints *checkpoints, Solve *solve, const char *settings) {
  Team *team = checkpoints->team;
  const char *path = checkpoints->request.path;
  CheckpointHeader header = {.problem = checkpoints->problem,
                             .iteration = solve->ledger.iterations,
                             .ranks = team->size,
                             .recipe = solve->live->recipe};
  snprintf(header.settings, sizeof header.settings, "%s", settings);
  char previous[PATH_SIZE];
  name_generation(path, 1, previous);
  const Stateful state = state_of(solve);
  for (int generation = 0; generation < GENERATIONS; generation++) {
    if (team->rank == 0 && checkpoints->is_unusable[generation]) move_aside(checkpoints, generation);
    TRY(team_agree(team));
    checkpoints->is_unusable[generation] = false;
  }
  AtomicFile file;
  TRY(atomic_file_begin(&file, team, path));
  checkpoint_file_write(&state, &header, file.aside, path);
  return atomic_file_commit(&file, previous);
}
