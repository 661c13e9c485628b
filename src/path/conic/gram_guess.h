/* The size of the sparse system that scalars and small cones make, guessed without building it. */
#ifndef LMIN_PATH_CONIC_GRAM_GUESS_H
#define LMIN_PATH_CONIC_GRAM_GUESS_H

#include "model/model.h"

/* Collective. It takes a few passes over the rank's columns, and no memory. */
double guess_gram_entries(const Model *model);

#endif /* LMIN_PATH_CONIC_GRAM_GUESS_H */
