#include "io/solution/solution_file.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "dist/reduce.h"
#include "io/atomic_file.h"
#include "io/solution/solution_formats.h"
#include "io/text/packed_file.h"
#include "model/solution/plain_part.h"

enum { LINE_BYTES = 30 }; /* about what an entry of one triangle takes as text */

static const char *const STATUS_WORDS[] = {"unsolved",        "optimal",     "eps_optimal",
                                           "infeasible",      "unbounded",   "time_limit",
                                           "iteration_limit", "interrupted", "stalled"};

const char *solution_status_word(LminStatus status) {
  return STATUS_WORDS[status];
}

LminStatus solution_status_of(const char *word) {
  for (size_t k = 0; k < sizeof STATUS_WORDS / sizeof *STATUS_WORDS; k++)
    if (token_is(token_of(word), STATUS_WORDS[k])) return (LminStatus)k;
  return LMIN_UNSOLVED;
}

bool solution_is_hdf5(const char *path) {
  Token name = token_of(path);
  return token_strip(&name, ".h5") || token_strip(&name, ".hdf5");
}

static LminCode check_suffix(Team *team, const char *path) {
  Token name = token_of(path);
  codec_strip_suffix(&name);
  if (team->rank == 0 && !solution_is_hdf5(path) && !token_strip(&name, ".sol") && !path_is_stream(path))
    team_fail(team, LMIN_ERROR_ARGUMENT, "%s: a solution's name must end in .h5 (HDF5) or .sol (text)", path);
  return team_agree(team);
}

LminCode solution_check_path(Team *team, const char *path) {
  TRY(atomic_file_check(team, path));
  return check_suffix(team, path);
}

static Part *add_part(Contents *contents, const Field *field, bool is_ray) {
  BlockSet *blocks = &contents->blocks[is_ray ? OF_RAY : OF_POINT];
  Part *part = &contents->parts[contents->count++];
  *part = (Part){.field = *field, .is_ray = is_ray, .is_factored = blocks->arrays && field->block >= 0};
  part->field.is_in_plain_part = blocks->arrays != NULL;
  if (field->block >= 0) blocks->parts[blocks->count++] = part;
  return part;
}

/* The parts live in the fields' pool. The ray's are "ray" for x, and "ray_X/1" for X/1. */
static LminCode list_parts(Contents *contents, bool with_ray) {
  TRY(fields_create(contents->model, &contents->fields));
  Fields *fields = contents->fields;
  contents->parts = POOL_NEW(&fields->pool, Part, 2 * fields->count);
  for (int set = 0; set < BLOCK_SETS; set++)
    contents->blocks[set].parts = POOL_NEW(&fields->pool, Part *, contents->model->layout->shape.block_count);
  TRY(team_agree(contents->model->team));
  for (int64_t k = 0; k < fields->count; k++) add_part(contents, &fields->fields[k], false);
  for (int64_t k = 0; with_ray && k < fields->count && fields->fields[k].is_variable; k++) {
    Part *part = add_part(contents, &fields->fields[k], true);
    snprintf(part->field.name, sizeof part->field.name, k == 0 ? "ray" : "ray_%.24s", fields->fields[k].name);
  }
  return LMIN_OK;
}

Part *contents_find(const Contents *contents, const char *name) {
  const Fields *fields = contents->fields;
  const bool is_ray = strncmp(name, "ray", 3) == 0;
  const Field *field = !is_ray          ? fields_find(fields, name)
                       : name[3] == '_' ? fields_find(fields, name + 4)
                                        : fields->fields;
  const int64_t k = field ? field - fields->fields + (is_ray ? fields->count : 0) : contents->count;
  return k < contents->count && strcmp(contents->parts[k].field.name, name) == 0 ? &contents->parts[k] : NULL;
}

