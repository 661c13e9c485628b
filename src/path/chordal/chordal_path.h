/* Splitting on the cliques of sparse PSD blocks. An inner run solves the decomposed Model; what it finds is
 * mapped back and judged on the user's. */
#ifndef LMIN_PATH_CHORDAL_CHORDAL_PATH_H
#define LMIN_PATH_CHORDAL_CHORDAL_PATH_H

#include "path/run.h"
#include "presolve/chordal/pattern.h"

/* Its answers have factored blocks where they can. */
extern const PathOps chordal_path;

/* Not collective. What a rank needs to hold and judge an answer with whole blocks; 0 if it has factors. */
double chordal_answer_bytes(const Pattern *pattern, int ranks);

/* Collective, once a method has been chosen. If the cliques cost less than that method would, this sets
 * settings->decomposes, and makes the method splitting. `warm` may be NULL. */
LminCode consider_decomposing(const Model *model, const Solution *warm, int ranks, Settings *settings);

#endif /* LMIN_PATH_CHORDAL_CHORDAL_PATH_H */
