/* Phrases for the log. Only the last function is collective. */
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

enum { NAME_SIZE = 64 };

typedef struct {
  char text[NAME_SIZE];
} Name;

/* Of a row or a coordinate: its name if it has one, and else its number in the file. */
Name model_name_of(const Model *model, bool is_row, int64_t index);

#endif /* LMIN_MODEL_DESCRIBE_H */
