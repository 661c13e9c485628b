/* The largest input that lmin takes. docs/formats.md states these limits. */
#ifndef LMIN_IO_SIZE_LIMITS_H
#define LMIN_IO_SIZE_LIMITS_H

#include "dist/team.h"
#include "model/shape.h"

#define MOST_ROWS INT64_C(2000000000)
#define MOST_SCALARS INT64_C(1000000000000)
#define MOST_BLOCKS INT64_C(100000000)
#define LARGEST_ORDER INT64_C(100000000)
#define LONGEST_NAME 4096
#define LONGEST_LINE (INT64_C(1) << 28)
#define LONGEST_TEXT (INT64_C(1) << 42)

/* Not collective. NULL, or a phrase on why a problem of this size cannot be loaded: it is past a limit, or
 * a rank's share of the bare Model would outgrow the machine. Each block is within its own limit already. */
const char *size_fault(const Team *team, int64_t rows, const Shape *shape);
/* The same where a rank holds only some of the rows. */
const char *size_fault_of_share(const Team *team, int64_t rows, int64_t held_rows, const Shape *shape);

#endif /* LMIN_IO_SIZE_LIMITS_H */
