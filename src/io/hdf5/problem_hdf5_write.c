/* lmin's own format of problem; see docs/formats.md. Each rank writes its own columns. */
#include <math.h>

#include "dist/reduce.h"
#include "io/atomic_file.h"
#include "io/formats.h"
#include "io/hdf5/hdf5_file.h"
#include "io/hdf5/names_hdf5.h"
#include "linalg/vector.h"

/* The lists that describe entries. Those of scalars use LIST_PLACE for the column. */
typedef enum { LIST_ROW, LIST_PLACE, LIST_I, LIST_J } IndexList;

typedef struct {
  Hdf5File file;
  const Model *model;
  int64_t *indices; /* room for this rank's longest list */
  double *values;
} Writer;

/* Integers that all ranks have. */
static void write_shared(Writer *writer, const char *dataset, int64_t count, const void *values) {
  hdf5_write_vector(&writer->file, dataset, HDF5_INT64, writer->model->team->rank == 0 ? count : 0, values);
}

static void write_scalars(Writer *writer) {
  const Model *model = writer->model;
  const int64_t count = model->layout->scalars;
  bool has_lower = false, has_upper = false;
  for (int64_t k = 0; k < count; k++) {
    writer->values[k] = model->statement.sign * model->columns.cost[k] + 0.0;
    has_lower |= model->lo[k] != 0;
    has_upper |= model->up[k] != INFINITY;
  }
  hdf5_write_vector(&writer->file, "c", HDF5_DOUBLE, count, writer->values);
  if (reduce_any(model->team, has_lower))
    hdf5_write_vector(&writer->file, "lower", HDF5_DOUBLE, count, model->lo);
  if (reduce_any(model->team, has_upper))
    hdf5_write_vector(&writer->file, "upper", HDF5_DOUBLE, count, model->up);

  const Columns *columns = &model->columns;
  for (int64_t k = 0; k < count; k++)
    for (int64_t at = columns->start[k]; at < columns->start[k + 1]; at++)
      writer->indices[at] = model->layout->first_scalar + k;
  hdf5_write_vector(&writer->file, "A/row", HDF5_INT64, columns->start[count], columns->row);
  hdf5_write_vector(&writer->file, "A/column", HDF5_INT64, columns->start[count], writer->indices);
  hdf5_write_vector(&writer->file, "A/value", HDF5_DOUBLE, columns->start[count], columns->value);
}

/* The lower triangle. */
static void write_quadratic(Writer *writer) {
  const Model *model = writer->model;
  const Quadratic *q = &model->quadratic;
  int64_t count = 0;
  for (int is_column = 0; is_column < 2; is_column++) {
    count = 0;
    for (int64_t k = 0, j = model->layout->first_scalar; k < q->scalars; k++, j++) {
      if (q->diagonal[k] != 0)
        writer->indices[count] = j, writer->values[count++] = model->statement.sign * q->diagonal[k];
      FOR_EACH_COUPLING (at, q, k) {
        if (q->number[q->partner[at]] < j) continue;
        writer->indices[count] = is_column ? j : q->number[q->partner[at]];
        writer->values[count++] = model->statement.sign * q->value[at];
      }
    }
    hdf5_write_vector(&writer->file, is_column ? "Q/j" : "Q/i", HDF5_INT64, count, writer->indices);
  }
  hdf5_write_vector(&writer->file, "Q/value", HDF5_DOUBLE, count, writer->values);
}

