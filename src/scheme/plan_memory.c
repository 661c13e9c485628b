#include "scheme/plan_memory.h"

Need need_of(const Holding *stated, const Holding *standard, const Settings *settings, PlanRequest request) {
  const double program = 45 * MEGABYTE;
  const double matrices =
      16 * (stated->nonzeros + standard->nonzeros) + 40 * (stated->columns + standard->columns);
  const double doubles = 6 * stated->coordinates + (request.saves ? 20 : 14) * standard->coordinates +
                         2 * standard->tile_entries + 3 * standard->largest_tile + 40 * stated->rows;
  const bool mixes = settings->method == METHOD_SPLITTING;
  return (Need){program + matrices + 8 * doubles, mixes ? 8 * standard->coordinates : 0,
                program + 64 * stated->nonzeros};
}
