#include "fuzz/target.h"
#include "generate/graph.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  Pool pool = {.team = fuzz_team()};
  Graph graph;
  graph_read(&pool, fuzz_file(data, size, ".txt"), &graph);
  pool_release(&pool);
  return 0;
}
