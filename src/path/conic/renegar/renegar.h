/* Renegar's two schemes, --method subgradient and smoothed: find the interior point E, then ascend from it
 * by the published schedule if there is a diam, and by the adaptive one if not. */
#ifndef LMIN_PATH_CONIC_RENEGAR_RENEGAR_H
#define LMIN_PATH_CONIC_RENEGAR_RENEGAR_H

#include "path/conic/scheme.h"

extern const SchemeOps renegar_scheme;

#endif /* LMIN_PATH_CONIC_RENEGAR_RENEGAR_H */
