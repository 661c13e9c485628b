#include <stdlib.h>

#include "fuzz/target.h"
#include "generate/generate.h"
#include "io/solution/solution_file.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  static const char *const words[] = {"sdp", "2", "3,2"};
  Model *model = NULL;
  Solution *solution = NULL;
  double optimum = 0;
  if (generate_problem(fuzz_team(), 3, words, 0, &model, &optimum) != LMIN_OK) abort();
  solution_read(model, fuzz_file(data, size, ".sol"), (ReadForm)(size % 3), &solution);
  solution_destroy(solution);
  model_destroy(model);
  return 0;
}
