/* The paper's two schemes, --method subgradient and smoothed: find the interior point E, then climb from it
 * by the published schedule if there is a diam, and by the adaptive one if not. */
#ifndef LMIN_SCHEME_PAPER_H
#define LMIN_SCHEME_PAPER_H

#include "scheme/run.h"

extern const SchemeOps paper_scheme;

#endif /* LMIN_SCHEME_PAPER_H */
