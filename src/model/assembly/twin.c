/* The ranks that have a piece of a block get the vectors of its terms, and multiply them out one column of
 * the block at a time. Sums are enclosures, so that their rounding is known. */
#include "model/assembly/twin.h"

#include <stdlib.h>

#include "dist/reduce.h"
#include "linalg/enclosure.h"
#include "linalg/search.h"

/* What is added to a Model's entries: `sign` times the terms of at most this length. */
typedef struct {
  const RankOnes *rank_ones;
  int64_t longest;
  double sign;
  double rounding; /* of the Model's entries */
} Addition;

typedef struct {
  int64_t term, index;
  double value;
} VectorEntry;

typedef struct {
  int64_t index, entry;
} Occurrence;

/* A term's w v_i v_j, at an index of the share. */
typedef struct {
  int64_t local, row, term;
  double left, right;
} Product;

typedef struct {
  const Model *model;
  Addition addition;
  int64_t count;
  VectorEntry *entries;    /* by term and index */
  Occurrence *occurrences; /* the same, by index */
  Product *products;       /* of one column of a block; NULL while they are only counted */
  Columns out;
  int64_t next_column; /* of the Model's */
  double rounding;     /* of what has been put out */
} Expansion;

static Placement placement_of(const Expansion *expansion, int64_t t) {
  const RankOne *term = &expansion->addition.rank_ones->terms[t];
  const Placement placement = expansion->model->layout->placements[term->block];
  if (term->length > expansion->addition.longest || term->weight == 0) return (Placement){0};
  return placement.on_grid ? placement : (Placement){placement.first_rank, 1, 1, false};
}

static LminCode fetch_vectors(Expansion *expansion, Pool *pool) {
  const SlicedVectors *vectors = &expansion->addition.rank_ones->vectors;
  SCRATCH_POOL(scratch, pool->team);
  int64_t count = 0;
  for (int64_t t = 0; t < vectors->count; t++) {
    const Placement placement = placement_of(expansion, t);
    count += (vectors->start[t + 1] - vectors->start[t]) * placement.rows * placement.columns;
  }
  VectorEntry *sent = POOL_NEW(&scratch, VectorEntry, count);
  int *receiver = POOL_NEW(&scratch, int, count);
  TRY(team_agree(pool->team));
  for (int64_t t = 0, at = 0; t < vectors->count; t++) {
    const Placement placement = placement_of(expansion, t);
    for (int rank = 0; rank < placement.rows * placement.columns; rank++)
      for (int64_t k = vectors->start[t]; k < vectors->start[t + 1]; k++) {
        receiver[at] = placement.first_rank + rank;
        sent[at++] = (VectorEntry){t, vectors->own.first + vectors->index[k], vectors->value[k]};
      }
  }
  expansion->entries = deal_items(pool, sent, receiver, count, sizeof *sent, &expansion->count);
  expansion->occurrences = POOL_NEW(pool, Occurrence, expansion->count);
  TRY(team_agree(pool->team));
  qsort(expansion->entries, (size_t)expansion->count, sizeof(VectorEntry), by_two_keys);
  for (int64_t k = 0; k < expansion->count; k++)
    expansion->occurrences[k] = (Occurrence){expansion->entries[k].index, k};
  qsort(expansion->occurrences, (size_t)expansion->count, sizeof(Occurrence), by_two_keys);
  return LMIN_OK;
}

static int by_place(const void *left, const void *right) {
  const int order = by_two_keys(left, right);
  return order != 0 ? order : by_key(&((const Product *)left)->term, &((const Product *)right)->term);
}

/* This rank's products in the column of the next occurrence, which it moves past. Returns their count. */
static int64_t list_products(const Expansion *expansion, const Occurrence **next) {
  const Layout *layout = expansion->model->layout;
  const Occurrence *first = *next, *end = expansion->occurrences + expansion->count;
  int64_t count = 0;
  for (; *next < end && (*next)->index == first->index; ++*next) {
    const VectorEntry *right = &expansion->entries[(*next)->entry];
    const RankOne *term = &expansion->addition.rank_ones->terms[right->term];
    const Piece *piece =
        &layout->pieces[LAST_AT_MOST(Piece, block, layout->pieces, layout->piece_count, term->block)];
    const Tile *tile = &piece->tile;
    const int64_t j = right->index - term->first_index, column = cycle_count(tile->across, j);
    if (cycle_owner(tile->across, j) != tile->across.process) continue;
    const int64_t top = piece->offset + piece->column_start[column] - tile_first_lower_row(tile, column);
    for (const VectorEntry *left = right;
         left < expansion->entries + expansion->count && left->term == right->term; left++) {
      const int64_t i = left->index - term->first_index;
      if (tile->grid && cycle_owner(tile->down, i) != tile->down.process) continue;
      if (expansion->products)
        expansion->products[count] =
            (Product){top + cycle_count(tile->down, i), term->row, right->term, left->value, right->value};
      count++;
    }
  }
  if (expansion->products && *next - first > 1)
    qsort(expansion->products, (size_t)count, sizeof(Product), by_place);
  return count;
}

