/* lmin's own format of problem; see docs/formats.md. Each rank reads the data by blocks, and its own
 * slice of the rest. Nothing is collective between opening and closing. */
#include <inttypes.h>
#include <math.h>
#include <stdio.h>

#include "dist/machine.h"
#include "io/formats.h"
#include "io/hdf5/hdf5_file.h"
#include "io/hdf5/names_hdf5.h"
#include "io/size_limits.h"
#include "model/interval.h"

enum { SLICE = 1 << 15, INDEX_LISTS = 4 };

typedef struct {
  Hdf5File *file;
  Draft *draft;
  int64_t *index[INDEX_LISTS]; /* room for a slice each */
  double *value[2];
  double *block_bounds[2]; /* lower and upper, or NULL */
} Reader;

static bool is_sound(const Reader *reader) {
  return reader->draft->team->code == LMIN_OK;
}

/* 0 for a dataset that is missing, and after a failure. */
static int64_t length_of(Reader *reader, const char *dataset) {
  const int64_t length = hdf5_has_dataset(reader->file, dataset) ? hdf5_rows(reader->file, dataset, NULL) : 0;
  return length < 0 ? 0 : length;
}

/* Whether a dataset is there. If so, it must be as long as another. */
static bool has_like(Reader *reader, const char *dataset, const char *other) {
  if (!hdf5_has_dataset(reader->file, dataset)) return false;
  const int64_t length = length_of(reader, dataset), needed = length_of(reader, other);
  return length == needed || hdf5_refuse(reader->file, "/%s has length %" PRId64 ", but /%s has %" PRId64,
                                         dataset, length, other, needed);
}

static void require_finite(const Reader *reader, const char *list, int64_t at, double value) {
  if (!isfinite(value)) hdf5_refuse(reader->file, "/%s[%" PRId64 "] is not finite", list, at);
}

/* All of a list of integers that goes by blocks. */
static int64_t *read_list(Reader *reader, const char *dataset, int64_t *count) {
  *count = length_of(reader, dataset);
  if (*count > MOST_BLOCKS || !machine_can_hold(BLOCK_BYTES * (double)*count))
    *count = 0,
    hdf5_refuse(reader->file, "/%s is too long for the limit of 1e8, or for this machine", dataset);
  int64_t *list = POOL_NEW(&reader->draft->pool, int64_t, *count);
  if (list) hdf5_read_rows(reader->file, dataset, HDF5_INT64, (Span){0, *count}, list);
  return list;
}

/* A misspelt name would silently change the problem. */
static void warn_of_strangers(Reader *reader) {
  static const struct {
    const char *group, *kind, *known;
    ssize_t (*get_name)(hid_t, const char *, H5_index_t, H5_iter_order_t, hsize_t, char *, size_t, hid_t);
  } lists[] = {
      {"/", "/", " c lower upper b row_lower row_upper A F L Q blocks names statement ", H5Lget_name_by_idx},
      {"/blocks", "/blocks/", " order kind exponent lower upper ", H5Lget_name_by_idx},
      {"/", "the attribute ", " lmin_problem_version sense offset rounding has_rounded_range ",
       H5Aget_name_by_idx}};
  enum { MOST_NAMES = 32 }; /* more than the warnings have room for */
  char name[64], word[sizeof name + 2];
  for (size_t list = 0; list < sizeof lists / sizeof *lists; list++)
    for (hsize_t k = 0;
         k < MOST_NAMES && lists[list].get_name(reader->file->id, lists[list].group, H5_INDEX_NAME,
                                                H5_ITER_INC, k, name, sizeof name, H5P_DEFAULT) > 0;
         k++) {
      snprintf(word, sizeof word, " %s ", name);
      if (!strstr(lists[list].known, word))
        statement_warn(&reader->draft->statement, "%s%s is no part of the format, and is ignored",
                       lists[list].kind, token_shown(token_of(name)).text);
    }
}

