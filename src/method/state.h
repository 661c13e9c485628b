/* All that a checkpoint knows of a run: named vectors and numbers, met in a fixed order.
 *
 * One function per object both saves and loads: it hands each item to the visitor, which reads it or
 * fills it in. What an object meets later may depend on what it has met so far, so a loading object first
 * learns its phase, then allocates for it. Whatever is left out must follow from the rest bit for bit.
 * Visits are collective. A visitor that fails records that in the team, the same on all ranks, and leaves
 * all later items alone. */
#ifndef LMIN_METHOD_STATE_H
#define LMIN_METHOD_STATE_H

#include <stdbool.h>
#include <stdint.h>

typedef enum {
  STATE_INTEGERS,     /* `count` int64_t, the same on all ranks */
  STATE_NUMBERS,      /* `count` doubles, the same on all ranks */
  STATE_VECTOR,       /* a vector of the conic's space */
  STATE_SINGLE,       /* likewise, in floats */
  STATE_ROW_VECTOR,   /* a row vector of the conic */
  STATE_MODEL_VECTOR, /* the x of a Solution */
} StateKind;

typedef struct StateVisitor StateVisitor;
struct StateVisitor {
  bool loading;
  int version; /* of the format; an object that loads an older one makes up for what that lacks */
  const char
      *scope; /* an item's full name is scope/name; an object that holds another sets it for the other */
  void (*item)(StateVisitor *visitor, const char *name, StateKind kind, void *data, int64_t count);
};

static inline void state_integer(StateVisitor *visitor, const char *name, int64_t *value) {
  visitor->item(visitor, name, STATE_INTEGERS, value, 1);
}

static inline void state_flag(StateVisitor *visitor, const char *name, bool *flag) {
  int64_t value = *flag;
  state_integer(visitor, name, &value);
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

#endif /* LMIN_METHOD_STATE_H */
