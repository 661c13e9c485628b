#include "check/proof/polyhedron.h"

/* Passes that bring the geometric mean of each line to 1, and so undo any scaling of the data. One that
 * brings the largest entry to 1 follows them. */
enum { MEAN_PASSES = 3 };
/* No unit or scale has an exponent beyond this, so that products with them stay far from overflow. */
static const double LARGEST_EXPONENT = 200;

enum { LEAST_DENSE_COUNT = 100 }; /* forms that a dense variable is in, at least */
enum { DENSE_ROOTS = 5 };         /* and at least DENSE_ROOTS * sqrt(all forms) */
enum { DENSE_DIVISOR = 10 };      /* at most variables / DENSE_DIVISOR are set aside */

Lines lines_transposed(const Lines *lines, int64_t count, Pool *pool) {
  const int64_t entries = lines->start[lines->count];
  const Lines out = {count, POOL_NEW(pool, int64_t, count + 2), POOL_NEW(pool, int64_t, entries),
                     POOL_NEW(pool, double, entries)};
  if (pool->team->code != LMIN_OK) return out;
  for (int64_t k = 0; k < entries; k++) out.start[lines->index[k] + 2]++;
  for (int64_t line = 2; line < count + 2; line++) out.start[line] += out.start[line - 1];
  for (int64_t line = 0; line < lines->count; line++)
    for (int64_t k = lines->start[line]; k < lines->start[line + 1]; k++) {
      const int64_t at = out.start[lines->index[k] + 1]++;
      out.index[at] = line;
      out.value[at] = lines->value[k];
    }
  return out;
}

/* The mean or the largest of some exponents. */
typedef struct {
  double sum, largest, count;
} Exponents;

static inline void exponents_add(Exponents *exponents, double exponent) {
  exponents->largest = exponents->count > 0 ? larger(exponents->largest, exponent) : exponent;
  exponents->sum += exponent;
  exponents->count++;
}

static double exponent_against(Exponents exponents, bool by_mean) {
  const double typical = by_mean ? exponents.sum / larger(exponents.count, 1) : exponents.largest;
  return interval_clip((Interval){-LARGEST_EXPONENT, LARGEST_EXPONENT}, -typical);
}

void polyhedron_equilibrate(Polyhedron *polyhedron, Pool *pool) {
  const Lines *forms = &polyhedron->forms;
  double *unit = polyhedron->unit = POOL_NEW(pool, double, polyhedron->variables);
  double *scale = polyhedron->scale = POOL_NEW(pool, double, forms->count);
  SCRATCH_POOL(scratch, pool->team);
  int *exponent = POOL_NEW(&scratch, int, forms->start[forms->count]);
  Exponents *of_variable = POOL_NEW(&scratch, Exponents, polyhedron->variables);
  if (pool->team->code == LMIN_OK) {
    for (int64_t k = 0; k < forms->start[forms->count]; k++) exponent[k] = ilogb(forms->value[k]);
    for (int pass = 0; pass <= MEAN_PASSES; pass++) {
      for (int64_t i = 0; i < forms->count; i++) {
        Exponents of_form = {0};
        for (int64_t k = forms->start[i]; k < forms->start[i + 1]; k++)
          exponents_add(&of_form, exponent[k] + unit[forms->index[k]]);
        scale[i] = exponent_against(of_form, pass < MEAN_PASSES);
        for (int64_t k = forms->start[i]; k < forms->start[i + 1]; k++)
          exponents_add(&of_variable[forms->index[k]], exponent[k] + scale[i]);
      }
      for (int64_t j = 0; j < polyhedron->variables; j++) {
        unit[j] = exponent_against(of_variable[j], pass < MEAN_PASSES);
        of_variable[j] = (Exponents){0};
      }
    }
    for (int64_t j = 0; j < polyhedron->variables; j++) unit[j] = ldexp(1, (int)lround(unit[j]));
    for (int64_t i = 0; i < forms->count; i++) scale[i] = ldexp(1, (int)lround(scale[i]));
  }
}

void polyhedron_set_dense_variables_aside(Polyhedron *polyhedron, Pool *pool) {
  const Lines *forms = &polyhedron->forms;
  bool *is_dense = POOL_NEW(pool, bool, polyhedron->variables);
  int64_t *count = POOL_NEW(pool, int64_t, polyhedron->variables), dense = 0;
  if (!is_dense || !count) return;
  for (int64_t k = 0; k < forms->start[forms->count]; k++) count[forms->index[k]]++;
  const double least = larger(LEAST_DENSE_COUNT, DENSE_ROOTS * sqrt((double)forms->count));
  for (int64_t j = 0; j < polyhedron->variables; j++) {
    is_dense[j] = (double)count[j] >= least;
    dense += is_dense[j];
  }
  polyhedron->is_aside = dense > 0 && DENSE_DIVISOR * dense <= polyhedron->variables ? is_dense : NULL;
  pool_drop(pool, count);
}

Enclosure polyhedron_form(const Polyhedron *polyhedron, int64_t form, const Enclosure *point) {
  const Lines *forms = &polyhedron->forms;
  const Interval limits = polyhedron->limits[form];
  const double largest_limit = larger(fabs(finite_part(limits.lo)), fabs(finite_part(limits.up)));
  Enclosure sum = {0, 0, product_above(polyhedron->rounding, largest_limit)};
  for (int64_t k = forms->start[form]; k < forms->start[form + 1]; k++) {
    enclosure_add_rounded_multiple(&sum, forms->value[k], polyhedron->rounding, point[forms->index[k]]);
    sum = enclosure_normalised(sum); /* or the tail of a long sum grows, and loses more */
  }
  return sum;
}

double polyhedron_terms(const Polyhedron *polyhedron, const Enclosure *point) {
  const Lines *forms = &polyhedron->forms;
  double largest = 0;
  for (int64_t i = 0; i < forms->count; i++) {
    double terms = 0;
    for (int64_t k = forms->start[i]; k < forms->start[i + 1]; k++)
      terms += fabs(forms->value[k] * point[forms->index[k]].head);
    largest = larger(largest, polyhedron->scale[i] * terms);
  }
  return largest;
}

static Clearance clearance_from(Enclosure value, double end, double inward) {
  if (isinf(end)) return (Clearance){end, inward, -inward * end};
  enclosure_add(&value, -end);
  return (Clearance){end, inward, inward * enclosure_centre(value)};
}

Clearance clearance_of(Enclosure value, Interval range) {
  const Clearance lower = clearance_from(value, range.lo, 1), upper = clearance_from(value, range.up, -1);
  return upper.slack < lower.slack ? upper : lower;
}
