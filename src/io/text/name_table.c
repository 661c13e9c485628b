#include "io/text/name_table.h"

#include "dist/random.h"

#define POSITION_BITS ((UINT64_C(1) << 40) - 1)
enum { LOOK_AHEAD = 16 }; /* names, by which slots are prefetched, since each is a cache miss */

uint64_t name_hash(Token name) {
  uint64_t hash = 0;
  for (size_t k = 0; k < name.length; k++) hash = (hash ^ (unsigned char)name.text[k]) * 0x9e3779b97f4a7c15U;
  return random_bits(hash);
}

void name_table_add(NameTable *table, Token name, int64_t index) {
  Names *names = &table->names;
  const int64_t end = names->bytes + (int64_t)name.length + 1;
  if (end > table->text_capacity) {
    table->text_capacity = 2 * end + 256;
    names->text = pool_resize(table->pool, names->text, table->text_capacity, 1);
  }
  table->end = with_capacity(table->pool, table->end, names->count, sizeof *table->end);
  names->index = with_capacity(table->pool, names->index, names->count, sizeof *names->index);
  if (table->pool->team->code != LMIN_OK) return;
  memcpy(names->text + names->bytes, name.text, name.length);
  names->text[end - 1] = '\0';
  names->bytes = table->end[names->count] = end;
  names->index[names->count++] = index;
}

Token name_table_name(const NameTable *table, int64_t position) {
  const int64_t start = position > 0 ? table->end[position - 1] : 0;
  return (Token){table->names.text + start, (size_t)(table->end[position] - start - 1)};
}

/* The slot that has this name, or the empty one where it belongs. */
static uint64_t *slot_of(const NameTable *table, Token name, uint64_t hash) {
  for (uint64_t at = hash;; at++) {
    uint64_t *slot = &table->slots[at & table->mask];
    if (*slot == 0) return slot;
    if ((*slot ^ hash) <= POSITION_BITS &&
        tokens_equal(name, name_table_name(table, (int64_t)(*slot & POSITION_BITS) - 1)))
      return slot;
  }
}

int64_t name_table_seal(NameTable *table) {
  const int64_t count = table->names.count;
  int64_t slots = 16, repeated = -1;
  while (slots < count + count / 2) slots *= 2;
  table->mask = (uint64_t)slots - 1;
  table->slots = POOL_NEW(table->pool, uint64_t, slots);
  if (table->pool->team->code != LMIN_OK) return -1;
  for (int64_t first = 0; first < count; first += LOOK_AHEAD) {
    uint64_t hash[LOOK_AHEAD];
    const int64_t batch = count - first < LOOK_AHEAD ? count - first : LOOK_AHEAD;
    for (int64_t k = 0; k < batch; k++) {
      hash[k] = name_hash(name_table_name(table, first + k));
      __builtin_prefetch(&table->slots[hash[k] & table->mask]);
    }
    for (int64_t k = 0; k < batch; k++) {
      uint64_t *slot = slot_of(table, name_table_name(table, first + k), hash[k]);
      if (*slot == 0)
        *slot = (hash[k] & ~POSITION_BITS) | (uint64_t)(first + k + 1);
      else if (repeated < 0)
        repeated = first + k;
    }
  }
  return repeated;
}

int64_t name_table_find(const NameTable *table, Token name) {
  return table->slots ? (int64_t)(*slot_of(table, name, name_hash(name)) & POSITION_BITS) - 1 : -1;
}

int64_t name_table_find_or_add(NameTable *table, Token name) {
  const uint64_t hash = name_hash(name);
  uint64_t *slot = table->slots ? slot_of(table, name, hash) : NULL;
  if (slot && *slot != 0) return (int64_t)(*slot & POSITION_BITS) - 1;
  const int64_t position = table->names.count, count = position + 1;
  name_table_add(table, name, position);
  if (table->pool->team->code != LMIN_OK) return -1;
  if (slot && (uint64_t)(count + count / 2) <= table->mask + 1) {
    *slot = (hash & ~POSITION_BITS) | (uint64_t)count;
  } else {
    pool_drop(table->pool, table->slots);
    name_table_seal(table);
  }
  return table->slots ? position : -1;
}

Names name_table_finish(NameTable *table) {
  Names kept = {.index = table->names.index, .text = table->names.text};
  for (int64_t position = 0; position < table->names.count; position++) {
    if (table->names.index[position] < 0) continue;
    const Token name = name_table_name(table, position);
    if (kept.count < position) memmove(kept.text + kept.bytes, name.text, name.length + 1);
    kept.bytes += (int64_t)name.length + 1;
    kept.index[kept.count++] = table->names.index[position];
  }
  pool_drop(table->pool, table->end);
  pool_drop(table->pool, table->slots);
  *table = (NameTable){.pool = table->pool};
  return kept;
}