static bool read_attributes(Hdf5File *file, Draft *draft) {
  int64_t version = 0;
  if (!hdf5_read_number(file, "lmin_problem_version", HDF5_INT64, &version))
    return hdf5_refuse(
        file, "this HDF5 file is no problem of lmin's: the attribute lmin_problem_version is missing");
  if (version < PLAIN_PROBLEM_VERSION || version > PROBLEM_VERSION)
    return hdf5_refuse(file, "its format has version %" PRId64 ", and this lmin reads versions 1 to %d",
                       version, PROBLEM_VERSION);
  char sense[16] = "min";
  hdf5_read_text(file, "sense", sense, sizeof sense);
  draft->statement.sign = token_is(token_of(sense), "max") ? -1 : 1;
  if (draft->statement.sign > 0 && !token_is(token_of(sense), "min"))
    return hdf5_refuse(file, "the attribute sense must be 'min' or 'max'");
  int64_t has_rounded_range = 0;
  hdf5_read_number(file, "has_rounded_range", HDF5_INT64, &has_rounded_range);
  draft->statement.has_rounded_range = has_rounded_range != 0;
  hdf5_read_number(file, "rounding", HDF5_DOUBLE, &draft->statement.rounding);
  if (!(draft->statement.rounding >= 0))
    return hdf5_refuse(file, "the attribute rounding is negative or NaN");
  hdf5_read_number(file, "offset", HDF5_DOUBLE, &draft->offset);
  draft->offset *= draft->statement.sign;
  return isfinite(draft->offset) || hdf5_refuse(file, "the attribute offset is not finite");
}

static bool read_shape(Reader *reader) {
  Draft *draft = reader->draft;
  Shape *shape = &draft->shape;
  int64_t kind_count = 0;
  shape->scalars = length_of(reader, "c");
  const int64_t *orders = read_list(reader, "blocks/order", &shape->block_count);
  const int64_t *kinds =
      has_like(reader, "blocks/kind", "blocks/order") ? read_list(reader, "blocks/kind", &kind_count) : NULL;
  shape->blocks = POOL_NEW(&draft->pool, Block, shape->block_count);
  double *exponents = POOL_NEW(&draft->pool, double, shape->block_count);
  if (is_sound(reader) && has_like(reader, "blocks/exponent", "blocks/order"))
    hdf5_read_rows(reader->file, "blocks/exponent", HDF5_DOUBLE, (Span){0, shape->block_count}, exponents);
  if (!is_sound(reader)) return false;
  for (int64_t k = 0; k < shape->block_count; k++) {
    const int64_t kind = kinds ? kinds[k] : BLOCK_PSD;
    if (kind < 0 || kind >= BLOCK_KINDS)
      return hdf5_refuse(reader->file, "/blocks/kind[%" PRId64 "] is not 0 to %d", k, BLOCK_KINDS - 1);
    const Block *block = &shape->blocks[k];
    shape->blocks[k] = (Block){(BlockKind)kind, orders[k], .exponent = exponents[k]};
    const int64_t least = block_traits(block)->least_order,
                  most = block_is_matrix(block)                           ? LARGEST_ORDER
                         : block_traits(block)->most_order < MOST_SCALARS ? block_traits(block)->most_order
                                                                          : MOST_SCALARS;
    if (orders[k] < least || orders[k] > most)
      return hdf5_refuse(reader->file,
                         "/blocks/order[%" PRId64 "] is outside the limits of %" PRId64 " to %" PRId64, k,
                         least, most);
    if (!block_exponent_is_valid(block))
      return hdf5_refuse(
          reader->file,
          "/blocks/exponent[%" PRId64 "] must lie between 0 and 1 for a power cone, and else be 0", k);
  }
  if (shape->scalars + shape->block_count == 0)
    return hdf5_refuse(reader->file, "there are no variables: no /c and no /blocks/order");
  draft->is_sliced = true;
  const char *fault = size_fault(draft);
  if (fault) return hdf5_refuse(reader->file, "the problem is too large: %s", fault);
  shape_number(shape);
  return true;
}

