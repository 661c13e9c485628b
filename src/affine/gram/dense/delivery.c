#include "affine/gram/dense/delivery.h"

#include <math.h>

#include "dist/reduce.h"
#include "dist/stop.h"
#include "linalg/simd.h"

enum { LONGEST_RUN = 64 };       /* the largest block of a tile */
enum { LEAST_OUTBOX = 1 << 16 }; /* words: half a megabyte, beside which a round's latency is small */
enum { MOST_ROUNDS = 16 };       /* that a rank needs for as many terms as a tile has places */

/* A mailbox holds runs: a head, and then values for consecutive places of a tile. */
union DeliveryWord {
  struct {
    int32_t offset;
    unsigned count : 8, receiver : 24;
  } head;
  double value;
};

Delivery delivery_of(DenseFactor *factor, Pool *pool) {
  return (Delivery){factor, pool, .route = route_of(factor->team, pool)};
}

static double outbox_words(const DenseFactor *factor) {
  const double m = (double)factor->order;
  return fmax(LEAST_OUTBOX, m * m / factor->team->size / MOST_ROUNDS);
}

double delivery_bytes(const DenseFactor *factor, double entries) {
  const double m = (double)factor->order;
  return 3 * sizeof(DeliveryWord) * fmin(outbox_words(factor) + entries, m * m / 2);
}

bool delivery_is_full(const Delivery *delivery) {
  return (double)delivery->outbox.count >= outbox_words(delivery->factor);
}

static bool reserve(Pool *pool, Mailbox *box, int64_t words) {
  if (box->words && words <= box->capacity) return true;
  DeliveryWord *grown = pool_resize(pool, box->words, words + words / 4, sizeof *grown);
  if (grown) box->words = grown, box->capacity = words + words / 4;
  return grown != NULL;
}

static void put_run(Delivery *delivery, TilePlace place, const double *values, int64_t count) {
  DeliveryWord *run = delivery->outbox.words + delivery->outbox.count;
  run->head.offset = (int32_t)place.offset;
  run->head.count = (unsigned)count & 0xff;
  run->head.receiver = (unsigned)place.rank & 0xffffff;
  for (int64_t k = 0; k < count; k++) run[1 + k].value = values[k];
  delivery->outbox.count += 1 + count;
  delivery->route.out.counts[place.rank] += 1 + (int)count;
}

VECTORISED static int64_t count_nonzeros(int64_t count, const double *values) {
  int64_t nonzeros = 0;
#pragma omp simd reduction(+ : nonzeros)
  for (int64_t k = 0; k < count; k++) nonzeros += values[k] != 0;
  return nonzeros;
}

void delivery_put(Delivery *delivery, int64_t j, double *column) {
  const DenseFactor *factor = delivery->factor;
  const int64_t m = factor->order, longest = factor->placement.on_grid ? factor->block : LONGEST_RUN;
  if (!reserve(delivery->pool, &delivery->outbox, delivery->outbox.count + 2 * (m - j))) return;
  for (int64_t i = j + 1, next = (i / longest + 1) * longest; i < m; i = next, next += longest) {
    const int64_t count = (next < m ? next : m) - i, nonzeros = count_nonzeros(count, column + i);
    if (nonzeros == 0) continue;
    const TilePlace place = tile_place(factor->placement, m, factor->block, i, j);
    if (place.rank == factor->team->rank)
      vector_add(count, 1, column + i, factor->matrix + place.offset);
    else if (2 * nonzeros > count)
      put_run(delivery, place, column + i, count);
    else
      for (int64_t k = 0; k < count; k++)
        if (column[i + k] != 0)
          put_run(delivery, (TilePlace){place.rank, place.offset + k}, column + i + k, 1);
    vector_zero(count, column + i);
  }
}

#define FOR_EACH_RUN(run, box)                                                                               \
  for (const DeliveryWord *(run) = (box).words; (run) < (box).words + (box).count;                           \
       (run) += 1 + (run)->head.count)

static LminCode exchange(Delivery *delivery, bool *has_more) {
  Team *team = delivery->factor->team;
  Route *route = &delivery->route;
  *has_more = reduce_any(team, *has_more);
  route_open(route);
  reserve(delivery->pool, &delivery->outbox, 0);
  reserve(delivery->pool, &delivery->sorted, route->out.total);
  reserve(delivery->pool, &delivery->inbox, delivery->inbox.count = route->in.total);
  TRY(team_agree(team));
  FOR_EACH_RUN (run, delivery->outbox) {
    const int receiver = run->head.receiver;
    DeliveryWord *place = delivery->sorted.words + route->out.starts[receiver] + route->placed[receiver];
    for (int k = 0; k <= run->head.count; k++) place[k] = run[k];
    route->placed[receiver] += 1 + run->head.count;
  }
  route_send(route, delivery->sorted.words, sizeof(DeliveryWord), delivery->inbox.words);
  FOR_EACH_RUN (run, delivery->inbox)
    for (int k = 0; k < run->head.count; k++)
      delivery->factor->matrix[run->head.offset + k] += run[1 + k].value;
  delivery->outbox.count = 0;
  route_clear(route);
  return stop_point(team, 0);
}

LminCode delivery_round(Delivery *delivery) {
  return exchange(delivery, &(bool){true});
}

LminCode delivery_finish(Delivery *delivery) {
  for (bool has_more = true; has_more;) {
    has_more = false;
    TRY(exchange(delivery, &has_more));
  }
  return LMIN_OK;
}
