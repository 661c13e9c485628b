/* The settings that steer a solve. The table in src/api gives their names, defaults and ranges. */
#ifndef LMIN_PATH_SETTINGS_H
#define LMIN_PATH_SETTINGS_H

#include "presolve/reduction.h"

typedef enum {
  METHOD_AUTO,
  METHOD_SPLITTING,
  METHOD_SMOOTHED,
  METHOD_SUBGRADIENT,
  METHOD_PDHG,
  METHOD_LOW_RANK
} Method;
static inline bool method_is_renegars(Method method) {
  return method == METHOD_SMOOTHED || method == METHOD_SUBGRADIENT;
}

typedef enum { FORM_STANDARD, FORM_INEQUALITY } Form;

typedef struct {
  Method method;
  double tol;
  bool no_newton, central, no_presolve;
  bool no_chordal;
  bool prove; /* whatever it costs */

  /* The schemes of Renegar (2014). eps and diam are 0 if they were not given. */
  double eps, diam;
  Form form;
  bool line_search;

  double time_limit;       /* seconds of this run; may be infinite */
  int64_t max_iter;        /* iterations in all; INT64_MAX for no limit */
  double checkpoint_every; /* seconds */

  GramKind gram;
  int64_t grid_order; /* see layout_place and GramOptions */
  double memory;      /* bytes that one rank may use; may be infinite */
} Settings;

#endif /* LMIN_PATH_SETTINGS_H */
