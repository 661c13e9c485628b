/* Problems of known families. Each rank makes a share, and the problem is the same on any rank count. */
#ifndef LMIN_GENERATE_GENERATE_H
#define LMIN_GENERATE_GENERATE_H

#include "model/model.h"

/* One line for each family, with its arguments: for a usage text. */
const char *generate_usage(void);

/* Collective. words[0] names the family and the others are its arguments, as typed. *optimum is the planted
 * optimal value in the user's sense, or NaN for a family that has none. Wrong words: LMIN_ERROR_ARGUMENT. */
LminCode generate_problem(Team *team, int word_count, const char *const *words, int64_t grid_order,
                          Model **model, double *optimum);

#endif /* LMIN_GENERATE_GENERATE_H */
