#include "model/statement.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static void *copy_array(Pool *pool, const void *array, int64_t count, size_t size) {
  void *copy = count > 0 ? pool_take(pool, count, size) : NULL;
  if (copy) memcpy(copy, array, (size_t)count * size);
  return copy;
}

static Names copy_names(Names names, Pool *pool) {
  names.index = copy_array(pool, names.index, names.count, sizeof *names.index);
  names.text = copy_array(pool, names.text, names.bytes, 1);
  return names;
}

Statement statement_copy(const Statement *statement, Pool *pool) {
  Statement copy = *statement;
  copy.sizes = copy_array(pool, copy.sizes, copy.size_count, sizeof *copy.sizes);
  copy.runs = copy_array(pool, copy.runs, copy.run_count, sizeof *copy.runs);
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
