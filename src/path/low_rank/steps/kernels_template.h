/* The kernels for one precision. kernels.c includes this once for each, with Real, Vector, LANES and NAMED
 * defined. `vectors` is a constant wherever these are inlined, so loops unroll and sums stay in registers. */

/* sum = the weighted sum of one list's rows. */
INLINE void NAMED(gather_list)(const int vectors, const Vector *v, int64_t stride, List list, Vector *sum) {
  for (int c = 0; c < vectors; c++) sum[c] = (Vector){0};
  for (int64_t k = 0; k < list.count; k++) {
    const Vector *row = v + list.neighbour[k] * stride;
    const Real weight = (Real)list.weight[k];
    if (list.ahead > 0) {
      const Vector *later = v + list.neighbour[k + list.ahead] * stride;
      for (int c = 0; c < vectors; c += CACHE_LINE / SIMD_BYTES) __builtin_prefetch(later + c);
    }
    for (int c = 0; c < vectors; c++) sum[c] += weight * row[c];
  }
}

/* out[i] = the sum of the lanes of terms[i], for i < LANES, by a tree of additions that transposes. */
INLINE void NAMED(totals)(const Vector *terms, Real *out) {
#if LANES == 8
#define PAIRS(a, b) (SHUFFLE(a, b, 0, 2, 8, 10, 4, 6, 12, 14) + SHUFFLE(a, b, 1, 3, 9, 11, 5, 7, 13, 15))
  const Vector p0 = PAIRS(terms[0], terms[1]), p1 = PAIRS(terms[2], terms[3]), p2 = PAIRS(terms[4], terms[5]),
               p3 = PAIRS(terms[6], terms[7]);
  const Vector low = PAIRS(p0, p1), high = PAIRS(p2, p3);
  *(Vector *)out =
      SHUFFLE(low, high, 0, 1, 2, 3, 8, 9, 10, 11) + SHUFFLE(low, high, 4, 5, 6, 7, 12, 13, 14, 15);
#else
#define PAIRS(a, b) (SHUFFLE(a, b, 0, 4, 2, 6) + SHUFFLE(a, b, 1, 5, 3, 7))
  const Vector low = PAIRS(terms[0], terms[1]), high = PAIRS(terms[2], terms[3]);
  *(Vector *)out = SHUFFLE(low, high, 0, 1, 4, 5) + SHUFFLE(low, high, 2, 3, 6, 7);
#endif
#undef PAIRS
}

/* Gives some columns of one row of g, and adds them to the terms of its three dot products. */
INLINE void NAMED(gather_batch)(const int vectors, const Vector *v, int64_t stride, List list,
                                const Vector *own, Vector *g, Vector dots[3]) {
  Vector sum[MOST_VECTORS];
  NAMED(gather_list)(vectors, v, stride, list, sum);
  for (int c = 0; c < vectors; c++) {
    g[c] = sum[c];
    dots[0] += sum[c] * sum[c];
    dots[1] += sum[c] * own[c];
    dots[2] += own[c] * own[c];
  }
}

/* The same for a row of any width: batches of MOST_VECTORS, and then the rest. */
INLINE void NAMED(gather_batches)(const Vector *v, int64_t stride, List list, const Vector *own, Vector *g,
                                  Vector dots[3]) {
  int64_t c = 0;
  for (; c + MOST_VECTORS < stride; c += MOST_VECTORS)
    NAMED(gather_batch)(MOST_VECTORS, v + c, stride, list, own + c, g + c, dots);
#define CASE(vectors)                                                                                        \
  case vectors:                                                                                              \
    NAMED(gather_batch)(vectors, v + c, stride, list, own + c, g + c, dots);                                 \
    return;
  switch (stride - c) {
    EACH_COUNT(CASE)
  default:
    return;
  }
#undef CASE
}

/* For rows of `vectors` vectors; 0 stands for any number. */
INLINE void NAMED(gather_rows)(const int vectors, const DistFactor *factor, RowChunk chunk) {
  const int64_t stride = vectors > 0 ? vectors : factor->stride / LANES;
  const int64_t *start = factor->partition->start + chunk.first, capacity = chunk_capacity(chunk);
  const int32_t *neighbour = factor->partition->neighbour;
  const double *weight = factor->partition->value;
  const int ahead = look_ahead(factor);
  const Vector *v = factor->data, *own = v + chunk.first * stride;
  Vector *g = chunk.g, terms[3][LANES] = {{{0}}};
  for (int64_t i = 0; i < chunk.count; i++, g += stride, own += stride) {
    const List list = {start[i + 1] - start[i], neighbour + start[i], weight + start[i], ahead};
    Vector dots[3] = {{0}};
    if (vectors > 0)
      NAMED(gather_batch)(vectors, v, stride, list, own, g, dots);
    else
      NAMED(gather_batches)(v, stride, list, own, g, dots);
    for (int kind = 0; kind < 3; kind++) terms[kind][i % LANES] = dots[kind];
    if (!chunk.dots || (i % LANES < LANES - 1 && i < chunk.count - 1)) continue;
    for (int kind = 0; kind < 3; kind++)
      NAMED(totals)(terms[kind], (Real *)chunk.dots + kind * capacity + i - i % LANES);
  }
}

/* A function for each stride, since a compiler's time goes with the square of a function's length. */
#define DEFINE_GATHER(vectors)                                                                               \
  VECTORISED static void NAMED(gather_##vectors)(const DistFactor *factor, RowChunk chunk) {                 \
    NAMED(gather_rows)(vectors, factor, chunk);                                                              \
  }
