#include "path/low_rank/steps/frames.h"

#include <math.h>
#include <stdlib.h>

#include "dist/reduce.h"
#include "linalg/search.h"
#include "linalg/simd.h"

static bool is_in_a_frame(const FormShare *share, RowPair at) {
  return at.j < share->vertices && share->roles[at.i].squared_radius > 0 &&
         share->roles[at.i].leader == share->roles[at.j].leader;
}

LminCode frames_create(const FormShare *share, Pool *pool, Frames *frames) {
  SCRATCH_POOL(scratch, share->team);
  double *terms = share_new_rows(share, &scratch);
  TRY(team_agree(share->team));
  const ShareTerm *end = share->terms + share->term_count;
  const int32_t *vertex = share->partition->vertex;
  share_count_terms(share, 2, terms);
  *frames = (Frames){.share = share};
  for (const ShareTerm *term = share->terms; term < end; term++) {
    RowPair at = share->pairs[term->entry];
    if (term->row >= share->rows || terms[term->row] != 1 || !is_in_a_frame(share, at) ||
        (at.i != at.j && share->b[term->row] != 0))
      continue;
    if (vertex[at.i] < vertex[at.j]) at = (RowPair){at.j, at.i};
    if (!APPEND(pool, frames->pins, frames->count, (Pin){{vertex[at.i], vertex[at.j]}, at, *term})) break;
  }
  TRY(team_agree(share->team));
  if (frames->count > 0) qsort(frames->pins, (size_t)frames->count, sizeof *frames->pins, by_two_keys);
  frames->total = reduce_count(share->team, frames->count);
  for (int64_t k = 0, run = 0; k < frames->count; k++) {
    run = k > 0 && frames->pins[k].at.i == frames->pins[k - 1].at.i ? run + 1 : 1;
    if (run > frames->order) frames->order = (int)run;
  }
  frames->order = (int)reduce_max(share->team, frames->order);
  return LMIN_OK;
}

static double *row_of(const DistFactor *v, int32_t row) {
  return (double *)v->data + (int64_t)row * v->stride;
}

/* Takes this share of two rows' overlap out of the earlier one, and the rest out of the later. */
static void separate(int width, double share, double *earlier, double *later) {
  const double across = vector_dot(width, earlier, later);
  const double from_earlier = share > 0 ? share * across / vector_dot(width, later, later) : 0,
               from_later = (1 - share) * across / vector_dot(width, earlier, earlier);
  for (int c = 0; c < width; c++) {
    const double before = earlier[c];
    earlier[c] -= from_earlier * later[c];
    later[c] -= from_later * before;
  }
}

/* Passes in which both rows yield come to the polar factor, which turns frames alike that a step moves alike.
 * Gram-Schmidt alone would twist them against each other, and stiff edges would then allow only short steps.
 * Two passes of that make the rows orthogonal to rounding, however near to dependent they were. */
void frames_retract(const Frames *frames, double shift, DistFactor *v) {
  static const double SHARES[] = {0.5, 0.5, 0, 0};
  const int width = v->stride;
  for (int pass = frames->order > 1 ? 0 : 3; pass < 4; pass++)
    for (const Pin *pin = frames->pins; pin < frames->pins + frames->count; pin++) {
      double *later = row_of(v, pin->at.i), *earlier = row_of(v, pin->at.j);
      const double wanted = frames->share->roles[pin->at.i].squared_radius;
      if (later == earlier)
        vector_scale(width, sqrt(fmax(wanted - shift, wanted / 2) / vector_dot(width, later, later)), later);
      else
        separate(width, SHARES[pass], earlier, later);
    }
}

VECTORISED void frames_project(const Frames *frames, const DistFactor *v, DistFactor *d, double *normal) {
  const int vectors = v->stride * (int)sizeof(double) / SIMD_BYTES;
  for (int64_t k = 0; k < frames->count; k++) {
    const RowPair at = frames->pins[k].at;
    const Doubles *vi = (Doubles *)row_of(v, at.i), *vj = (Doubles *)row_of(v, at.j);
    Doubles *di = (Doubles *)row_of(d, at.i), *dj = (Doubles *)row_of(d, at.j), along = {0}, squared = {0};
    for (int c = 0; c < vectors; c++) {
      along += vi[c] * dj[c] + vj[c] * di[c];
      squared += vi[c] * vi[c] + vj[c] * vj[c];
    }
    const double part =
        (along[0] + along[1] + (along[2] + along[3])) / (squared[0] + squared[1] + (squared[2] + squared[3]));
    for (int c = 0; c < vectors; c++) di[c] -= part * vj[c];
    for (int c = 0; c < vectors && di != dj; c++) dj[c] -= part * vi[c];
    if (normal) normal[k] = part;
  }
}
