/* Names that are first listed and then looked up. Nothing is collective; the team records failures. */
#ifndef LMIN_IO_TEXT_NAME_TABLE_H
#define LMIN_IO_TEXT_NAME_TABLE_H

#include "io/text/token.h"
#include "model/statement.h"

/* Start one as `NameTable table = {.pool = &pool};`. A name's position is the count of those before it. */
typedef struct {
  Pool *pool;
  Names names;
  int64_t text_capacity;
  int64_t *end;    /* by position: where its text ends, after the zero byte */
  uint64_t *slots; /* open addressing: a hash's top bits and a position + 1 */
  uint64_t mask;
} NameTable;

uint64_t name_hash(Token name);

void name_table_add(NameTable *table, Token name, int64_t index);
Token name_table_name(const NameTable *table, int64_t position);

/* Prepares look-ups. Returns the first position that repeats an earlier name, or -1. */
int64_t name_table_seal(NameTable *table);
/* The first position of this name, or -1. */
int64_t name_table_find(const NameTable *table, Token name);
/* For a table that only grows so, and needs no seal. A new name's index is its position; -1 on failure. */
int64_t name_table_find_or_add(NameTable *table, Token name);

/* Ends the table, and returns the names whose index is not negative. They stay in the pool. */
Names name_table_finish(NameTable *table);

#endif /* LMIN_IO_TEXT_NAME_TABLE_H */
