/* Names what keeps doubles from settling an answer. */
#include <float.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "check/checker.h"
#include "dist/reduce.h"
#include "model/describe.h"

enum { MOST_NAMED = 6 };
#define BLAMED_FRACTION 1e-2 /* of the tolerance: from here on, rounding is to blame */

static const char *noun_for(const Model *model, Side side) {
  const bool is_variable = side == model_user_side(model);
  if (model->statement.family == FAMILY_MPS) return is_variable ? "column" : "row";
  return is_variable ? "variable" : "constraint";
}

static void blame_remainder(const Model *model, Side side, const Remainder *remainder, char *text,
                            size_t size) {
  char others[MOST_NAMED * (NAME_SIZE + 2)] = "";
  int64_t count = 0;
  for (const Addend *addend = remainder->addends; addend < remainder->addends + remainder->addend_count;
       addend++)
    if (addend->is_major && ++count <= MOST_NAMED)
      snprintf(others + strlen(others), sizeof others - strlen(others), "%s%s", count > 1 ? ", " : "",
               model_name_of(model, side == SIDE_DUAL, addend->member.index).text);
  snprintf(
      text, size,
      "doubles cannot determine the answer: %s %s is nearly dependent on %s%s, to %.0e of its terms. Centre "
      "and scale the data first: subtract the first of some time stamps, say",
      noun_for(model, side), model_name_of(model, side == SIDE_DUAL, remainder->member.index).text, others,
      count > MOST_NAMED ? ", ..." : "", remainder->closeness);
}

static bool blame_dependence(const Checker *checker, double tol, char *text, size_t size) {
  const Remainder *closest = NULL;
  Side its_side = SIDE_PRIMAL;
  for (Side side = 0; side < SIDE_COUNT; side++)
    for (int64_t r = 0; r < checker->dependence[side].count; r++) {
      const Remainder *remainder = &checker->dependence[side].remainders[r];
      if (!closest || remainder->closeness < closest->closeness) closest = remainder, its_side = side;
    }
  if (!closest || DBL_EPSILON < BLAMED_FRACTION * tol * closest->closeness) return false;
  blame_remainder(checker->model, its_side, closest, text, size);
  return true;
}

/* The user's variable with the largest term in a constraint. Those of a matrix have no name. */
static bool blame_size(const Checker *checker, const double *vector, double tol, char *text, size_t size) {
  const Model *model = checker->model;
  const Side side = model_user_side(model);
  double largest = 0, index = -1;
  for (int64_t k = 0; k < (side == SIDE_DUAL ? model->rows : model->columns.count); k++) {
    const int64_t local = side == SIDE_DUAL ? k : model->columns.local[k];
    const Piece *piece = side == SIDE_DUAL ? NULL : layout_piece_at(model->layout, local);
    const double term =
        fabs(vector[local]) * (side == SIDE_DUAL ? checker->row_data[k] : column_largest(&model->columns, k));
    if (!(term > largest) || (piece && piece_is_psd(piece))) continue;
    largest = term;
    index = (double)(side == SIDE_DUAL ? model_row_number(model, k) : layout_global(model->layout, local));
  }
  const double overall = reduce_max(model->team, largest);
  index = reduce_max(model->team, largest == overall ? index : -1);
  if (!(DBL_EPSILON * overall > tol)) return false;
  snprintf(
      text, size,
      "doubles cannot determine the answer: the terms of %s %s have grown to %.0e, whose rounding alone is "
      "above the tolerance. The optimum may be that far out, or nowhere; if it is there, use larger units",
      noun_for(model, side), model_name_of(model, side == SIDE_DUAL, (int64_t)index).text, overall);
  return true;
}

bool checker_blame_rounding(const Checker *checker, const Solution *answer, double tol, char *text,
                            size_t size) {
  const Side user = model_user_side(checker->model);
  return blame_dependence(checker, tol, text, size) ||
         (answer->has[user] && blame_size(checker, answer->point[user], tol, text, size));
}
