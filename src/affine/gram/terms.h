/* This rank's terms of the Gram matrix A W A*, from which every back end builds its own form of it.
 *
 * Where W is diagonal a column a adds weight * a a': that is all columns under the plain metric, and the
 * scalars under any. A long second-order cone adds such columns too, and two more that change with its
 * metric. Each other piece adds <A_i, W A_j W>. Rows have their own numbers here, the Gram order: singletons
 * are left out, and rows with many entries in such pieces come first, so that no sparse row has to evaluate a
 * dense one. Where the conic's rows have owners, a rank has only its own rows and ghosts, in an order of its
 * own. Creation, folding and sharing are collective, and, over a piece's grid, the functions that weigh it.
 */
#ifndef LMIN_AFFINE_GRAM_TERMS_H
#define LMIN_AFFINE_GRAM_TERMS_H

#include "affine/conic_rows.h"
#include "cone/metric.h"

enum { GRAM_PANEL = WEIGHED_LANES }; /* columns of the Gram matrix that are built together */

/* The columns with a diagonal weight: those of the scalars, or under the plain metric all, numbered as in the
 * Matrix; then those of the long cones; then this rank's parts of the linking columns. */
typedef struct {
  int64_t count, cones_from, parts_from;
  int64_t *start;
  int32_t *row; /* ascending */
  double *value, *weight;
  double *diagonal;   /* their sum on the diagonal */
  int64_t dense_from; /* a column of at least this length is left out of patterns and panels */

  /* So are those that the sparse back end keeps as unknowns z, with the equations sqrt(weight) a'y = z. A
   * solve takes `kept_miss` as their right side. It leaves z / sqrt(weight), which is far more accurate than
   * a'y where the weight is huge; and behind that, what its own z and y miss those equations by. */
  bool *is_kept;        /* or NULL */
  int64_t kept_count;   /* the parts come last, and all ranks have the same numbers for them */
  int64_t kept_counted; /* those that this rank answers for, which for the parts is rank 0 */
  int32_t *kept;
  double *kept_product, *kept_miss;

  /* By row: the entries that have another below them in their column. */
  int64_t *link_start, *link_entry;
  int32_t *link_column;
} WeightedColumns;

static inline int64_t weighted_length(const WeightedColumns *columns, int64_t k) {
  return columns->start[k + 1] - columns->start[k];
}

/* A second-order cone that touches many rows, through sparse columns or dense ones. With W = D + p p' - q q',
 * its columns get the weights D. After them come A p and A q, with the weights 1 and -1. Both list all the
 * cone's rows. */
typedef struct {
  int64_t piece;
  int64_t first, count;  /* its columns of A among the WeightedColumns */
  int64_t matrix_column; /* of the first */
} LongCone;

/* The constraint matrices on one piece. A slot is a row that touches the block, on any of its ranks. */
typedef struct {
  int64_t slots, spot_count;
  int32_t *row;        /* by slot, ascending */
  int64_t *start;      /* by slot: its entries */
  int64_t *first_spot; /* by slot: it and later ones use no spot before this */
  int32_t *where;
  double *value;
  Spot *spots;
  int64_t last_panel; /* the first row of the panel that it last added to */
  double flops;       /* its part of assembly_flops */
  bool is_aside;      /* left out of the panels */
} PieceRows;

/* Asks for the slots from `slot` on whose rows are below `end_row`, which are at most GRAM_PANEL. */
Weighing piece_rows_weighing(const PieceRows *rows, int64_t slot, int64_t end_row, double *weighed);
/* Once that is weighed, adds its terms to the panel of the columns from `first` on: see gram_terms_add_panel.
 */
void piece_rows_add(const PieceRows *rows, int64_t slot, const Weighing *weighing, int64_t first, double *out,
                    int64_t stride);
/* The work of a slot's column, for a whole block of this order. */
double gram_slot_flops(const PieceRows *rows, int64_t slot, int64_t order);

typedef struct {
  int32_t piece, slot;
} PieceSlot;

typedef struct {
  Pool *pool;
  Conic *conic;
  const Metric *metric;
  int64_t order;        /* the Gram rows that this rank has */
  int64_t disjoint;     /* the count of leading rows that share no column */
  int32_t *conic_row;   /* by Gram row */
  int64_t *number;      /* by Gram row: its conic_row_number, which is below conic->total_rows */
  double *by_conic_row; /* scratch; NULL if the rows are whole, and A has no rank-one terms */
  WeightedColumns columns;
  int64_t long_cone_count;
  LongCone *long_cones; /* by piece, ascending; such a piece has no slots */

  int64_t piece_count;
  PieceRows *pieces;
  int64_t *slot_start; /* by Gram row, into `slots` */
  PieceSlot *slots;
  double *weighed; /* GRAM_PANEL lanes for each spot */
  double *vector;  /* of the space */

  /* Over all ranks. */
  int64_t total_order;
  double assembly_flops;
  int64_t longest_column, most_slots;
  bool has_grid;
} GramTerms;

