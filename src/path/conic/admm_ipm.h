/* The default method: ADMM, then rescaled ADMM, then the interior-point method. */
#ifndef LMIN_PATH_CONIC_ADMM_IPM_H
#define LMIN_PATH_CONIC_ADMM_IPM_H

#include "path/conic/scheme.h"

extern const SchemeOps admm_ipm_scheme;

#endif /* LMIN_PATH_CONIC_ADMM_IPM_H */
