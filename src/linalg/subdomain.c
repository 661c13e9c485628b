/* CHOLMOD has no partial factorisation, but it stops at a negative pivot and keeps the columns before it. So
 * the unused index has the diagonal entry -1. It touches no other, and so is a supernode of its own. */
#include "linalg/subdomain.h"

#include <math.h>

#include "linalg/lapack.h"
#include "linalg/vector.h"

enum { UPDATE_PANEL = 128 }; /* columns of the update that one matrix product gives */
enum { ABSENT = -1, TOUCHED = -2 };

static void number_locally(Subdomain *subdomain, LowerPattern whole, const int64_t *order, const int *owner,
                           int64_t *local) {
  const int rank = subdomain->pool->team->rank;
  for (int64_t j = 0; j < whole.order; j++) local[j] = ABSENT;
  for (int64_t j = 0; j < whole.order; j++)
    for (int64_t k = whole.start[j]; k < whole.start[j + 1]; k++)
      if (owner[j] == rank || owner[whole.row[k]] == rank) local[j] = local[whole.row[k]] = TOUCHED;
  for (int64_t k = 0; k < whole.order; k++)
    if (owner[order[k]] == rank) local[order[k]] = subdomain->interior++;
  for (int64_t k = 0; k < whole.order; k++)
    if (local[order[k]] == TOUCHED) local[order[k]] = subdomain->interior + 1 + subdomain->boundary++;
}

/* Counts in next[] the entries below the diagonal in each of the interior's columns. Once the pattern has its
 * rows, it also writes them there. */
static void list_entries(Subdomain *subdomain, LowerPattern whole, const int64_t *local, int64_t *next) {
  for (int64_t j = 0; j < whole.order; j++)
    for (int64_t k = whole.start[j] + 1; k < whole.start[j + 1] && local[j] != ABSENT; k++) {
      const int64_t other = local[whole.row[k]], column = other < local[j] ? other : local[j];
      if (other == ABSENT || column >= subdomain->interior) continue;
      const int64_t at = next[column]++;
      if (!subdomain->pattern.row) continue;
      subdomain->pattern.row[at] = other + local[j] - column;
      subdomain->source[at] = k;
    }
}

static bool find_pattern(Subdomain *subdomain, LowerPattern whole, const int64_t *local, Pool *scratch) {
  LowerPattern *pattern = &subdomain->pattern;
  const int64_t n = pattern->order = subdomain->interior + 1 + subdomain->boundary;
  int64_t *next = POOL_NEW(scratch, int64_t, n);
  int64_t *start = pattern->start = POOL_NEW(subdomain->pool, int64_t, n + 1);
  subdomain->index = POOL_NEW(subdomain->pool, int64_t, n);
  if (!next || !start || !subdomain->index) return false;
  for (int64_t j = 0; j < whole.order; j++)
    if (local[j] != ABSENT) subdomain->index[local[j]] = j;
  list_entries(subdomain, whole, local, next);
  for (int64_t j = 0; j < n; j++) start[j + 1] = start[j] + 1 + next[j], next[j] = start[j] + 1;
  pattern->row = POOL_NEW(subdomain->pool, int64_t, start[n]);
  subdomain->source = POOL_NEW(subdomain->pool, int64_t, start[n]);
  if (!pattern->row || !subdomain->source) return false;
  for (int64_t j = 0; j < n; j++) {
    pattern->row[start[j]] = j;
    subdomain->source[start[j]] = whole.start[subdomain->index[j]];
  }
  list_entries(subdomain, whole, local, next);
  return true;
}

void subdomain_create(Pool *pool, LowerPattern whole, const int64_t *order, const int *owner,
                      Subdomain *subdomain) {
  *subdomain = (Subdomain){.pool = pool};
  SCRATCH_POOL(scratch, pool->team);
  int64_t *local = POOL_NEW(&scratch, int64_t, whole.order);
  if (!local) return;
  number_locally(subdomain, whole, order, owner, local);
  if (!find_pattern(subdomain, whole, local, &scratch)) return;
  subdomain->cholesky =
      sparse_cholesky_create_for(pool->team, subdomain->pattern, (CholeskyUse){.keeps_order = true});
  if (!subdomain->cholesky) return;
  cholmod_factor *factor = subdomain->cholesky->factor;
  const int64_t *first = factor->super, *value_start = factor->px;
  while (first[subdomain->nodes] < subdomain->interior) subdomain->nodes++;
  /* The boundary's own columns are never reached, and need no room. */
  factor->xsize = (size_t)value_start[subdomain->nodes + 1];
  const double boundary = (double)subdomain->boundary;
  subdomain->bytes = 8 * ((double)factor->xsize + boundary * (boundary + UPDATE_PANEL)) +
                     48 * (double)subdomain->pattern.start[subdomain->pattern.order];
}