static bool read_rows(Reader *reader, const char *lower, const char *upper) {
  Draft *draft = reader->draft;
  if (has_like(reader, upper, lower) != hdf5_has_dataset(reader->file, lower))
    return hdf5_refuse(reader->file, "/row_lower and /row_upper go together");
  const Span held = draft_held_rows(draft);
  draft_new_rows(draft, draft->rows);
  hdf5_read_rows(reader->file, lower, HDF5_DOUBLE, held, draft->row_lo);
  hdf5_read_rows(reader->file, upper, HDF5_DOUBLE, held, draft->row_up);
  for (int64_t row = 0; row < held.count && is_sound(reader); row++)
    if (!are_limits(draft->row_lo[row], draft->row_up[row]))
      hdf5_refuse(reader->file, "a limit of row %" PRId64 " is NaN, or infinite on the wrong side",
                  held.first + row);
  return is_sound(reader);
}

/* Has `read` take this rank's share of a list, slice by slice. */
static void read_share(Reader *reader, int64_t length, void (*read)(Reader *reader, Span slice)) {
  const Team *team = reader->draft->team;
  const int64_t share = (length + team->size - 1) / team->size, start = share * team->rank;
  const int64_t end = start + share < length ? start + share : length;
  if (!machine_can_hold(ENTRY_BYTES * (double)share))
    hdf5_refuse(reader->file,
                "the problem is too large: each rank's entries need more memory than this machine has");
  for (int64_t first = start; first < end && is_sound(reader); first += SLICE)
    read(reader, span_window(first, SLICE, end));
}

/* Costs are stored in the problem's own sense. */
static void add_entry(Reader *reader, const char *list, int64_t at, Entry entry) {
  require_finite(reader, list, at, entry.value);
  if (entry.row == OBJECTIVE_ROW) entry.value *= reader->draft->statement.sign;
  draft_add_entry(reader->draft, entry);
}

static void read_scalars(Reader *reader, Span slice) {
  double *lo = reader->value[0], *up = reader->value[1], *cost = reader->value[0];
  hdf5_read_rows(reader->file, "c", HDF5_DOUBLE, slice, cost);
  for (int64_t k = 0; k < slice.count; k++)
    if (cost[k] != 0)
      add_entry(reader, "c", slice.first + k, (Entry){OBJECTIVE_ROW, slice.first + k, cost[k], 0});
  for (int64_t k = 0; k < slice.count; k++) lo[k] = 0, up[k] = INFINITY;
  if (has_like(reader, "lower", "c")) hdf5_read_rows(reader->file, "lower", HDF5_DOUBLE, slice, lo);
  if (has_like(reader, "upper", "c")) hdf5_read_rows(reader->file, "upper", HDF5_DOUBLE, slice, up);
  for (int64_t k = 0; k < slice.count; k++) {
    if (!are_limits(lo[k], up[k]))
      hdf5_refuse(reader->file, "a bound of column %" PRId64 " is NaN, or infinite on the wrong side",
                  slice.first + k);
    if (lo[k] != 0 || up[k] != INFINITY)
      draft_add_bounds(reader->draft, (Bounds){slice.first + k, lo[k], up[k]});
  }
}

static bool is_index(const Reader *reader, const char *list, int64_t at, int64_t index, int64_t least,
                     int64_t end) {
  return (index >= least && index < end) ||
         hdf5_refuse(reader->file,
                     "/%s[%" PRId64 "] is %" PRId64 ", outside the range of %" PRId64 " to %" PRId64, list,
                     at, index, least, end - 1);
}

static void read_scalar_entries(Reader *reader, Span slice) {
  const Draft *draft = reader->draft;
  int64_t *row = reader->index[0], *column = reader->index[1];
  hdf5_read_rows(reader->file, "A/row", HDF5_INT64, slice, row);
  hdf5_read_rows(reader->file, "A/column", HDF5_INT64, slice, column);
  hdf5_read_rows(reader->file, "A/value", HDF5_DOUBLE, slice, reader->value[0]);
  for (int64_t k = 0; k < slice.count; k++) {
    if (!is_index(reader, "A/row", slice.first + k, row[k], 0, draft->rows) ||
        !is_index(reader, "A/column", slice.first + k, column[k], 0, draft->shape.scalars))
      return;
    add_entry(reader, "A/value", slice.first + k, (Entry){row[k], column[k], reader->value[0][k], 0});
  }
}