DEFINE_GATHER(0)
EACH_COUNT(DEFINE_GATHER)
#undef DEFINE_GATHER

static void NAMED(gather)(const DistFactor *factor, RowChunk chunk) {
#define CASE(vectors)                                                                                        \
  case vectors:                                                                                              \
    NAMED(gather_##vectors)(factor, chunk);                                                                  \
    return;
  switch (factor->stride / LANES) {
    EACH_COUNT(CASE)
  default:
    NAMED(gather_0)(factor, chunk);
  }
#undef CASE
}

/* max(a, b), in a form that the compiler cannot turn into a branch. */
INLINE Real NAMED(larger)(Real a, Real b) {
  return (a + b + ABSOLUTE(a - b)) / 2;
}

INLINE void NAMED(combine_rows)(const int64_t stride, const Real *of_g, const Real *of_v, Vector *v,
                                RowChunk chunk) {
  const Vector *g = chunk.g;
  for (int64_t i = 0; i < chunk.count; i++, g += stride, v += stride) {
    const Real a = of_g[i], b = of_v[i];
    for (int64_t c = 0; c < stride; c++) v[c] = a * g[c] + b * v[c];
  }
}

VECTORISED static void NAMED(relax)(DistFactor *factor, const double *shrink, Real over, RowChunk chunk) {
  Real *of_g = chunk.dots, *of_v = of_g + chunk_capacity(chunk);
  const Real *vv = of_v + chunk_capacity(chunk);
  shrink += chunk.first;
#pragma omp simd
  for (int64_t i = 0; i < chunk.count; i++) {
    /* A row on which nothing pulls stays where it is. */
    const Real gg = of_g[i], pull = NAMED(larger)(ROOT(gg), (Real)shrink[i]), inverse = 1 / (pull + NO_PULL);
    const Real a = -(1 + over) * inverse, b = 1 - (1 + over) * pull * inverse;
    const Real back = 1 / ROOT(NAMED(larger)(a * (a * gg + 2 * b * of_v[i]) + b * b * vv[i], 1));
    of_g[i] = a * back;
    of_v[i] = b * back;
  }
  const int64_t stride = factor->stride / LANES;
  Vector *v = (Vector *)factor->data + chunk.first * stride;
  if (stride == 2)
    NAMED(combine_rows)(2, of_g, of_v, v, chunk);
  else if (stride == 3)
    NAMED(combine_rows)(3, of_g, of_v, v, chunk);
  else
    NAMED(combine_rows)(stride, of_g, of_v, v, chunk);
}

INLINE double NAMED(total)(const Vector *terms) {
  double sum = 0;
  for (int lane = 0; lane < LANES; lane += 2) sum += (*terms)[lane] + (*terms)[lane + 1];
  return sum;
}

VECTORISED static void NAMED(misfits)(const DistFactor *factor, const double *pull, RowChunk chunk,
                                      double *out) {
  const int64_t stride = factor->stride / LANES;
  const Vector *g = chunk.g, *v = (const Vector *)factor->data + chunk.first * stride;
  for (int64_t i = 0; i < chunk.count; i++, g += stride, v += stride) {
    Vector sum = {0};
    for (int64_t c = 0; c < stride; c++) {
      const Vector misfit = g[c] + (Real)pull[chunk.first + i] * v[c];
      sum += misfit * misfit;
    }
    out[i] = NAMED(total)(&sum);
  }
}

VECTORISED static void NAMED(push)(const DistFactor *factor, const RowPush *push, RowChunk chunk) {
  const int64_t stride = factor->stride / LANES, capacity = chunk_capacity(chunk);
  const Vector *v = (const Vector *)factor->data + chunk.first * stride;
  const double *a = push->panel + chunk.first * push->count;
  Vector *g = chunk.g, terms[3][LANES] = {{{0}}};
  for (int64_t i = 0; i < chunk.count; i++, g += stride, v += stride) {
    Vector dots[3] = {{0}};
    for (int t = 0; t < push->count; t++, a++) {
      const Vector *force = (const Vector *)push->forces + t * stride;
      const Real along = (Real)*a, held = (Real)(fabs(*a) * push->holding[t]);
      for (int64_t c = 0; c < stride; c++) g[c] += along * force[c] - held * v[c];
    }
    for (int64_t c = 0; c < stride; c++)
      dots[0] += g[c] * g[c], dots[1] += g[c] * v[c], dots[2] += v[c] * v[c];
    for (int kind = 0; kind < 3; kind++) terms[kind][i % LANES] = dots[kind];
    if (i % LANES < LANES - 1 && i < chunk.count - 1) continue;
    for (int kind = 0; kind < 3; kind++)
      NAMED(totals)(terms[kind], (Real *)chunk.dots + kind * capacity + i - i % LANES);
  }
}

VECTORISED static void NAMED(weighted_sum)(const DistFactor *factor, const double *weights, int spacing,
                                           RowChunk chunk, double *out) {
  const int64_t stride = factor->stride / LANES;
  Vector sums[LARGEST_WIDTH / LANES];
  for (int64_t c = 0; c < stride; c++) sums[c] = (Vector){0};
  for (int64_t i = chunk.first; i < chunk.first + chunk.count; i++) {
    const Vector *v = (const Vector *)factor->data + i * stride;
    const Real weight = (Real)weights[i * spacing];
    for (int64_t c = 0; c < stride; c++) sums[c] += weight * v[c];
  }
  for (int64_t c = 0; c < stride; c++)
    for (int lane = 0; lane < LANES; lane++) out[c * LANES + lane] = sums[c][lane];
}
