#include "model/solution/factor_arrays.h"

#include <stdio.h>
#include <string.h>

#include "dist/reduce.h"

ArrayName factor_array_name(const Field *field, ArrayKind kind) {
  static const char *const ends[ARRAY_KINDS] = {"", "/i", "/j", "/value"};
  ArrayName name;
  const int stem = (int)strcspn(field->name, "/");
  snprintf(name.text, sizeof name.text, "%.*s_%s%.24s%s", stem, field->name,
           kind == ARRAY_FACTOR ? "factor" : "sparse", field->name + stem, ends[kind]);
  return name;
}

const Field *factor_array_find(const Fields *fields, const char *name, ArrayKind *kind) {
  const char *number = strchr(name, '/');
  if (!number) return NULL;
  char plain[sizeof fields->fields->name];
  snprintf(plain, sizeof plain, "%c/%.*s", name[0], (int)(strcspn(number + 1, "/") % 24), number + 1);
  const Field *field = fields_find(fields, plain);
  for (*kind = 0; field && field->block >= 0 && *kind < ARRAY_KINDS; ++*kind)
    if (strcmp(factor_array_name(field, *kind).text, name) == 0) return field;
  return NULL;
}

static void take_census(FactorArrays *arrays) {
  const Factors *factors = arrays->factors;
  const int64_t blocks = factors->block_count, width = factors->width;
  for (int64_t i = 0, block = 0; i < factors->count; i++) {
    while (factors->first_index[block + 1] <= factors->first + i) block++;
    for (int64_t c = 0; c < width; c++) arrays->is_used[block * width + c] |= factors->v[i * width + c] != 0;
  }
  for (int64_t k = 0; k < factors->sparse_count; k++)
    arrays->first_entry[factors_block_of(factors, factors->sparse[k].at.i) + 1]++;
  reduce_array(factors->team, arrays->is_used, blocks * width, MPI_UNSIGNED_CHAR, MPI_BOR);
  reduce_array(factors->team, arrays->first_entry, blocks + 1, MPI_INT64_T, MPI_SUM);
  for (int64_t block = 0; block < blocks; block++) {
    for (int64_t c = 0; c < width; c++) arrays->width[block] += arrays->is_used[block * width + c];
    if (arrays->width[block] == 0) arrays->width[block] = 1;
    arrays->first_entry[block + 1] += arrays->first_entry[block];
  }
}

LminCode factor_arrays_create(const Factors *factors, FactorArrays **out) {
  FactorArrays *arrays = POOL_OBJECT(factors->team, FactorArrays);
  if (arrays) {
    arrays->factors = factors;
    arrays->width = POOL_NEW(&arrays->pool, int64_t, factors->block_count);
    arrays->is_used = POOL_NEW(&arrays->pool, unsigned char, factors->block_count * factors->width);
    arrays->first_entry = POOL_NEW(&arrays->pool, int64_t, factors->block_count + 1);
  }
  const LminCode code = team_agree(factors->team);
  *out = code == LMIN_OK ? arrays : NULL;
  if (*out)
    take_census(arrays);
  else
    factor_arrays_destroy(arrays);
  return code;
}

void factor_arrays_destroy(FactorArrays *arrays) {
  if (arrays) pool_release(&arrays->pool);
}

int64_t factor_array_length(const FactorArrays *arrays, int64_t block, ArrayKind kind) {
  return kind == ARRAY_FACTOR ? factors_span(arrays->factors, block, block + 1).count * arrays->width[block]
                              : arrays->first_entry[block + 1] - arrays->first_entry[block];
}

/* The range counts from the start of `rows`. */
static void copy_factor(const FactorArrays *arrays, const FactorRows *rows, int64_t block, Span range,
                        double *values) {
  const int64_t width = arrays->factors->width;
  const unsigned char *is_used = arrays->is_used + block * width;
  memset(values, 0, (size_t)range.count * sizeof *values);
  for (int64_t i = 0; i < rows->span.count; i++)
    for (int64_t c = 0, at = i * arrays->width[block] - range.first; c < width; at += is_used[c++])
      if (is_used[c] && at >= 0 && at < range.count) values[at] = rows->v[i * width + c];
}

static void copy_entries(const IndexedEntry *entries, int64_t count, int64_t first_index, ArrayKind kind,
                         double *values) {
  for (int64_t k = 0; k < count; k++)
    values[k] = kind == ARRAY_VALUE
                    ? entries[k].value
                    : (double)((kind == ARRAY_I ? entries[k].at.i : entries[k].at.j) - first_index);
}

LminCode factor_array_get(const FactorArrays *arrays, int64_t block, ArrayKind kind, Span range,
                          double *values) {
  const Factors *factors = arrays->factors;
  const int64_t first_index = factors->first_index[block], width = arrays->width[block];
  SCRATCH_POOL(scratch, factors->team);
  if (kind == ARRAY_FACTOR) {
    const int64_t column = range.first % width;
    const Span span = {first_index + range.first / width,
                       range.count > 0 ? (column + range.count - 1) / width + 1 : 0};
    FactorRows rows;
    TRY(factors_fetch(factors, span, &scratch, &rows));
    if (range.count > 0) copy_factor(arrays, &rows, block, (Span){column, range.count}, values);
  } else {
    const IndexedEntry *entries = NULL;
    range.first += arrays->first_entry[block];
    TRY(factors_fetch_sparse(factors, range, &scratch, &entries));
    copy_entries(entries, range.count, first_index, kind, values);
  }
  return LMIN_OK;
}

void factor_array_copy(const FactorArrays *arrays, const FactorRows *rows, int64_t block, ArrayKind kind,
                       double *values) {
  const FactorRows own = factor_rows_within(rows, factors_span(arrays->factors, block, block + 1));
  if (kind == ARRAY_FACTOR)
    copy_factor(arrays, &own, block, (Span){0, factor_array_length(arrays, block, kind)}, values);
  else
    copy_entries(own.sparse, own.sparse_count, own.span.first, kind, values);
}
