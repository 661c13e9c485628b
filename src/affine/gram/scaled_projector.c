#include "affine/gram/scaled_projector.h"

LminCode scaled_projector_analyse(Conic *conic, ScaledProjector *scaled) {
  if (scaled->projector) return LMIN_OK;
  TRY(metric_create(conic->space, &scaled->metric));
  return projector_create(conic, scaled->metric, &scaled->projector);
}

LminCode scaled_projector_create(Conic *conic, ScaledProjector *scaled) {
  Projector *plain = NULL;
  TRY(conic_plain_projector(conic, &plain));
  return scaled_projector_analyse(conic, scaled);
}

void scaled_projector_destroy(ScaledProjector *scaled) {
  projector_destroy(scaled->projector);
  metric_destroy(scaled->metric);
  *scaled = (ScaledProjector){0};
}
