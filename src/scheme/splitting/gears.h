/* The default method: splitting in a fixed metric, then re-centred, then the interior-point method. */
#ifndef LMIN_SCHEME_SPLITTING_GEARS_H
#define LMIN_SCHEME_SPLITTING_GEARS_H

#include "scheme/driver/run.h"

extern const SchemeOps gears_scheme;

#endif /* LMIN_SCHEME_SPLITTING_GEARS_H */
