/* The paper's two schemes, --method subgradient and smoothed: find the interior point E, then ascend from it
 * by the published schedule if there is a diam, and by the adaptive one if not. */
#ifndef LMIN_SCHEME_RENEGAR_RENEGAR_H
#define LMIN_SCHEME_RENEGAR_RENEGAR_H

#include "scheme/driver/run.h"

extern const SchemeOps renegar_scheme;

#endif /* LMIN_SCHEME_RENEGAR_RENEGAR_H */
