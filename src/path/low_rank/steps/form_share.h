/* A rank's share of a sparse form, on a Partition with one group. The slacks of roles.h have its second
 * colour, and all other vertices its first.
 *
 * Its *entries* are the diagonal at the partition's rows, and then the edges that it leads: each edge is led
 * by one of its two ends. A symmetric matrix is given by its values there. Each row of A belongs to a rank
 * that has one of its terms. Vectors by row and by vertex have this rank's own, with room for the ghosts
 * behind them. Functions are collective. */
#ifndef LMIN_PATH_LOW_RANK_STEPS_FORM_SHARE_H
#define LMIN_PATH_LOW_RANK_STEPS_FORM_SHARE_H

#include "linalg/partition.h"
#include "path/low_rank/steps/part_vectors.h"
#include "path/state.h"
#include "presolve/sparse/roles.h"

typedef struct {
  int32_t entry, row;
  double value;
} ShareTerm;

typedef struct {
  Pool pool;
  Team *team;
  const SparseForm *form;
  Partition *partition;
  int64_t vertices, entries, rows; /* this rank's own */
  int64_t moving, all_moving;      /* the vertices before the slacks: here, and on all ranks */
  Role *roles;                     /* by vertex */
  RowPair *pairs;                  /* by entry */
  double *cost;                    /* by entry */
  double *b;
  ShareTerm *terms; /* in the order of their entries */
  int64_t term_count;

  /* A row with a rank-one term is *dense*. Functions that do not name those terms leave them out. */
  PartVectors vectors;
  const RankOne *rank_ones;
  int32_t *row_of_rank_one; /* an own row, or -1 */
  bool has_dense_rows;
  double *folded_cost; /* by entry: C with its terms, for sparse matrices; unless there are dense rows */

  Model statement; /* as much as its rows' owners need */
  RowOwners *owners;

  /* A *mirror* is a copy of an edge that another rank leads. They stand behind the entries. */
  int64_t mirror_count;
  Forest *mirrors;
  int32_t *entry_of; /* beside each of the partition's neighbours: its entry or mirror */
} FormShare;

/* `roles` go by the form's vertex slice. */
LminCode form_share_create(const SparseForm *form, const Role *roles, Partition *partition,
                           FormShare **share);
/* Accepts NULL. */
void form_share_destroy(FormShare *share);

/* These five are not collective. A failure to allocate is recorded in the team. */
static inline double *share_new_entries(const FormShare *share, Pool *pool) {
  return POOL_NEW(pool, double, share->entries + share->mirror_count);
}

static inline double *share_new_rows(const FormShare *share, Pool *pool) {
  return POOL_NEW(pool, double, share->rows + share->owners->ghosts);
}

static inline double *share_new_vertices(const FormShare *share, Pool *pool) {
  return POOL_NEW(pool, double, share->vertices + share->partition->ghosts);
}

static inline DistFactor share_new_factor(const FormShare *share, Pool *pool) {
  return (DistFactor){.partition = share->partition, .pool = pool};
}

/* Those of the rows that move. */
static inline int64_t share_numbers(const FormShare *share, const DistFactor *v) {
  return share->moving * v->stride;
}

/* Not collective. The entries of V D' + D V', and unless `square` is NULL of D D'. The slacks' rows count
 * only where D is V. */
void share_products(const FormShare *share, const DistFactor *v, const DistFactor *d, double *mixed,
                    double *square);
/* The moving rows of out = S D + M V, where S is the matrix that was loaded last. M or D may be NULL. */
void share_multiply(const FormShare *share, const double *s, const DistFactor *d, double *m,
                    const DistFactor *v, DistFactor *out);

/* rows = A(x) */
void share_apply(const FormShare *share, const double *x, double *rows);
/* s = cost_weight C - A* y */
void share_slack(const FormShare *share, double cost_weight, double *y, double *s);
/* Not collective. This rank's part of the trace inner product. */
double share_own_product(const FormShare *share, const double *left, const double *right);
/* <C,x>, without the offset. */
double share_cost(const FormShare *share, const double *x);
double share_row_dot(const FormShare *share, const double *left, const double *right);
/* Adds the ghosts' part of a vector by vertex to their owners'. */
void share_fold_vertices(const FormShare *share, double *values);
/* By vertex, the left end of its Gershgorin disc: x is semidefinite if none is negative. */
void share_discs(const FormShare *share, const double *x, double *discs);
/* Makes the partition's values those of this matrix. */
void share_load_matrix(const FormShare *share, double *x);

/* The last part of form_share_create. */
LminCode share_take_rank_ones(FormShare *share);
/* By row: its terms, where a rank-one term counts as so many. */
void share_count_terms(const FormShare *share, double of_rank_one, double *rows);
/* Not collective. rows += factor * the rank-one terms' part of A(L R'), from the images of L and R. */
void share_apply_rank_ones(const FormShare *share, int width, double factor, const double *left,
                           const double *right, double *rows);
/* By rank-one term: its weight in cost_weight C - A* y. */
void share_weigh_rank_ones(const FormShare *share, double cost_weight, const double *y, double *weights);

/* Gives the rows' slacks in x, which are zero, what their rows have left. */
LminCode share_fill_slacks(const FormShare *share, double *x);
/* Gives the boxes, whose multipliers are zero, the best that go with the others. */
LminCode share_fill_box_multipliers(const FormShare *share, double *y);

/* They save or load a vector in an order that does not depend on the ranks. */
LminCode share_visit_rows(const FormShare *share, StateVisitor *visitor, const char *name, double *rows);
LminCode share_visit_vertices(const FormShare *share, StateVisitor *visitor, const char *name,
                              double *values);

#endif /* LMIN_PATH_LOW_RANK_STEPS_FORM_SHARE_H */
