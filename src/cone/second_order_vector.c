/* The second-order cones without a Space. Their margin is sqrt(2) times the least eigenvalue. */
#include <math.h>

#include "cone/cone.h"
#include "model/interval.h"

static bool is_rotated(const Block *block) {
  return block_heads(block) == 2;
}

/* Takes a rotated cone to the plain one, and back. */
static void rotate(double *x) {
  const double sum = (x[0] + x[1]) / SQRT_TWO, difference = (x[0] - x[1]) / SQRT_TWO;
  x[0] = sum, x[1] = difference;
}

static double squares(const double *x, int64_t count) {
  double sum = 0;
  for (int64_t k = 0; k < count; k++) sum += x[k] * x[k];
  return sum;
}

/* The heads of a rotated cone may be far apart, and their difference would then lose the smaller. */
static double margin(const Block *block, const double *x) {
  if (!is_rotated(block)) return x[0] - sqrt(squares(x + 1, block->order - 1));
  double head[2] = {x[0], x[1]};
  rotate(head);
  const double tail = squares(x + 2, block->order - 2), radius = sqrt(head[1] * head[1] + tail);
  return head[0] > 0 ? (2 * x[0] * x[1] - tail) / (head[0] + radius) : head[0] - radius;
}

static void widen(const Block *block, double by, double *x) {
  x[0] += is_rotated(block) ? by / SQRT_TWO : by;
  if (is_rotated(block)) x[1] += by / SQRT_TWO;
}

static double trace_weight(const Block *block, int64_t k) {
  return k >= block_heads(block) ? 0 : is_rotated(block) ? 1 : SQRT_TWO;
}

static void project_plain(double *x, int64_t size) {
  const double radius = sqrt(squares(x + 1, size - 1));
  if (radius <= x[0]) return;
  x[0] = larger((x[0] + radius) / 2, 0);
  const double factor = x[0] > 0 ? x[0] / radius : 0;
  for (int64_t k = 1; k < size; k++) x[k] *= factor;
}

static void project(const Block *block, double *x) {
  if (is_rotated(block)) rotate(x);
  project_plain(x, block->order);
  if (is_rotated(block)) rotate(x);
}

/* The normal at x is x with its tail negated, and in a rotated cone with the two heads swapped. */
static void flatten(const Block *block, const double *x, double *move) {
  const int64_t heads = block_heads(block), tail = block->order - heads;
  double along = -vector_dot(tail, x + heads, move + heads);
  for (int64_t k = 0; k < heads; k++) along += x[heads - 1 - k] * move[k];
  along /= vector_dot(block->order, x, x);
  for (int64_t k = 0; k < heads; k++) move[k] -= along * x[heads - 1 - k];
  vector_add(tail, along, x + heads, move + heads);
}

/* x0 x0, or 2 x0 x1, must be at least the sum of the other squares. */
static bool is_proved(const Block *block, NextEntry *next, void *context) {
  const double first = enclosure_lower(next(context));
  const double second = is_rotated(block) ? 2 * enclosure_lower(next(context)) : first;
  Enclosure room = exactly(0);
  enclosure_add_product(&room, first, second);
  for (int64_t k = block_heads(block); k < block->order; k++) {
    const double magnitude = enclosure_magnitude(next(context));
    enclosure_add_product(&room, -magnitude, magnitude);
  }
  return first >= 0 && second >= 0 && enclosure_lower(room) >= 0;
}

const VectorOps second_order_vector = {margin, widen, trace_weight, project, flatten, is_proved};