/* Fills in one list of indices, and the values, for the blocks' entries; returns their count. */
static int64_t list_block_entries(Writer *writer, IndexList list) {
  const Model *model = writer->model;
  const Columns *columns = &model->columns;
  int64_t count = 0;
  for (int64_t k = model->layout->scalars; k < columns->count; k++) {
    const Piece *piece = layout_piece_at(model->layout, columns->local[k]);
    const int64_t index = columns->local[k] - piece->offset;
    const bool in_matrix = list >= LIST_I && block_is_matrix(&model->layout->shape.blocks[piece->block]);
    const Position position = in_matrix ? piece_position(piece, index) : (Position){index, 0};
    for (int64_t at = columns->start[k] - (columns->cost[k] != 0); at < columns->start[k + 1]; at++) {
      const bool is_cost = at < columns->start[k];
      if (!is_cost && columns->row[at] >= model_stated_rows(model)) continue;
      const int64_t indices[] = {is_cost ? OBJECTIVE_ROW : columns->row[at], piece->block, position.i,
                                 position.j};
      writer->indices[count] = indices[list];
      writer->values[count++] = is_cost ? model->statement.sign * columns->cost[k] : columns->value[at];
    }
  }
  return count;
}

static void write_blocks(Writer *writer) {
  static const char *const names[] = {"F/row", "F/block", "F/i", "F/j"};
  const Shape *shape = &writer->model->layout->shape;
  for (int64_t k = 0; k < shape->block_count; k++) writer->indices[k] = shape->blocks[k].kind;
  write_shared(writer, "blocks/kind", shape->block_count, writer->indices);
  for (int64_t k = 0; k < shape->block_count; k++) writer->indices[k] = shape->blocks[k].order;
  write_shared(writer, "blocks/order", shape->block_count, writer->indices);
  for (int64_t k = 0; k < shape->block_count; k++) writer->values[k] = shape->blocks[k].exponent;
  if (vector_largest(shape->block_count, writer->values) > 0)
    hdf5_write_vector(&writer->file, "blocks/exponent", HDF5_DOUBLE,
                      writer->model->team->rank == 0 ? shape->block_count : 0, writer->values);
  int64_t count = 0;
  for (IndexList list = LIST_ROW; list <= LIST_J; list++) {
    count = list_block_entries(writer, list);
    hdf5_write_vector(&writer->file, names[list], HDF5_INT64, count, writer->indices);
  }
  hdf5_write_vector(&writer->file, "F/value", HDF5_DOUBLE, count, writer->values);
}

static void write_block_bounds(Writer *writer) {
  const Statement *statement = &writer->model->statement;
  const int64_t blocks = writer->model->team->rank == 0 ? writer->model->layout->shape.block_count : 0;
  for (int is_upper = 0; is_upper < 2; is_upper++) {
    for (int64_t k = 0; k < blocks; k++) writer->values[k] = is_upper ? INFINITY : -INFINITY;
    for (const EntryBounds *bounds = statement->bounded;
         bounds < statement->bounded + statement->bounded_count; bounds++)
      writer->values[bounds->block] = is_upper ? bounds->up : bounds->lo;
    hdf5_write_vector(&writer->file, is_upper ? "blocks/upper" : "blocks/lower", HDF5_DOUBLE, blocks,
                      writer->values);
  }
}

static void write_rank_ones(Writer *writer) {
  const Model *model = writer->model;
  const RankOne *terms = model->rank_ones.terms;
  const SlicedVectors *vectors = &model->rank_ones.vectors;
  const int64_t count = vectors->count, entries = vectors->start[count];
  for (int64_t t = 0; t < count; t++) writer->indices[t] = terms[t].row;
  write_shared(writer, "L/row", count, writer->indices);
  for (int64_t t = 0; t < count; t++) {
    writer->indices[t] = terms[t].block;
    writer->values[t] = (terms[t].row == OBJECTIVE_ROW ? model->statement.sign : 1) * terms[t].weight;
  }
  write_shared(writer, "L/block", count, writer->indices);
  hdf5_write_vector(&writer->file, "L/weight", HDF5_DOUBLE, model->team->rank == 0 ? count : 0,
                    writer->values);
  for (int64_t t = 0; t < count; t++)
    for (int64_t k = vectors->start[t]; k < vectors->start[t + 1]; k++) writer->indices[k] = t;
  hdf5_write_vector(&writer->file, "L/term", HDF5_INT64, entries, writer->indices);
  for (int64_t k = 0; k < entries; k++)
    writer->indices[k] = vectors->own.first + vectors->index[k] - terms[writer->indices[k]].first_index;
  hdf5_write_vector(&writer->file, "L/i", HDF5_INT64, entries, writer->indices);
  hdf5_write_vector(&writer->file, "L/value", HDF5_DOUBLE, entries, vectors->value);
}