static void read_quadratic(Reader *reader, Span slice) {
  Draft *draft = reader->draft;
  int64_t *i = reader->index[0], *j = reader->index[1];
  double *value = reader->value[0];
  hdf5_read_rows(reader->file, "Q/i", HDF5_INT64, slice, i);
  hdf5_read_rows(reader->file, "Q/j", HDF5_INT64, slice, j);
  hdf5_read_rows(reader->file, "Q/value", HDF5_DOUBLE, slice, value);
  for (int64_t k = 0, at = slice.first; k < slice.count && is_sound(reader); k++, at++) {
    if (!is_index(reader, "Q/i", at, i[k], 0, draft->shape.scalars) ||
        !is_index(reader, "Q/j", at, j[k], 0, draft->shape.scalars))
      return;
    require_finite(reader, "Q/value", at, value[k]);
    draft_add_quadratic(draft, i[k], j[k], draft->statement.sign * value[k], 0);
  }
}

static const char *const BLOCK_LISTS[INDEX_LISTS] = {"F/row", "F/block", "F/i", "F/j"};

static void read_block_entries(Reader *reader, Span slice) {
  const Draft *draft = reader->draft;
  for (int list = 0; list < INDEX_LISTS; list++)
    hdf5_read_rows(reader->file, BLOCK_LISTS[list], HDF5_INT64, slice, reader->index[list]);
  hdf5_read_rows(reader->file, "F/value", HDF5_DOUBLE, slice, reader->value[0]);
  for (int64_t k = 0; k < slice.count; k++) {
    const int64_t row = reader->index[0][k], number = reader->index[1][k];
    const int64_t i = reader->index[2][k], j = reader->index[3][k];
    if (!is_index(reader, "F/row", slice.first + k, row, OBJECTIVE_ROW, draft->rows) ||
        !is_index(reader, "F/block", slice.first + k, number, 0, draft->shape.block_count))
      return;
    const Block *block = &draft->shape.blocks[number];
    if (!is_index(reader, "F/i", slice.first + k, i, 0, block->order) ||
        !is_index(reader, "F/j", slice.first + k, j, 0, block_is_matrix(block) ? block->order : 1))
      return;
    const int64_t coordinate = block->first + triangle_index(block->order, i, j);
    add_entry(reader, "F/value", slice.first + k, (Entry){row, coordinate, reader->value[0][k], 0});
  }
}

/* Every rank reads all terms. */
static void read_terms(Reader *reader, Span slice) {
  Draft *draft = reader->draft;
  int64_t *row = reader->index[0], *block = reader->index[1];
  double *weight = reader->value[0];
  hdf5_read_rows(reader->file, "L/row", HDF5_INT64, slice, row);
  hdf5_read_rows(reader->file, "L/block", HDF5_INT64, slice, block);
  hdf5_read_rows(reader->file, "L/weight", HDF5_DOUBLE, slice, weight);
  for (int64_t k = 0, at = slice.first; k < slice.count && is_sound(reader); k++, at++) {
    if (!is_index(reader, "L/row", at, row[k], OBJECTIVE_ROW, draft->rows) ||
        !is_index(reader, "L/block", at, block[k], 0, draft->shape.block_count))
      return;
    if (!block_is_matrix(&draft->shape.blocks[block[k]]))
      hdf5_refuse(reader->file, "/L/block[%" PRId64 "] is no PSD block", at);
    require_finite(reader, "L/weight", at, weight[k]);
    const double sign = row[k] == OBJECTIVE_ROW ? draft->statement.sign : 1;
    (void)APPEND(&draft->pool, draft->terms, draft->term_count,
                 (RankOne){row[k], block[k], .weight = sign * weight[k]});
  }
}

