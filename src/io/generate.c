#include "io/generate.h"

const char *generate_usage(void) {
  return "";
}

LminCode generate_problem(Team *team, int word_count, const char *const *words, int64_t grid_order,
                          Model **model, double *optimum) {
  (void)word_count, (void)words, (void)grid_order, (void)model, (void)optimum;
  return team_fail(team, LMIN_ERROR_ARGUMENT, "no family can be generated yet");
}