/* To the open column. */
static void put_entry(Columns *out, int64_t row, double value) {
  if (row == OBJECTIVE_ROW) {
    out->cost[out->count] = value;
  } else if (value != 0) {
    out->row[out->start[out->count + 1]] = row;
    out->value[out->start[out->count + 1]++] = value;
  }
}

/* Adds the products of one place and row to the Model's entry, and returns the end of those. */
static const Product *put_sum(Expansion *expansion, double entry, const Product *first, const Product *end) {
  const Addition *addition = &expansion->addition;
  Enclosure sum = {entry, 0, product_above(addition->rounding, fabs(entry))};
  const Product *product = first;
  for (; product < end && by_two_keys(product, first) == 0; product++) {
    Enclosure half = exactly(0);
    enclosure_add_product(&half, addition->sign * addition->rank_ones->terms[product->term].weight,
                          product->left);
    enclosure_add_multiple(&sum, product->right, half);
  }
  const double value = enclosure_centre(sum), error = enclosure_error(sum);
  if (!isfinite(value))
    team_fail(expansion->model->team, LMIN_ERROR_INPUT, "a sum of rank-one terms overflows");
  if (error != 0)
    expansion->rounding = fmax(expansion->rounding, product_above(error / fabs(value), 1 + DBL_EPSILON));
  put_entry(&expansion->out, first->row, value);
  return product;
}

/* Puts out the column at an index of the share: the Model's, if it has one, with the products there. */
static const Product *put_column(Expansion *expansion, int64_t local, const Product *product,
                                 const Product *end) {
  const Columns *columns = &expansion->model->columns;
  Columns *out = &expansion->out;
  const int64_t j = expansion->next_column;
  const bool is_old = j < columns->count && columns->local[j] == local;
  out->local[out->count] = local;
  out->start[out->count + 1] = out->start[out->count];
  out->cost[out->count] = is_old ? columns->cost[j] : 0;
  int64_t k = is_old ? columns->start[j] : 0;
  const int64_t last = is_old ? columns->start[j + 1] : 0;
  while (product < end && product->local == local) {
    for (; k < last && columns->row[k] < product->row; k++)
      put_entry(out, columns->row[k], columns->value[k]);
    const double entry = product->row == OBJECTIVE_ROW                 ? out->cost[out->count]
                         : k < last && columns->row[k] == product->row ? columns->value[k++]
                                                                       : 0;
    product = put_sum(expansion, entry, product, end);
  }
  for (; k < last; k++) put_entry(out, columns->row[k], columns->value[k]);
  expansion->next_column += is_old;
  out->count += local < expansion->model->layout->scalars || out->cost[out->count] != 0 ||
                out->start[out->count + 1] > out->start[out->count];
  return product;
}

static void put_old_columns(Expansion *expansion, int64_t before) {
  const Columns *columns = &expansion->model->columns;
  while (expansion->next_column < columns->count && columns->local[expansion->next_column] < before)
    put_column(expansion, columns->local[expansion->next_column], NULL, NULL);
}

static Columns columns_with_room(Pool *pool, Columns columns, int64_t count, int64_t entries) {
  return (Columns){columns.count,
                   pool_resize(pool, columns.local, count, sizeof(int64_t)),
                   pool_resize(pool, columns.cost, count, sizeof(double)),
                   pool_resize(pool, columns.start, count + 1, sizeof(int64_t)),
                   pool_resize(pool, columns.row, entries, sizeof(int64_t)),
                   pool_resize(pool, columns.value, entries, sizeof(double))};
}

