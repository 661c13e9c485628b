/* A Model's twin is the same problem, with more or fewer of its rank-one terms multiplied out. It borrows the
 * Model's layout, limits and statement, so the two have the same Solutions. The Model must outlive it, and
 * not change meanwhile. model_destroy ends it. Functions are collective, and take no view. */
#ifndef LMIN_MODEL_ASSEMBLY_TWIN_H
#define LMIN_MODEL_ASSEMBLY_TWIN_H

#include "model/model.h"

/* Without terms. Each entry is rounded once, and statement.rounding covers that. NULL if there are none. */
LminCode twin_without_terms(const Model *model, Model **twin);
/* The same, but with those that whole_terms_split keeps as its whole_terms. It must keep some. */
LminCode twin_with_whole_terms(const Model *model, Model **twin);
/* Not collective. What so many multiplied-out entries add to the memory of all ranks together; and what all
 * do. */
double twin_bytes_for(const Model *model, double entries);
double twin_bytes(const Model *model);

/* Of a Model that has no terms: with these, which are taken out of its entries. NULL if that would round. */
LminCode twin_with_terms(const Model *model, const RankOne *terms, int64_t count, const TermEntry *entries,
                         int64_t entry_count, Model **twin);

/* For assembly: multiplies the short terms out in place. */
LminCode model_absorb_short_terms(Model *model);

static inline void twin_leave(Model *const *twin) {
  model_destroy(*twin);
}

/* Declares a twin that is destroyed when its block is left. */
/* NOLINTNEXTLINE(bugprone-macro-parentheses): it is a declaration */
#define SCRATCH_TWIN(name) __attribute__((cleanup(twin_leave))) Model *name = NULL

#endif /* LMIN_MODEL_ASSEMBLY_TWIN_H */
