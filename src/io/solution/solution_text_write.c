/* The .sol format: a header, then for each part "vector NAME LENGTH" with lines "index value [name]", or
 * "matrix NAME ORDER" with lines "i j value", and last "end". Indices start at 1. In version 2 a matrix may
 * be "factor NAME ORDER WIDTH" with lines "i value ...", then "sparse NAME ORDER" with lines "i j value". */
#include <inttypes.h>
#include <math.h>

#include "io/gather.h"
#include "io/size_limits.h"
#include "io/solution/solution_formats.h"
#include "io/text/number.h"
#include "io/text/text_output.h"

static void print_value(TextOutput *output, const Field *field, int64_t k, double value, Token name) {
  if (field->order == 0) {
    char shown[4 * LONGEST_NAME + 16];
    token_escape(name, shown, sizeof shown);
    text_print(output, "%" PRId64 " %s%s%s\n", k + 1, number_text(value).text, name.length > 0 ? " " : "",
               shown);
  } else if (k / field->order <= k % field->order) {
    text_print(output, "%" PRId64 " %" PRId64 " %s\n", k / field->order + 1, k % field->order + 1,
               number_text(value).text);
  }
}

static void print_heading(TextOutput *output, const Field *field) {
  text_print(output, "\n%s %s %" PRId64 "\n", field->order > 0 ? "matrix" : "vector", field->name,
             field->order > 0 ? field->order : field->length);
}

/* A window at a time. */
static LminCode write_part(TextOutput *output, const Model *model, const Field *field, const double *vector) {
  const Statement *statement = &model->statement;
  const bool has_names = statement->family == FAMILY_MPS && field->order == 0;
  const Names *names = field->side == SIDE_PRIMAL ? &statement->column_names : &statement->row_names;
  print_heading(output, field);
  NameCursor cursor = {0};
  for (int64_t first = 0; first < field->length; first += WINDOW_SIZE) {
    const int64_t count = span_window(first, WINDOW_SIZE, field->length).count;
    const int64_t own = model->team->rank == 0 ? count : 0;
    SCRATCH_POOL(scratch, model->team);
    double *values = POOL_NEW(&scratch, double, own);
    Token *window = NULL;
    TRY(has_names ? gather_names(&scratch, names, &cursor, first, count, &window) : team_agree(model->team));
    TRY(field_get(model, field, vector, first, own, values));
    for (int64_t k = 0; k < own; k++)
      print_value(output, field, first + k, values[k], window ? window[k] : (Token){0});
  }
  return LMIN_OK;
}

/* Only a vector x or y can have names, and it comes first. */
static LminCode write_batch(TextOutput *output, const Model *model, const Solution *solution, Batch batch) {
  if (!batch.begin->is_factored)
    TRY(write_part(output, model, &batch.begin->field, part_vector(batch.begin, solution)));
  const Batch rest = {batch.begin + 1, batch.end, batch.length - part_length(batch.begin)};
  if (rest.begin == rest.end) return LMIN_OK;
  SCRATCH_POOL(scratch, model->team);
  double *values = POOL_NEW(&scratch, double, rest.length);
  TRY(team_agree(model->team));
  TRY(batch_gather(model, solution, rest, values));
  for (const Part *part = rest.begin; model->team->rank == 0 && part < rest.end; part++) {
    if (!part->is_factored) print_heading(output, &part->field);
    for (int64_t k = 0; k < part_length(part); k++)
      print_value(output, &part->field, k, *values++, (Token){0});
  }
  return LMIN_OK;
}

typedef struct {
  TextOutput *output;
  const BlockSet *blocks;
  const FactorRows *rows; /* of the batch on rank 0, or NULL for a long block, which is fetched as it goes */
  double *values[ARRAY_KINDS];
} BlockWriter;

static LminCode get_array(const BlockWriter *writer, int64_t block, ArrayKind kind, Span *range) {
  const FactorArrays *arrays = writer->blocks->arrays;
  if (arrays->factors->team->rank > 0) range->count = 0;
  if (!writer->rows) return factor_array_get(arrays, block, kind, *range, writer->values[kind]);
  factor_array_copy(arrays, writer->rows, block, kind, writer->values[kind]);
  return LMIN_OK;
}