/* is_singleton is by row, and is_fixed by column of the Matrix. */
LminCode gram_terms_create(Pool *pool, Conic *conic, const Metric *metric, const bool *is_singleton,
                           const bool *is_fixed, GramTerms *terms);
/* Whether this is the one rank that answers for a Gram row in a sum over the ranks. */
static inline bool gram_terms_counts(const GramTerms *terms, int64_t row) {
  return terms->conic_row[row] < terms->conic->counted_rows;
}
/* Whether its system has Q's couplings. Only the sparse back end has room for them. */
static inline bool gram_terms_are_coupled(const GramTerms *terms) {
  return terms->metric && quadratic_is_coupled(&terms->conic->quadratic);
}

/* As conic_fold_rows and conic_share_rows, in Gram order. */
void gram_terms_fold(const GramTerms *terms, double *values);
void gram_terms_share(const GramTerms *terms, double *values);
/* Between Gram order and the conic's rows, where singletons get zero. */
void gram_terms_to_rows(const GramTerms *terms, const double *values, double *rows);
void gram_terms_from_rows(const GramTerms *terms, const double *rows, double *values);

/* Collective. Adds sqrt(weight) (N x)_j to each kept column's `miss`, for the couplings N and an x by
 * scalars. */
void gram_terms_miss_couplings(const GramTerms *terms, const double *x, double *miss);

/* Whether a column is a long cone's A p or A q. */
bool gram_terms_is_of_rank_one(const GramTerms *terms, int64_t column);
/* What a column of this length adds to assembly_flops. */
double gram_column_flops(int64_t length);
/* The length from which a column is cheaper as part of a matrix product, zeros and all. */
int64_t gram_dense_length(int64_t order);

typedef struct {
  int64_t count;
  double flops; /* their part of assembly_flops */
} LongColumns;

/* This rank's columns of at least that length. */
LongColumns gram_terms_long_columns(const GramTerms *terms, int64_t length);

/* Takes the weights of the columns from the metric as it is now, and starts a new pass over the panels. */
void gram_terms_weigh(GramTerms *terms, const Metric *metric);
/* Adds the columns first .. first + count - 1, count <= GRAM_PANEL, on and below the diagonal: entry (i,
 * first + k) goes to out[i + k * stride]. A pass takes each panel once, and the ranks of a grid in the same
 * order. */
void gram_terms_add_panel(GramTerms *terms, int64_t first, int count, double *out, int64_t stride);
/* Whether this rank may have terms below the diagonal in column j. */
static inline bool gram_terms_reach_below(const GramTerms *terms, int64_t j) {
  return terms->columns.link_start[j + 1] > terms->columns.link_start[j] ||
         terms->slot_start[j + 1] > terms->slot_start[j];
}
/* Appends the rows below the diagonal in column j that do not have seen[i] = j yet, and marks them so. */
int64_t gram_terms_pattern(const GramTerms *terms, int32_t j, int32_t *seen, int32_t *rows);
/* out = this rank's terms times u. With rank-one terms in A it is collective, and takes no metric. */
void gram_terms_apply(GramTerms *terms, const double *u, double *out);
/* Adds this rank's part of the diagonal; for the pieces, as if W were 1. */
void gram_terms_add_rough_diagonal(const GramTerms *terms, double *diagonal);

/* A part of gram_terms_create. Rows that share no column, such as the supplies of a transport problem, go
 * first. They make the Gram matrix's leading block diagonal, and a dense factorisation can skip it. This sets
 * is_chosen for a greedy set of them, the same on any rank count; for none where the Gram matrix is small or
 * plainly sparse, or the rows have owners. A row that has entries in a weighed piece is left out. */
LminCode choose_disjoint_rows(const Conic *conic, const double *piece_entries, bool *is_chosen);

/* A part of sparse_backend_create; collective. The choice is the same on any rank count. */
LminCode choose_kept_columns(const GramTerms *terms, bool *is_kept);

#endif /* LMIN_AFFINE_GRAM_TERMS_H */
