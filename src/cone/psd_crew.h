/* Shares the congruences of a PSD block of middling order. On a grid, such a block would wait longer for the
 * PBLAS' messages than it takes on one rank. So it stays whole on its owner, and ranks with little to do join
 * that in a *crew*. Each has the block's NT factor T, and makes some columns of T M T' or T'M T. A rank is in
 * one crew at most. */
#ifndef LMIN_CONE_PSD_CREW_H
#define LMIN_CONE_PSD_CREW_H

#include "cone/cone.h"
#include "dist/slices.h"

struct Crew {
  Team team;                                    /* the owner is its first rank */
  const Cone *cone;                             /* on the owner */
  Piece piece;                                  /* the whole block */
  int first, width;                             /* this rank's columns */
  Collection packed;                            /* the ranks' columns, as parts of the packed block */
  double *factor, *entries, *matrix, *half_way; /* on the owner, those of its metric and its workspace */
};

/* Collective over the space's team. Gives NULL on a rank that is in no crew. */
LminCode crew_create(const Space *space, Pool *pool, Crew **crew);

/* The rest is collective over the crew. Only the owner's matrices and vectors count. This accepts NULL. */
void crew_destroy(Crew *crew);
void crew_share_factor(Crew *crew, double *factor);
/* As MetricOps.map, after nesterov_todd. False, with nothing done, if the owner does it sooner alone. */
bool crew_map(Crew *crew, Map which, const double *in, double *out);

#endif /* LMIN_CONE_PSD_CREW_H */
