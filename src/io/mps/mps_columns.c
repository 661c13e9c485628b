#include "io/mps/mps.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

#include "dist/reduce.h"
#include "io/size_limits.h"
#include "linalg/search.h"

enum { NEW_COLUMN = BOUND_KINDS, MENTION };

/* The name's bytes follow it, after a Mention if it is one. */
typedef struct {
  int64_t number; /* a new column's index, or a bound's line */
  double value;
  int32_t kind, length;
} Note;

typedef struct {
  double value;
  int64_t line; /* 0 if none was given */
  BoundKind kind;
} Limit;

struct GivenBounds {
  Limit lo, up;
};

/* A later part of a column, and the column. */
typedef struct {
  int64_t part, column;
} Alias;

static size_t head_size(Note note) {
  return sizeof note + (note.kind == MENTION ? sizeof(Mention) : 0);
}

static void send_note(Dealer *dealer, Note note, const Mention *mention, Token name) {
  char bytes[sizeof note + sizeof *mention + LONGEST_NAME];
  note.length = (int32_t)name.length;
  memcpy(bytes, &note, sizeof note);
  if (mention) memcpy(bytes + sizeof note, mention, sizeof *mention);
  memcpy(bytes + head_size(note), name.text, name.length);
  const uint64_t ranks = (uint64_t)dealer->draft->team->size;
  const uint64_t rank = ranks > 1 ? (name_hash(name) >> 40) % ranks : 0; /* the low bits pick the slot */
  dealer_add_note(dealer, (int)rank, bytes, head_size(note) + name.length);
}

void mps_columns_add(Dealer *dealer, Token name, int64_t index) {
  send_note(dealer, (Note){.number = index, .kind = NEW_COLUMN}, NULL, name);
}

void mps_columns_bound(Dealer *dealer, const MpsRecord *record, int64_t line) {
  send_note(dealer, (Note){.number = line, .value = record->value[0], .kind = (int32_t)record->bound}, NULL,
            record->column);
}

void mps_columns_mention(Dealer *dealer, Mention mention, Token name) {
  send_note(dealer, (Note){.number = mention.line, .kind = MENTION}, &mention, name);
}

static void seal(MpsColumns *columns) {
  if (!columns->table.slots) columns->first_repeat = name_table_seal(&columns->table);
}

/* A later bound of another type overrides, as in "FR" and then "UP". */
static void set_limit(const Draft *draft, Limit *limit, Note note, double value, Token name) {
  if (limit->line > 0 && limit->kind == (BoundKind)note.kind && limit->value != value)
    team_fail(draft->team, LMIN_ERROR_INPUT,
              "%s: line %" PRId64 ": duplicate of the bound on '%s' in line %" PRId64, draft->source,
              note.number, token_shown(name).text, limit->line);
  *limit = (Limit){value, note.number, (BoundKind)note.kind};
}

/* Its position, or -1 after a failure. */
static int64_t find_column(MpsColumns *columns, Note note, Token name) {
  const Draft *draft = columns->draft;
  seal(columns);
  const int64_t position = draft->team->code == LMIN_OK ? name_table_find(&columns->table, name) : -1;
  if (position < 0)
    team_fail(draft->team, LMIN_ERROR_INPUT,
              "%s: line %" PRId64 ": the column '%s' is not in the COLUMNS section", draft->source,
              note.number, token_shown(name).text);
  return position;
}

static void apply_bound(MpsColumns *columns, Note note, Token name) {
  Draft *draft = columns->draft;
  if (!columns->given) columns->given = POOL_NEW(&draft->pool, GivenBounds, columns->table.names.count);
  const int64_t position = find_column(columns, note, name);
  if (position < 0 || !columns->given) return;
  GivenBounds *given = &columns->given[position];
  if (note.kind == BOUND_LO || note.kind == BOUND_FX) set_limit(draft, &given->lo, note, note.value, name);
  if (note.kind == BOUND_UP || note.kind == BOUND_FX) set_limit(draft, &given->up, note, note.value, name);
  if (note.kind == BOUND_MI || note.kind == BOUND_FR) set_limit(draft, &given->lo, note, -INFINITY, name);
  if (note.kind == BOUND_PL || note.kind == BOUND_FR) set_limit(draft, &given->up, note, INFINITY, name);
}

static void take_mention(MpsColumns *columns, Note note, const char *bytes, Token name) {
  const int64_t position = find_column(columns, note, name);
  if (position < 0) return;
  Mention mention;
  memcpy(&mention, bytes, sizeof mention);
  mention.column = columns->table.names.index[position];
  (void)APPEND(&columns->draft->pool, columns->mentions, columns->mention_count, mention);
}

