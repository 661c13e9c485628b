/* The cones of CBF, and how the linear ones stand for limits. */
#ifndef LMIN_IO_DOMAIN_H
#define LMIN_IO_DOMAIN_H

#include <math.h>
#include <stdbool.h>

typedef enum {
  DOMAIN_FREE,
  DOMAIN_PLUS,
  DOMAIN_MINUS,
  DOMAIN_ZERO,
  DOMAIN_BLOCK /* any other */
} Domain;

/* Of a linear one. */
static inline const char *domain_name(Domain domain) {
  static const char *const names[DOMAIN_BLOCK] = {"F", "L+", "L-", "L="};
  return names[domain];
}

static inline bool domain_is_linear(Domain domain) {
  return domain < DOMAIN_BLOCK;
}

static inline bool domain_has_lower(Domain domain) {
  return domain == DOMAIN_PLUS || domain == DOMAIN_ZERO;
}

static inline bool domain_has_upper(Domain domain) {
  return domain == DOMAIN_MINUS || domain == DOMAIN_ZERO;
}

static inline Domain domain_with(bool lower, bool upper) {
  return lower ? (upper ? DOMAIN_ZERO : DOMAIN_PLUS) : upper ? DOMAIN_MINUS : DOMAIN_FREE;
}

static inline Domain domain_dual(Domain domain) {
  return domain == DOMAIN_FREE ? DOMAIN_ZERO : domain == DOMAIN_ZERO ? DOMAIN_FREE : domain;
}

/* Of -y, where y is the multiplier of a row that is an equation or has at most one limit. */
static inline Domain domain_of_negated_multiplier(double lo, double up) {
  return domain_with(isinf(lo), isinf(up));
}

/* That row's limit, or 0 if it has none. */
static inline double only_limit(double lo, double up) {
  return isfinite(lo) ? lo : isfinite(up) ? up : 0;
}

#endif /* LMIN_IO_DOMAIN_H */
