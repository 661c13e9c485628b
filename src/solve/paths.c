#include "solve/paths.h"

#include "path/conic/conic_path.h"
#include "path/low_rank/costs.h"
#include "path/pdhg/pdhg_path.h"
#include "path/pdhg/trial.h"

const PathOps *path_of(Method method) {
  if (method == METHOD_PDHG) return &pdhg_path;
  if (method == METHOD_LOW_RANK) return &low_rank_path;
  return &conic_path;
}

const char *method_name(Method method) {
  static const char *const names[] = {[METHOD_AUTO] = "auto",         [METHOD_SPLITTING] = "splitting",
                                      [METHOD_SMOOTHED] = "smoothed", [METHOD_SUBGRADIENT] = "subgradient",
                                      [METHOD_PDHG] = "pdhg",         [METHOD_LOW_RANK] = "low-rank"};
  return names[method];
}

LminCode choose_method(const Model *model, const Solution *warm, int ranks, Settings *settings) {
  if (settings->method != METHOD_AUTO) return LMIN_OK;
  settings->is_automatic = true;
  settings->method = low_rank_is_cheaper(model, warm, settings, ranks) ? METHOD_LOW_RANK : METHOD_SPLITTING;
  trial_before_analysis(model, ranks, settings);
  return model->team->code;
}
