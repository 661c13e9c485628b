/* Phrases for the log. Nothing here is collective. */
#ifndef LMIN_MODEL_DESCRIBE_H
#define LMIN_MODEL_DESCRIBE_H

#include "model/model.h"

/* A short text that can be returned, and used within the expression that made it. */
typedef struct {
  char text[256];
} Words;

/* "1 row", "2 rows" */
Words counted(int64_t count, const char *noun);
/* Its rows, scalars, blocks and nonzeros. */
Words describe_sizes(const Model *model);

#endif /* LMIN_MODEL_DESCRIBE_H */