LminCode solution_write(const Model *model, const Solution *solution, double objective, double bound,
                        bool is_compact, const char *path) {
  TRY(check_suffix(model->team, path));
  const bool with_ray = solution->status == LMIN_UNBOUNDED;
  const Factors *factors[BLOCK_SETS] = {solution->factors, with_ray ? solution->ray_factors : NULL};
  Contents contents = {.model = model, .status = solution->status, .objective = objective, .bound = bound};
  BlockSet *blocks = contents.blocks;
  LminCode code = LMIN_OK;
  for (int set = 0; set < BLOCK_SETS && code == LMIN_OK && factors[set]; set++)
    code = factor_arrays_create(factors[set], &blocks[set].arrays);
  if (code == LMIN_OK) code = list_parts(&contents, with_ray);
  for (int set = 0; set < BLOCK_SETS; set++)
    blocks[set].is_compact = is_compact && blocks[set].arrays && blocks[set].count > 0;
  contents.version = blocks[OF_POINT].is_compact ? FACTORED_VERSION : WHOLE_VERSION;
  if (code == LMIN_OK)
    code = (solution_is_hdf5(path) ? solution_write_hdf5 : solution_write_text)(&contents, solution, path);
  for (int set = 0; set < BLOCK_SETS; set++) factor_arrays_destroy(blocks[set].arrays);
  fields_destroy(contents.fields);
  return code;
}

double solution_whole_bytes(const Model *model, const char *path) {
  const Shape *shape = &model->layout->shape;
  double entries = 0;
  for (int64_t k = 0; k < shape->block_count - model->statement.slack_blocks; k++)
    if (block_is_matrix(&shape->blocks[k])) entries += (double)block_size(&shape->blocks[k]);
  return entries * (solution_is_hdf5(path) ? 2 * sizeof(double) : LINE_BYTES);
}

/* Whether the file has the ray, or else this side. It must have all of it or nothing. */
static bool has_group(const Contents *contents, bool is_ray, Side side, const char *path) {
  const Part *present = NULL, *missing = NULL;
  for (const Part *part = contents->parts; part < contents->parts + contents->count; part++) {
    if (part->is_ray != is_ray || part->field.side != side) continue;
    if (part->is_read) present = part;
    if (!part->is_read && part->field.length > 0 && !missing) missing = part;
  }
  if (present && missing)
    team_fail(contents->model->team, LMIN_ERROR_INPUT, "%s: it has %s, but %s is missing", path,
              present->field.name, missing->field.name);
  return present != NULL;
}

LminCode solution_fill_slacks(const Model *model, double *x, const Factors *factors, bool is_ray) {
  const Shape *shape = &model->layout->shape;
  const Columns *columns = &model->columns;
  if (model->statement.slack_blocks == 0) return LMIN_OK;
  SCRATCH_POOL(scratch, model->team);
  const BlockIndex index = block_index_of(model, &scratch);
  double *activity = POOL_NEW(&scratch, double, model->rows),
         *by_column = POOL_NEW(&scratch, double, columns->count);
  TRY(team_agree(model->team));
  if (factors) TRY(plain_part_by_column(&index, x, factors, by_column));
  for (int64_t k = 0; k < columns->count; k++)
    for (int64_t at = columns->start[k]; at < columns->start[k + 1]; at++)
      activity[columns->row[at]] += columns->value[at] * (block_index_weight(&index, k) *
                                                          (factors ? by_column[k] : x[columns->local[k]]));
  reduce_sums(model->team, activity, model->rows);
  const int64_t first = shape->blocks[shape->block_count - model->statement.slack_blocks].first;
  const int64_t skipped = factors ? model->layout->size - plain_part_size(model->layout) : 0;
  for (int64_t k = 0; k < columns->count; k++) {
    const int64_t at = columns->start[k];
    if (layout_global(model->layout, columns->local[k]) < first || at == columns->start[k + 1]) continue;
    const int64_t row = columns->row[at];
    x[columns->local[k] - skipped] = ((is_ray ? 0 : model->row_lo[row]) - activity[row]) /
                                     columns->value[at] / block_index_weight(&index, k);
  }
  return LMIN_OK;
}

