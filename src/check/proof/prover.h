/* Proves a bound on a Model's optimum, in exact arithmetic, from a point of one side.
 * docs/reference/proofs.md gives the argument. Any point may be given: a poor one costs the proof, never its
 * truth. Functions are collective.
 *
 * A side's linear constraints are a Polyhedron on rank 0:
 *
 *   side     variables                                  forms
 *   primal   scalars, and blocks' entries that A has    the rows of A x
 *   dual     y                                          A*y at scalars that lack a bound, and on PSD
 * diagonals
 *
 * Blocks stay where they are. Only a primal side with no factor takes memory by a sparse block's square. */
#ifndef LMIN_CHECK_PROOF_PROVER_H
#define LMIN_CHECK_PROOF_PROVER_H

#include "check/proof/budget.h"
#include "check/proof/factor_cover.h"
#include "check/proof/polyhedron.h"
#include "dist/slices.h"
#include "model/block_index.h"
#include "model/solution/solution.h"

typedef struct {
  Pool pool;
  const Model *model;
  Side side;
  BlockIndex block_index;
  FactorCover cover; /* after prover_take_factor */
  /* On the dual side, the Model is a Tangent's (tangent.h) if it has coupled scalars. This is then that. */
  const struct Tangent *tangent;
  Interval *bounds; /* of this rank's scalars; the dual side may leave some of the Model's out */

  Collection listed; /* the Model's columns that are variables, or forms */
  int64_t *column;   /* this rank's of those */
  Polyhedron polyhedron;
  /* On rank 0: the polyhedron's variables. The caller may move them between prover_load and prover_bound. */
  Enclosure *variables;
  bool has_point; /* the last prover_bound found one in the polyhedron, whatever became of its blocks */

  Enclosure *part;       /* scratch: by listed column, or by row */
  Enclosure *by_column;  /* scratch: x, or the slack */
  Enclosure *by_partner; /* scratch */
  Enclosure *by_rank;    /* scratch */
} Prover;

/* Gives NULL if the budget is short, which all ranks must give alike, or the data not known well enough. On
 * the dual side, `scalars` may be this rank's of a good x, or NULL. Bounds far from those are then ignored,
 * as a slack's noise times such a bound would spoil the value. */
LminCode prover_create(const Model *model, Side side, const double *scalars, Budget *budget, Prover **prover);
/* False if the budget is sure to be too small for that, on either side. The Model may be sliced. */
bool prover_is_within_reach(const Model *model, Budget *budget);
/* For the primal side of a factored solution. A point then has a number for each column of the Model. */
LminCode prover_take_factor(Prover *prover, const Factors *factors);
/* Not collective; accepts NULL. */
void prover_destroy(Prover *prover);

/* Sets `variables` from a point, as in a Solution. */
void prover_load(Prover *prover, const double *point);
/* After prover_load of the same point. An upper bound on the Model's optimum for the primal side, a lower one
 * for the dual, or NaN. The result and the budget are then the same on all ranks. A failure to allocate gives
 * NaN, and is recorded in the team. */
double prover_bound(Prover *prover, const double *point, Budget *budget);

/* The limits of a row that the side must use, if a reader may have rounded them. Not collective. */
Interval prover_limits(const Prover *prover, int64_t row);

#endif /* LMIN_CHECK_PROOF_PROVER_H */
