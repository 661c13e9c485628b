/* All that a checkpoint knows of a run: named vectors and numbers, met in a fixed order.
 *
 * One function per object both saves and loads: it hands each item to the visitor, which reads it or
 * fills it in. What an object meets later may depend on what it has met so far, so a loading object first
 * learns its phase, then allocates for it. Whatever is left out must follow from the rest bit for bit.
 * Visits are collective. A visitor that fails records that in the team, the same on all ranks, and leaves
 * all later items alone.
 *
 * A file may hold anything, so each integer comes with its range. One that is loaded from outside it fails
 * the visitor, and keeps the value that it had. */
#ifndef LMIN_PATH_STATE_H
#define LMIN_PATH_STATE_H

#include "model/layout.h"

typedef enum {
  STATE_INTEGERS,       /* `count` int64_t, the same on all ranks */
  STATE_NUMBERS,        /* `count` doubles, the same on all ranks */
  STATE_VECTOR,         /* a vector of the conic's space */
  STATE_SINGLE,         /* likewise, in floats */
  STATE_ROW_VECTOR,     /* a row vector of the conic */
  STATE_MODEL_VECTOR,   /* the x of a Solution */
  STATE_SLICE,          /* `count` doubles: this rank's part of a list that is cut in rank order */
  STATE_SINGLE_SLICE,   /* likewise, in floats */
  STATE_USER_VECTOR,    /* the x of a Solution of the user's Model, where a path has restated that */
  STATE_ROWS,           /* the m rows of a row vector, which a file holds as STATE_NUMBERS */
  STATE_SLICED_NUMBERS, /* a STATE_SLICE, likewise */
} StateKind;

typedef struct StateVisitor StateVisitor;
struct StateVisitor {
  bool loading;
  int version; /* of the format; an object that loads an older one makes up for what that lacks */
  const char
      *scope; /* an item's full name is scope/name; an object that holds another sets it for the other */
  const Layout *layout; /* of STATE_MODEL_VECTOR: that of the run's Model, until an object sets another */
  void (*item)(StateVisitor *visitor, const char *name, StateKind kind, void *data, int64_t count);
  /* Fails the visitor: what it loaded cannot be. */
  void (*refuse)(StateVisitor *visitor, const char *name);
};

/* No run counts this far, and a few such counts can still be added or doubled. */
static const int64_t STATE_LARGEST_COUNT = INT64_MAX / 64;

static inline void state_integer(StateVisitor *visitor, const char *name, int64_t *value, int64_t least,
                                 int64_t most) {
  int64_t carried = *value;
  visitor->item(visitor, name, STATE_INTEGERS, &carried, 1);
  if (visitor->loading && (carried < least || carried > most))
    visitor->refuse(visitor, name);
  else
    *value = carried;
}

static inline void state_count(StateVisitor *visitor, const char *name, int64_t *value) {
  state_integer(visitor, name, value, 0, STATE_LARGEST_COUNT);
}

/* Of these, one that is out of range becomes 0. */
static inline void state_counts(StateVisitor *visitor, const char *name, int64_t *values, int64_t count) {
  visitor->item(visitor, name, STATE_INTEGERS, values, count);
  for (int64_t k = 0; visitor->loading && k < count; k++) {
    if (values[k] >= 0 && values[k] <= STATE_LARGEST_COUNT) continue;
    values[k] = 0;
    visitor->refuse(visitor, name);
  }
}

static inline void state_flag(StateVisitor *visitor, const char *name, bool *flag) {
  int64_t value = *flag;
  state_integer(visitor, name, &value, 0, 1);
  *flag = value != 0;
}

static inline void state_numbers(StateVisitor *visitor, const char *name, double *values, int64_t count) {
  visitor->item(visitor, name, STATE_NUMBERS, values, count);
}

static inline void state_number(StateVisitor *visitor, const char *name, double *value) {
  state_numbers(visitor, name, value, 1);
}

static inline void state_vector(StateVisitor *visitor, const char *name, double *vector) {
  visitor->item(visitor, name, STATE_VECTOR, vector, 0);
}

static inline void state_row_vector(StateVisitor *visitor, const char *name, double *vector) {
  visitor->item(visitor, name, STATE_ROW_VECTOR, vector, 0);
}

#endif /* LMIN_PATH_STATE_H */