void mps_columns_take(void *context, const char *notes, size_t size) {
  MpsColumns *columns = context;
  for (size_t at = 0; at < size && columns->draft->team->code == LMIN_OK;) {
    Note note;
    memcpy(&note, notes + at, sizeof note);
    const Token name = {notes + at + head_size(note), (size_t)note.length};
    if (note.kind == NEW_COLUMN)
      name_table_add(&columns->table, name, note.number);
    else if (note.kind == MENTION)
      take_mention(columns, note, notes + at + sizeof note, name);
    else
      apply_bound(columns, note, name);
    at += head_size(note) + name.length;
  }
}

/* Collective. `line` is this rank's first line of the kind, or infinite. */
static void warn_at_first(Draft *draft, double line, const char *warning) {
  line = reduce_min(draft->team, line);
  if (isfinite(line)) statement_warn(&draft->statement, "line %" PRId64 ": %s", (int64_t)line, warning);
}

static void add_bounds(const MpsColumns *columns) {
  double negative = INFINITY, crossed = INFINITY;
  for (int64_t position = 0; columns->given && position < columns->table.names.count; position++) {
    const Limit lo = columns->given[position].lo, up = columns->given[position].up;
    if (lo.line == 0 && up.line == 0) continue;
    Bounds bounds = {columns->table.names.index[position], lo.value, up.line > 0 ? up.value : INFINITY};
    if (lo.line == 0 && bounds.up < 0) bounds.lo = -INFINITY, negative = fmin(negative, (double)up.line);
    if (bounds.lo > bounds.up) crossed = fmin(crossed, (double)up.line);
    draft_add_bounds(columns->draft, bounds);
  }
  pool_drop(&columns->draft->pool, columns->given);
  warn_at_first(columns->draft, negative,
                "a negative upper bound with no lower bound makes the lower bound minus infinity");
  warn_at_first(columns->draft, crossed, "the upper bound is below the lower bound");
}

static int64_t parts_before(const Alias *aliases, int64_t count, int64_t index) {
  return LAST_AT_MOST(Alias, part, aliases, count, index - 1) + 1;
}

static void renumber(const Alias *aliases, int64_t count, int64_t *index) {
  const int64_t before = parts_before(aliases, count, *index);
  if (before < count && aliases[before].part == *index)
    *index = aliases[before].column - parts_before(aliases, count, aliases[before].column);
  else
    *index -= before;
}

/* Lists this rank's later parts, and takes their names out of use. */
static Alias *find_aliases(MpsColumns *columns, int64_t *count) {
  NameTable *table = &columns->table;
  Alias *aliases = NULL;
  for (int64_t position = columns->first_repeat; position >= 0 && position < table->names.count; position++) {
    const int64_t first = name_table_find(table, name_table_name(table, position));
    if (first == position) continue;
    if (!APPEND(table->pool, aliases, *count,
                (Alias){table->names.index[position], table->names.index[first]}))
      break;
    table->names.index[position] = -1;
  }
  return aliases;
}

static LminCode join_parts(MpsColumns *columns, const Alias *own, int64_t own_count) {
  Draft *draft = columns->draft;
  int64_t count = 0;
  Alias *aliases = gather_everywhere(&draft->pool, own, own_count, sizeof *own, &count);
  if (!aliases || count == 0) return draft->team->code;
  qsort(aliases, (size_t)count, sizeof *aliases, by_key);
  Names *names = &draft->statement.column_names;
  for (int64_t k = 0; k < draft->entry_count; k++) renumber(aliases, count, &draft->entries[k].coordinate);
  for (int64_t k = 0; k < draft->bounds_count; k++) renumber(aliases, count, &draft->bounds[k].scalar);
  for (int64_t k = 0; k < names->count; k++) renumber(aliases, count, &names->index[k]);
  for (int64_t k = 0; k < columns->mention_count; k++) renumber(aliases, count, &columns->mentions[k].column);
  draft->shape.scalars -= count;
  statement_warn(&draft->statement,
                 "the lines of a column are not all together; they are read as one column");
  return LMIN_OK;
}

LminCode mps_columns_finish(MpsColumns *columns) {
  seal(columns);
  add_bounds(columns);
  int64_t alias_count = 0;
  const Alias *aliases = find_aliases(columns, &alias_count);
  columns->draft->statement.column_names = name_table_finish(&columns->table);
  return join_parts(columns, aliases, alias_count);
}
