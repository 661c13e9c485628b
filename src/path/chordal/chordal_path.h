/* Chordal decomposition. An inner run solves the Model of the cliques of the sparse PSD blocks; what it finds
 * is completed, and judged on the user's Model. Its answers have factored blocks where they can. */
#ifndef LMIN_PATH_CHORDAL_CHORDAL_PATH_H
#define LMIN_PATH_CHORDAL_CHORDAL_PATH_H

#include "path/run.h"

extern const PathOps chordal_path;

#endif /* LMIN_PATH_CHORDAL_CHORDAL_PATH_H */