typedef struct {
  int width, height;
  int64_t first;
  const int64_t *row; /* ascending */
  const double *values;
} Supernode;

static Supernode supernode_of(const Subdomain *subdomain, size_t node) {
  const cholmod_factor *factor = subdomain->cholesky->factor;
  const int64_t *first = factor->super, *row_start = factor->pi, *value_start = factor->px;
  return (Supernode){(int)(first[node + 1] - first[node]), (int)(row_start[node + 1] - row_start[node]),
                     first[node], (const int64_t *)factor->s + row_start[node],
                     (const double *)factor->x + value_start[node]};
}

static void add_to_update(Subdomain *subdomain, Supernode node) {
  const int64_t offset = subdomain->interior + 1;
  int first = node.height;
  while (node.row[first - 1] >= offset) first--;
  for (; first < node.height; first += UPDATE_PANEL) {
    const int height = node.height - first, width = height < UPDATE_PANEL ? height : UPDATE_PANEL;
    const double *rows = node.values + first;
    const int64_t *row = node.row + first;
    dgemm_("N", "T", &height, &width, &node.width, &PLUS_ONE, rows, &node.height, rows, &node.height, &NOUGHT,
           subdomain->scratch, &height, 1, 1);
    for (int64_t j = 0; j < width; j++) {
      double *restrict column = subdomain->update + (row[j] - offset) * subdomain->boundary;
      const double *restrict product = subdomain->scratch + j * height;
      for (int64_t i = j; i < height; i++) column[row[i] - offset] -= product[i];
    }
  }
}

static int64_t scratch_size(const Subdomain *subdomain) {
  return subdomain->boundary * UPDATE_PANEL + (int64_t)subdomain->cholesky->factor->maxesize;
}

static bool allocate(Subdomain *subdomain) {
  Pool *pool = subdomain->pool;
  subdomain->update = POOL_NEW(pool, double, subdomain->boundary * subdomain->boundary);
  subdomain->x = POOL_NEW(pool, double, subdomain->pattern.order);
  subdomain->scratch = POOL_NEW(pool, double, scratch_size(subdomain));
  if (!subdomain->update || !subdomain->x || !subdomain->scratch) return false;
  subdomain->values = POOL_NEW(pool, double, subdomain->pattern.start[subdomain->pattern.order]);
  return subdomain->values != NULL;
}

bool subdomain_factor(Subdomain *subdomain, const double *values) {
  if (!subdomain->values && !allocate(subdomain)) return false;
  SparseCholesky *cholesky = subdomain->cholesky;
  const int64_t entries = subdomain->pattern.start[subdomain->interior], boundary = subdomain->boundary;
  for (int64_t k = 0; k < entries; k++) subdomain->values[k] = values[subdomain->source[k]];
  subdomain->values[entries] = -1;
  sparse_cholesky_factor(cholesky, subdomain->values);
  if (!sparse_cholesky_fits(cholesky) || cholesky->factor->minor != (size_t)subdomain->interior) return false;
  for (int64_t j = 0; j < boundary; j++) vector_zero(boundary - j, subdomain->update + j * (boundary + 1));
  for (size_t k = 0; k < subdomain->nodes; k++) {
    const Supernode node = supernode_of(subdomain, k);
    for (int64_t j = 0; j < node.width; j++)
      if (!isfinite(node.values[j * (node.height + 1)])) return false;
    add_to_update(subdomain, node);
  }
  return true;
}

static cholmod_dense column_of(int64_t length, double *values) {
  const size_t n = (size_t)length;
  return (cholmod_dense){
      .nrow = n, .ncol = 1, .nzmax = n, .d = n, .x = values, .xtype = CHOLMOD_REAL, .dtype = CHOLMOD_DOUBLE};
}

void subdomain_solve(Subdomain *subdomain, bool is_transposed) {
  cholmod_factor leading = *subdomain->cholesky->factor;
  leading.nsuper = subdomain->nodes;
  cholmod_dense x = column_of(subdomain->pattern.order, subdomain->x),
                scratch = column_of(scratch_size(subdomain), subdomain->scratch);
  if (!(is_transposed ? cholmod_l_super_ltsolve : cholmod_l_super_lsolve)(&leading, &x, &scratch,
                                                                          &subdomain->cholesky->common))
    vector_scale(subdomain->pattern.order, NAN, subdomain->x);
}

void subdomain_pivots(const Subdomain *subdomain, double *pivots) {
  for (size_t k = 0; k < subdomain->nodes; k++) {
    const Supernode node = supernode_of(subdomain, k);
    for (int64_t j = 0; j < node.width; j++) {
      const double root = node.values[j * (node.height + 1)];
      pivots[subdomain->index[node.first + j]] = root * root;
    }
  }
}