static void write_problem(Writer *writer) {
  const Model *model = writer->model;
  const Statement *statement = &model->statement;
  const double offset = statement->sign * model->offset + 0.0;
  const int64_t version = model->rank_ones.count + statement->bounded_count + model->quadratic.nonzeros > 0 ||
                                  shape_nonsymmetric_block(&model->layout->shape)
                              ? PROBLEM_VERSION
                              : PLAIN_PROBLEM_VERSION;
  hdf5_write_number(&writer->file, "lmin_problem_version", HDF5_INT64, &version);
  hdf5_write_text(&writer->file, "sense", statement->sign < 0 ? "max" : "min");
  hdf5_write_number(&writer->file, "offset", HDF5_DOUBLE, &offset);
  const int64_t yes = 1;
  if (statement->has_rounded_range) hdf5_write_number(&writer->file, "has_rounded_range", HDF5_INT64, &yes);
  if (statement->rounding > 0)
    hdf5_write_number(&writer->file, "rounding", HDF5_DOUBLE, &statement->rounding);
  const Span stated = span_overlap(model_held_rows(model), (Span){0, model_stated_rows(model)});
  const int64_t rows = model_is_sliced(model) || model->team->rank == 0 ? stated.count : 0;
  hdf5_write_vector(&writer->file, "row_lower", HDF5_DOUBLE, rows, model_held_lo(model));
  hdf5_write_vector(&writer->file, "row_upper", HDF5_DOUBLE, rows, model_held_up(model));
  if (model->layout->shape.scalars > 0) write_scalars(writer);
  if (model->layout->shape.block_count > 0) write_blocks(writer);
  if (quadratic_exists(&model->quadratic)) write_quadratic(writer);
  if (model->rank_ones.count > 0) write_rank_ones(writer);
  if (statement->bounded_count > 0) write_block_bounds(writer);
  names_hdf5_write(&writer->file, model);
  if (statement->family == FAMILY_MPS) return;
  const int64_t form[3] = {statement->family, statement->is_dual, statement->slack_blocks};
  write_shared(writer, "statement/form", 3, form);
  write_shared(writer, "statement/sizes", statement->size_count, statement->sizes);
  write_shared(writer, "statement/runs", 2 * statement->run_count, statement->runs);
}

LminCode problem_hdf5_write(const Model *model, const char *path) {
  Team *team = model->team;
  const Columns *columns = &model->columns;
  const int64_t terms = model->rank_ones.count,
                term_entries = terms > 0 ? model->rank_ones.vectors.start[terms] : 0;
  const int64_t longest = columns->count + columns->start[columns->count] + model->layout->shape.block_count +
                          terms + term_entries +
                          (model->quadratic.start ? model->quadratic.start[model->quadratic.scalars] : 0);
  const int64_t bytes = 16 * model->rows + 24 * (model->nonzeros + model->quadratic.nonzeros) +
                        8 * reduce_count(team, columns->count + 3 * term_entries) + names_hdf5_bytes(model);
  AtomicFile place;
  TRY(atomic_file_begin(&place, team, path));
  SCRATCH_POOL(scratch, team);
  Writer writer = {.model = model,
                   .indices = POOL_NEW(&scratch, int64_t, longest),
                   .values = POOL_NEW(&scratch, double, longest)};
  if (hdf5_create(&writer.file, team, place.aside, path, bytes) == LMIN_OK) {
    hdf5_share(&writer.file, bytes);
    if (team_agree(team) == LMIN_OK) write_problem(&writer);
    hdf5_close(&writer.file);
  }
  return atomic_file_commit(&place, NULL);
}