static void read_term_entries(Reader *reader, Span slice) {
  Draft *draft = reader->draft;
  int64_t *term = reader->index[0], *i = reader->index[1];
  double *value = reader->value[0];
  hdf5_read_rows(reader->file, "L/term", HDF5_INT64, slice, term);
  hdf5_read_rows(reader->file, "L/i", HDF5_INT64, slice, i);
  hdf5_read_rows(reader->file, "L/value", HDF5_DOUBLE, slice, value);
  for (int64_t k = 0, at = slice.first; k < slice.count && is_sound(reader); k++, at++) {
    if (!is_index(reader, "L/term", at, term[k], 0, draft->term_count) ||
        !is_index(reader, "L/i", at, i[k], 0, draft->shape.blocks[draft->terms[term[k]].block].order))
      return;
    require_finite(reader, "L/value", at, value[k]);
    (void)APPEND(&draft->pool, draft->term_entries, draft->term_entry_count,
                 (TermEntry){(int32_t)term[k], (int32_t)i[k], value[k]});
  }
}

static void read_rank_ones(Reader *reader) {
  if (!hdf5_has_dataset(reader->file, "L")) return;
  const int64_t terms = hdf5_rows(reader->file, "L/weight", NULL),
                entries = hdf5_rows(reader->file, "L/value", NULL);
  has_like(reader, "L/row", "L/weight");
  has_like(reader, "L/block", "L/weight");
  has_like(reader, "L/term", "L/value");
  has_like(reader, "L/i", "L/value");
  if (terms > MOST_TERMS || !machine_can_hold(TERM_BYTES * (double)terms))
    hdf5_refuse(reader->file, "/L/weight is too long for the limit of 1e9, or for this machine");
  for (int64_t first = 0; first < terms && is_sound(reader); first += SLICE)
    read_terms(reader, span_window(first, SLICE, terms));
  if (is_sound(reader)) read_share(reader, entries, read_term_entries);
}

static void read_block_bounds(Reader *reader) {
  static const char *const names[] = {"blocks/lower", "blocks/upper"};
  const Span blocks = {0, reader->draft->shape.block_count};
  for (int k = 0; k < 2; k++) {
    if (!has_like(reader, names[k], "blocks/order")) continue;
    double *bounds = reader->block_bounds[k] = POOL_NEW(&reader->draft->pool, double, blocks.count);
    if (bounds) hdf5_read_rows(reader->file, names[k], HDF5_DOUBLE, blocks, bounds);
  }
}

static bool is_sdpa_statement(const Draft *draft) {
  const Statement *statement = &draft->statement;
  int64_t scalars = 0, block = 0;
  for (int64_t k = 0; k < statement->size_count && scalars <= MOST_SCALARS; k++) {
    const int64_t size = statement->sizes[k];
    if (size < -MOST_SCALARS) return false;
    if (size < 0)
      scalars -= size;
    else if (block == draft->shape.block_count || !block_is_matrix(&draft->shape.blocks[block]) ||
             draft->shape.blocks[block++].order != size)
      return false;
  }
  for (int64_t row = 0; row < draft_held_rows(draft).count; row++)
    if (draft->row_lo[row] != draft->row_up[row]) return false;
  return scalars == draft->shape.scalars && block == draft->shape.block_count && draft->bounds_count == 0 &&
         statement->is_dual && statement->sign < 0 && statement->slack_blocks == 0;
}

static bool is_cbf_statement(const Draft *draft) {
  const Statement *statement = &draft->statement;
  const Shape *shape = &draft->shape;
  int64_t rows = draft->rows, end = shape->scalars;
  for (int64_t k = 0; k < statement->size_count; k++) {
    const int64_t order = statement->sizes[k];
    if (order < 1 || order > LARGEST_ORDER || (rows -= order * (order + 1) / 2) < 0) return false;
  }
  if (statement->slack_blocks < 0 || statement->slack_blocks > shape->block_count ||
      (statement->slack_blocks > 0 && draft->term_count > 0))
    return false;
  for (int64_t k = 0; k < shape->block_count - statement->slack_blocks; k++)
    if (!block_is_matrix(&shape->blocks[k])) end += shape->blocks[k].order;
  for (int64_t k = statement->run_count - 1; k >= 0; k--) {
    const Stretch run = statement->runs[k];
    if (run.start < 0 || run.start > end || run.coordinate < 0 ||
        run.coordinate > shape->coordinates - (end - run.start))
      return false;
    end = run.start;
  }
  return statement->run_count == 0 || end == 0;
}

