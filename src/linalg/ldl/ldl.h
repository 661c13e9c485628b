/* K = L S L' for a sparse quasi-definite matrix K = [P B'; B -N], with P and N positive definite. The signs S
 * are known beforehand, and any order of the pivots serves, so the whole schedule is static.
 *
 * It is a multifrontal factorisation under a nested dissection. Each rank factors subtrees of its own, and
 * the fronts above them are shared. No rank holds all of K or of a right side, unless the factor is too small
 * or too thin to share. Each factorisation and solve gives the same bits on the same ranks. All is
 * collective. */
#ifndef LMIN_LINALG_LDL_LDL_H
#define LMIN_LINALG_LDL_LDL_H

#include "linalg/ldl/assembly_tree.h"

typedef struct Ldl Ldl;

typedef struct {
  int64_t order,
      positives;     /* unknowns are numbered below 2^31, with those of P first. A number may go unused */
  const Pair *pairs; /* this rank's terms of K, which add up. An unknown has at least its diagonal one */
  int64_t count;
  const int64_t *own; /* the unknowns of this rank's part of a vector; each is on one rank */
  int64_t own_count;
  bool may_be_in_order; /* P is likely to be chordal, and numbered from the root of its clique tree */
} LdlPattern;

typedef struct {
  double factorisations; /* to be expected; they decide how much the ordering may cost */
  double memory;         /* that the ordering may take on a rank */
  int64_t grid_order;    /* for tests: shares the factor in any case, with fronts of this order on a grid */
} LdlOptions;

/* Work is in flops at the speed of a matrix product. */
typedef struct {
  double factor_flops, solve_flops; /* over all ranks */
  double speedup;                   /* of these ranks over one */
  double bytes;                     /* of the largest rank, once it has factored */
  double analysis_bytes;            /* the part of those that it holds already */
  bool is_shared;
} LdlFacts;

/* Orders and analyses; the factor's numbers take no memory yet. The pattern's arrays are not kept. The caller
 * destroys it also after a failure. */
LminCode ldl_create(Team *team, const LdlPattern *pattern, LdlOptions options, Ldl **ldl);
/* Accepts NULL. */
void ldl_destroy(Ldl *ldl);
const LdlFacts *ldl_facts(const Ldl *ldl);

/* `values` go by pair, and `guards` by own unknown. A pivot, times its sign, that does not exceed its guard
 * is replaced by a larger one. *factored is false if a pivot is not finite. */
LminCode ldl_factor(Ldl *ldl, const double *values, const double *guards, bool *factored);
/* In place, by own unknown. */
void ldl_solve(Ldl *ldl, double *x);
/* By own unknown: each pivot times its sign, before any replacement. */
void ldl_pivots(Ldl *ldl, double *pivots);

/* Of an unknown's row and column of L, each with the diagonal and any stored zeros. They bound the rounding,
 * which a proof in linalg/definite.h relies on: each entry of L comes from the usual formula, in doubles,
 * summed in some order. */
typedef struct {
  double row, column;
} Lengths;

/* By own unknown. */
LminCode ldl_lengths(Ldl *ldl, Lengths *lengths);

#endif /* LMIN_LINALG_LDL_LDL_H */