static LminCode write_factor(const BlockWriter *writer, const Field *field) {
  const int64_t width = writer->blocks->arrays->width[field->block], length = field->order * width;
  const int64_t step = (BATCH_VALUES / width + 1) * width;
  text_print(writer->output, "\nfactor %s %" PRId64 " %" PRId64 "\n", field->name, field->order, width);
  for (int64_t first = 0; first < length; first += step) {
    Span range = span_window(first, step, length);
    TRY(get_array(writer, field->block, ARRAY_FACTOR, &range));
    for (int64_t k = 0; k < range.count; k++) {
      if (k % width == 0) text_print(writer->output, "%" PRId64, (first + k) / width + 1);
      text_print(writer->output, " %s%s", number_text(writer->values[ARRAY_FACTOR][k]).text,
                 (k + 1) % width ? "" : "\n");
    }
  }
  return LMIN_OK;
}

static LminCode write_sparse(const BlockWriter *writer, const Field *field) {
  const int64_t length = factor_array_length(writer->blocks->arrays, field->block, ARRAY_VALUE);
  if (length > 0) text_print(writer->output, "\nsparse %s %" PRId64 "\n", field->name, field->order);
  for (int64_t first = 0; first < length; first += BATCH_VALUES) {
    Span range = span_window(first, BATCH_VALUES, length);
    for (ArrayKind kind = ARRAY_I; kind < ARRAY_KINDS; kind++)
      TRY(get_array(writer, field->block, kind, &range));
    for (int64_t k = 0; k < range.count; k++)
      text_print(writer->output, "%" PRId64 " %" PRId64 " %s\n", (int64_t)writer->values[ARRAY_J][k] + 1,
                 (int64_t)writer->values[ARRAY_I][k] + 1, number_text(writer->values[ARRAY_VALUE][k]).text);
  }
  return LMIN_OK;
}

/* On rank 0. */
static void print_multiplied(const BlockWriter *writer, const Field *field, Pool *pool) {
  const int64_t n = field->order;
  double *strip = POOL_NEW(pool, double, FACTOR_TILE *n);
  print_heading(writer->output, field);
  for (int64_t first = 0; pool->team->code == LMIN_OK && first < n; first += FACTOR_TILE) {
    const Span down = span_window(first, FACTOR_TILE, n);
    field_multiply_out(field, writer->rows, down, first, strip);
    for (int64_t k = 0; k < down.count * n; k++)
      print_value(writer->output, field, first * n + k, strip[k], (Token){0});
  }
  pool_drop(pool, strip);
}

static LminCode write_blocks(TextOutput *output, const BlockSet *blocks, BlockBatch batch) {
  Team *team = blocks->arrays->factors->team;
  SCRATCH_POOL(scratch, team);
  FactorRows rows;
  const bool is_gathered = !blocks->is_compact || batch.length <= BATCH_VALUES;
  BlockWriter writer = {output, blocks, is_gathered ? &rows : NULL, {NULL}};
  for (ArrayKind kind = 0; kind < ARRAY_KINDS; kind++)
    writer.values[kind] = POOL_NEW(&scratch, double, BATCH_VALUES + 1 + blocks->arrays->factors->width);
  TRY(is_gathered ? block_batch_gather(blocks, batch, &scratch, &rows) : team_agree(team));
  for (int64_t block = batch.begin; block < batch.end && (team->rank == 0 || !is_gathered); block++) {
    const Field *field = &blocks->parts[block]->field;
    if (!blocks->is_compact)
      print_multiplied(&writer, field, &scratch);
    else if (write_factor(&writer, field) == LMIN_OK)
      write_sparse(&writer, field);
  }
  return team_agree(team);
}

LminCode solution_write_text(const Contents *contents, const Solution *solution, const char *path) {
  TextOutput output;
  TRY(text_output_open(&output, contents->model->team, path));
  text_print(&output, "lmin-solution %" PRId64 "\nstatus %s\n", contents->version,
             solution_status_word(contents->status));
  if (!isnan(contents->objective))
    text_print(&output, "objective %s\n", number_text(contents->objective).text);
  if (!isnan(contents->bound)) text_print(&output, "bound %s\n", number_text(contents->bound).text);
  LminCode code = LMIN_OK;
  for (Batch batch = {0}; code == LMIN_OK && batch_next(contents, &batch);)
    code = write_batch(&output, contents->model, solution, batch);
  for (const BlockSet *blocks = contents->blocks; blocks < contents->blocks + BLOCK_SETS; blocks++)
    for (BlockBatch batch = {0}; code == LMIN_OK && block_batch_next(blocks, &batch);)
      code = write_blocks(&output, blocks, batch);
  text_print(&output, "\nend\n");
  return text_output_close(&output);
}