/* What a converted file keeps of the problem's first statement. */
static void read_statement(Reader *reader) {
  Draft *draft = reader->draft;
  Statement *statement = &draft->statement;
  int64_t form[3] = {0};
  if (length_of(reader, "statement/form") == 0) return;
  hdf5_read_rows(reader->file, "statement/form", HDF5_INT64, (Span){0, 3}, form);
  statement->family = form[0] == FAMILY_SDPA ? FAMILY_SDPA : FAMILY_CBF;
  statement->is_dual = form[1] != 0;
  statement->slack_blocks = form[2];
  statement->sizes = read_list(reader, "statement/sizes", &statement->size_count);
  statement->runs = (Stretch *)read_list(reader, "statement/runs", &statement->run_count);
  statement->run_count /= 2;
  if (is_sound(reader) && (form[0] != statement->family || reader->block_bounds[0] ||
                           reader->block_bounds[1] || hdf5_has_dataset(reader->file, "Q") ||
                           !(statement->family == FAMILY_SDPA ? is_sdpa_statement : is_cbf_statement)(draft)))
    hdf5_refuse(reader->file,
                "/statement does not fit the problem; delete it to solve the problem as it is stored");
}

static void read_problem(Reader *reader) {
  const bool has_b = hdf5_has_dataset(reader->file, "b");
  if (has_b && (hdf5_has_dataset(reader->file, "row_lower") || hdf5_has_dataset(reader->file, "row_upper")))
    hdf5_refuse(reader->file, "give either /b, or /row_lower and /row_upper");
  const char *lower = has_b ? "b" : "row_lower", *upper = has_b ? "b" : "row_upper";
  reader->draft->rows = length_of(reader, lower);
  if (!read_attributes(reader->file, reader->draft) || !read_shape(reader) ||
      !read_rows(reader, lower, upper))
    return;
  has_like(reader, "A/row", "A/value");
  has_like(reader, "A/column", "A/value");
  for (int list = 0; list < INDEX_LISTS; list++) has_like(reader, BLOCK_LISTS[list], "F/value");
  if (hdf5_has_dataset(reader->file, "A")) hdf5_rows(reader->file, "A/value", NULL);
  if (hdf5_has_dataset(reader->file, "F")) hdf5_rows(reader->file, "F/value", NULL);
  read_share(reader, reader->draft->shape.scalars, read_scalars);
  read_share(reader, length_of(reader, "A/value"), read_scalar_entries);
  read_share(reader, length_of(reader, "F/value"), read_block_entries);
  has_like(reader, "Q/i", "Q/value");
  has_like(reader, "Q/j", "Q/value");
  if (hdf5_has_dataset(reader->file, "Q"))
    read_share(reader, hdf5_rows(reader->file, "Q/value", NULL), read_quadratic);
  read_rank_ones(reader);
  read_block_bounds(reader);
  read_statement(reader);
  if (reader->draft->statement.family == FAMILY_MPS) names_hdf5_read(reader->file, reader->draft);
  warn_of_strangers(reader);
}

LminCode problem_hdf5_read(Draft *draft) {
  Hdf5File file;
  TRY(hdf5_open(&file, draft->team, draft->source));
  SCRATCH_POOL(scratch, draft->team);
  Reader reader = {.file = &file, .draft = draft};
  for (int k = 0; k < INDEX_LISTS; k++) reader.index[k] = POOL_NEW(&scratch, int64_t, SLICE);
  for (int k = 0; k < 2; k++) reader.value[k] = POOL_NEW(&scratch, double, SLICE);
  if (is_sound(&reader)) read_problem(&reader);
  TRY(hdf5_close(&file));
  return draft_bound_entries(draft, reader.block_bounds[0], reader.block_bounds[1]);
}
