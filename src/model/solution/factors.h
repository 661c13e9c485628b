/* PSD blocks that are held as X = V V' + S, with V narrow and S sparse. If S is diagonally dominant, anyone
 * can see that X is semidefinite.
 *
 * The blocks' indices are numbered through, as in block_index.h, so one V and one S serve all blocks: a block
 * is their rows from first_index[block] on. The rows are dealt out evenly, in order. That of a second-order
 * block is zero. Functions are collective unless they say otherwise. */
#ifndef LMIN_MODEL_SOLUTION_FACTORS_H
#define LMIN_MODEL_SOLUTION_FACTORS_H

#include "model/model.h"

/* An entry of a symmetric matrix over the blocks' indices, with at.i >= at.j. */
typedef struct {
  Position at;
  double value;
} IndexedEntry;

typedef struct {
  Pool pool;
  Team *team;
  int64_t block_count;
  int64_t indices;      /* over all blocks */
  int64_t *first_index; /* by block, and one more */
  int64_t first, count; /* this rank's rows */
  int64_t width;        /* the columns of V */
  double *v;            /* count rows of width numbers */
  /* The entries of S in this rank's rows i, ascending by i and then by j, with no place twice. */
  int64_t sparse_count;
  IndexedEntry *sparse;
} Factors;

/* The first row of a rank, for ranks from 0 to the team's size. Not collective. */
static inline int64_t factors_cut(const Factors *factors, int rank) {
  return factors->indices * rank / factors->team->size;
}

/* The block that has an index; -1 below 0. Not collective. */
int64_t factors_block_of(const Factors *factors, int64_t index);

/* With no column and no sparse entry. */
LminCode factors_create(const Model *model, Factors **factors);
/* Not collective; accepts NULL. */
void factors_destroy(Factors *factors);
/* Frees V and S, and makes room for new ones, which are zero. `sparse_count` is this rank's. */
LminCode factors_resize(Factors *factors, int64_t width, int64_t sparse_count);
/* Makes `copy`, which is of the same Model, hold the same V and S. */
LminCode factors_copy(const Factors *factors, Factors *copy);
/* Writes the PSD blocks into a share of x: all but those that are passed over, which may be NULL. */
LminCode factors_expand(const Factors *factors, const Layout *layout, const bool *is_passed_over, double *x);

/* values[k] = X at places[k]. Each rank lists places of its own, with i >= j in one block. */
LminCode factors_evaluate(const Factors *factors, int64_t count, const Position *places, double *values);

#endif /* LMIN_MODEL_SOLUTION_FACTORS_H */
