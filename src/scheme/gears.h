/* The default method: splitting in a fixed metric, then re-centred, then the Newton finish. */
#ifndef LMIN_SCHEME_GEARS_H
#define LMIN_SCHEME_GEARS_H

#include "scheme/run.h"

extern const SchemeOps gears_scheme;

#endif /* LMIN_SCHEME_GEARS_H */
