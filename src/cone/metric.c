#include "cone/metric.h"

#include "cone/psd_crew.h"
#include "dist/reduce.h"

LminCode metric_create(Space *space, Metric **out) {
  Metric *metric = *out = POOL_OBJECT(space->team, Metric);
  if (metric) {
    const Cone *last = &space->cones[space->cone_count - 1];
    metric->space = space;
    metric->unit_weight = 1;
    metric->factors = space_new_vector(space, &metric->pool);
    metric->blocks = POOL_NEW(&metric->pool, double, last->metric_offset + last->metric_size);
  }
  if (team_agree(space->team) != LMIN_OK || !metric) return space->team->code;
  return crew_create(space, &metric->pool, &metric->crew);
}

void metric_destroy(Metric *metric) {
  if (!metric) return;
  crew_destroy(metric->crew);
  pool_release(&metric->pool);
}

static double *storage_of(const Metric *metric, const Cone *cone) {
  return cone->piece ? metric->blocks + cone->metric_offset : metric->factors + cone->offset;
}

bool metric_centre(Metric *metric, const double *centre) {
  Space *space = metric->space;
  IN_PHASE(space->team, PHASE_CONE);
  bool failed = false;
  metric->triangular = true;
  metric->unit_weight = 1;
  vector_copy(space->frees, centre, metric->factors);
  FOR_EACH_CONE (cone, space)
    failed |= !cone->metric->centre(cone, centre + cone->offset, storage_of(metric, cone));
  return !reduce_any(space->team, failed);
}

bool metric_nesterov_todd(Metric *metric, const double *x, const double *s, double *v) {
  Space *space = metric->space;
  IN_PHASE(space->team, PHASE_CONE);
  bool failed = false;
  metric->triangular = false;
  space_fill_free(space, 0, v);
  FOR_EACH_CONE (cone, space) {
    const int64_t at = cone->offset;
    failed |= !cone->metric->nesterov_todd(cone, x + at, s + at, metric->precision, storage_of(metric, cone),
                                           v + at);
  }
  Crew *crew = metric->crew;
  if (crew) crew_share_factor(crew, crew->cone ? storage_of(metric, crew->cone) : NULL);
  return !reduce_any(space->team, failed);
}

void metric_map(const Metric *metric, const Space *space, Map map, const double *in, double *out) {
  if (!metric) {
    vector_copy(space->size, in, out);
    return;
  }
  IN_PHASE(space->team, PHASE_CONE);
  const Cone free_scalars = {.size = space->frees};
  orthant_metric.map(&free_scalars, metric->factors, true, map, in, out);
  Crew *crew = metric->triangular ? NULL : metric->crew;
  const int64_t at = crew && crew->cone ? crew->cone->offset : 0;
  const Cone *done = crew && crew_map(crew, map, in + at, out + at) ? crew->cone : NULL;
  FOR_EACH_CONE (cone, space)
    if (cone != done)
      cone->metric->map(cone, storage_of(metric, cone), metric->triangular, map, in + cone->offset,
                        out + cone->offset);
}

void metric_reserve(Space *space, int64_t entries) {
  Workspace *work = space->workspace;
  if (entries <= work->entry_capacity) return;
  pool_drop(space->pool, work->entries);
  pool_drop(space->pool, work->sorted_entries);
  work->entries = POOL_NEW(space->pool, MatrixEntry, entries);
  work->sorted_entries = POOL_NEW(space->pool, MatrixEntry, entries);
  work->entry_capacity = work->entries && work->sorted_entries ? entries : 0;
}

void metric_weigh(const Metric *metric, int64_t piece, const Weighing *weighing) {
  const Cone *cone = space_piece_cone(metric->space, piece);
  cone->metric->weigh(cone, storage_of(metric, cone), weighing);
}
