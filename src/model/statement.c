#include "model/statement.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static Names copy_names(Names names, Pool *pool) {
  return (Names){names.count, names.bytes, POOL_COPY(pool, names.index, names.count),
                 POOL_COPY(pool, names.text, names.bytes)};
}

Statement statement_copy(const Statement *statement, Pool *pool) {
  Statement copy = *statement;
  copy.sizes = POOL_COPY(pool, copy.sizes, copy.size_count);
  copy.runs = POOL_COPY(pool, copy.runs, copy.run_count);
  copy.bounded = POOL_COPY(pool, copy.bounded, copy.bounded_count);
  copy.row_names = copy_names(copy.row_names, pool);
  copy.column_names = copy_names(copy.column_names, pool);
  return copy;
}

void statement_warn(Statement *statement, const char *format, ...) {
  char line[WARNINGS_SIZE];
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(line, sizeof line, format, arguments);
  va_end(arguments);
  const size_t used = strlen(statement->warnings), length = strlen(line);
  if (used + length + 2 > WARNINGS_SIZE) return;
  memcpy(statement->warnings + used, line, length);
  memcpy(statement->warnings + used + length, "\n", 2);
}