/* Gives `sum` the Model's columns with the addition, in its own pool. It may be the Model itself. */
static LminCode add_terms(const Model *model, Addition addition, Model *sum) {
  SCRATCH_POOL(scratch, model->team);
  Expansion expansion = {model, addition, .rounding = addition.rounding};
  TRY(fetch_vectors(&expansion, &scratch));
  const Occurrence *end = expansion.occurrences + expansion.count;
  int64_t total = 0, most = 0;
  for (const Occurrence *next = expansion.occurrences; next < end;) {
    const int64_t count = list_products(&expansion, &next);
    total += count;
    if (count > most) most = count;
  }
  const Columns old = model->columns;
  expansion.products = POOL_NEW(&scratch, Product, most);
  expansion.out =
      columns_with_room(&sum->pool, expansion.out,
                        old.count + total < model->layout->size ? old.count + total : model->layout->size,
                        old.start[old.count] + total);
  TRY(team_agree(model->team));
  expansion.out.start[0] = 0;
  for (const Occurrence *next = expansion.occurrences; next < end;) {
    const Product *last = expansion.products + list_products(&expansion, &next);
    for (const Product *product = expansion.products; product < last;) {
      put_old_columns(&expansion, product->local);
      product = put_column(&expansion, product->local, product, last);
    }
  }
  put_old_columns(&expansion, INT64_MAX);
  const int64_t entries = expansion.out.start[expansion.out.count];
  sum->columns = columns_with_room(&sum->pool, expansion.out, expansion.out.count, entries);
  sum->nonzeros = reduce_count(model->team, entries);
  sum->statement.rounding = reduce_max(model->team, enclosures_hold() ? expansion.rounding : INFINITY);
  return team_agree(model->team);
}

static LminCode begin_twin(const Model *model, Model **out) {
  Model *twin = *out = POOL_OBJECT(model->team, Model);
  if (twin) {
    const Pool own = twin->pool;
    *twin = *model;
    twin->pool = own;
    twin->rank_ones = (RankOnes){0};
    twin->is_twin = true;
  }
  return team_agree(model->team);
}

LminCode twin_without_terms(const Model *model, Model **twin) {
  *twin = NULL;
  if (model->rank_ones.count == 0) return LMIN_OK;
  TRY(begin_twin(model, twin));
  return add_terms(model, (Addition){&model->rank_ones, INT64_MAX, 1, model->statement.rounding}, *twin);
}

LminCode twin_with_whole_terms(const Model *model, Model **out) {
  TRY(begin_twin(model, out));
  Model *twin = *out;
  SCRATCH_POOL(scratch, model->team);
  RankOnes others = model->rank_ones;
  others.terms = POOL_NEW(&scratch, RankOne, others.count);
  WholeTerms *whole = POOL_NEW(&twin->pool, WholeTerms, 1);
  TRY(team_agree(model->team));
  TRY(whole_terms_create(&model->rank_ones, &model->layout->shape, &twin->pool, others.terms, whole));
  twin->whole_terms = whole;
  twin->rank_ones = (RankOnes){.count = whole->count, .terms = whole->terms};
  return add_terms(model, (Addition){&others, INT64_MAX, 1, model->statement.rounding}, twin);
}

double twin_bytes(const Model *model) {
  return model->rank_ones.count > 0 ? twin_bytes_for(model, rank_ones_entries(&model->rank_ones)) : 0;
}

double twin_bytes_for(const Model *model, double entries) {
  entries += (double)model->nonzeros;
  return 2 * sizeof(double) * entries +
         3 * sizeof(double) * fmin(entries, (double)model->layout->shape.coordinates);
}

LminCode twin_with_terms(const Model *model, const RankOne *terms, int64_t count, const TermEntry *entries,
                         int64_t entry_count, Model **out) {
  SCRATCH_TWIN(twin);
  *out = NULL;
  TRY(begin_twin(model, &twin));
  TRY(rank_ones_create(&twin->pool, &model->layout->shape, terms, count, entries, entry_count, "the problem",
                       &twin->rank_ones));
  TRY(add_terms(model, (Addition){&twin->rank_ones, INT64_MAX, -1, 0}, twin));
  if (twin->statement.rounding > 0) return LMIN_OK;
  twin->statement.rounding = model->statement.rounding > 0 ? INFINITY : 0;
  *out = twin;
  twin = NULL;
  return LMIN_OK;
}

LminCode model_absorb_short_terms(Model *model) {
  RankOnes *rank_ones = &model->rank_ones;
  bool has_short = false;
  for (int64_t t = 0; t < rank_ones->count; t++)
    has_short |= rank_ones->terms[t].length <= LONGEST_SHORT_TERM;
  if (has_short) {
    const Columns old = model->columns;
    TRY(add_terms(model, (Addition){rank_ones, LONGEST_SHORT_TERM, 1, model->statement.rounding}, model));
    columns_drop(&model->pool, &old);
  }
  for (int64_t t = 0; t < rank_ones->count; t++)
    if (rank_ones->terms[t].length <= LONGEST_SHORT_TERM) rank_ones->terms[t].weight = 0;
  rank_ones_compact(rank_ones);
  return LMIN_OK;
}
