/* The largest input that lmin takes. docs/formats.md states these limits. */
#ifndef LMIN_IO_SIZE_LIMITS_H
#define LMIN_IO_SIZE_LIMITS_H

#include "model/assembly/draft.h"

#define MOST_ROWS INT64_C(2000000000)
#define MOST_SCALARS INT64_C(1000000000000)
#define MOST_BLOCKS INT64_C(100000000)
#define MOST_TERMS INT64_C(1000000000)
#define LARGEST_ORDER INT64_C(100000000)
#define LONGEST_NAME 4096
#define LONGEST_LINE (INT64_C(1) << 28)
#define LONGEST_TEXT (INT64_C(1) << 42)

/* What loading takes at its peak. Rows, blocks and terms are on every rank; scalars and entries are shared
 * out. */
enum { ROW_BYTES = 64, SCALAR_BYTES = 96, BLOCK_BYTES = 256, TERM_BYTES = 128, ENTRY_BYTES = 48 };

/* Not collective. NULL, or a phrase on why a draft of this size cannot be loaded: it is past a limit, or a
 * rank's share of the bare Model would outgrow the machine. Each block is within its own limit already. */
const char *size_fault(const Draft *draft);

#endif /* LMIN_IO_SIZE_LIMITS_H */