static LminCode agree_on_parts_read(Contents *contents) {
  Team *team = contents->model->team;
  SCRATCH_POOL(scratch, team);
  unsigned char *flags = POOL_NEW(&scratch, unsigned char, contents->count);
  TRY(team_agree(team));
  for (int64_t k = 0; k < contents->count; k++)
    flags[k] = contents->parts[k].is_read | contents->parts[k].is_factored << 1;
  reduce_array(team, flags, contents->count, MPI_UNSIGNED_CHAR, MPI_BOR);
  for (int64_t k = 0; k < contents->count; k++) {
    contents->parts[k].is_read = flags[k] & 1;
    contents->parts[k].is_factored = flags[k] >> 1;
  }
  return team->code;
}

static bool has_hidden_matrix(const Model *model) {
  const Shape *shape = &model->layout->shape;
  for (int64_t k = shape->block_count - model->statement.slack_blocks; k < shape->block_count; k++)
    if (block_is_matrix(&shape->blocks[k])) return true;
  return false;
}

static LminCode read_contents(Contents *contents, const char *path) {
  const Model *model = contents->model;
  Team *team = model->team;
  TRY(list_parts(contents, true));
  if (contents->blocks[OF_POINT].count == 0 || has_hidden_matrix(model)) contents->form = READ_WHOLE;
  const bool is_hdf5 = broadcast_flag(team, team->rank == 0 && hdf5_has_signature(path));
  TRY((is_hdf5 ? solution_read_hdf5 : solution_read_text)(contents, path));
  TRY(agree_on_parts_read(contents));
  if (contents->blocks[OF_POINT].draft.factors) TRY(contents_finish_factors(contents, path));
  Solution *solution = contents->solution;
  const Side user_side = model_user_side(model);
  solution->status = contents->status;
  solution->stated_objective = broadcast_value(team, contents->objective);
  solution->stated_bound = broadcast_value(team, contents->bound);
  for (Side side = 0; side < SIDE_COUNT; side++) solution->has[side] = has_group(contents, false, side, path);
  const bool has_ray = has_group(contents, true, user_side, path);
  if (!solution->has[SIDE_PRIMAL] && !solution->has[SIDE_DUAL])
    team_fail(team, LMIN_ERROR_INPUT,
              "%s: it holds neither the variables nor the multipliers of this problem", path);
  if (solution->status == LMIN_UNBOUNDED && !has_ray)
    team_fail(team, LMIN_ERROR_INPUT, "%s: its status is unbounded, but the ray is missing", path);
  if (solution->status == LMIN_UNSOLVED && has_ray) solution->status = LMIN_UNBOUNDED;
  TRY(team_agree(team));
  if (solution->has[SIDE_PRIMAL])
    TRY(solution_fill_slacks(model, solution->point[SIDE_PRIMAL], solution->factors,
                             solution->status == LMIN_INFEASIBLE && user_side == SIDE_DUAL));
  return has_ray && user_side == SIDE_PRIMAL
             ? solution_fill_slacks(model, solution->ray, solution->ray_factors, true)
             : LMIN_OK;
}

LminCode solution_read(const Model *model, const char *path, ReadForm form, Solution **solution) {
  Contents contents = {
      .model = model, .version = WHOLE_VERSION, .objective = NAN, .bound = NAN, .form = form};
  const LminCode code = read_contents(&contents, path);
  fields_destroy(contents.fields);
  for (int set = 0; set < BLOCK_SETS; set++) {
    pool_release(&contents.blocks[set].draft.pool);
    factors_destroy(contents.blocks[set].loose_factors);
  }
  if (code != LMIN_OK) solution_destroy(contents.solution);
  *solution = code == LMIN_OK ? contents.solution : NULL;
  return code;
}
