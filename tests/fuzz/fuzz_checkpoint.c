/* Any bytes as a checkpoint. Few get past its checksum; fuzz_restart.c is for what lies behind that. */
#include <stdlib.h>

#include "fuzz/target.h"
#include "io/checkpoint/checkpoint_file.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  Team *team = fuzz_team();
  CheckpointHeader header;
  const LminCode code = checkpoint_file_verify(team, fuzz_file(data, size, ".checkpoint"), &header);
  if (code != LMIN_OK && (code != LMIN_ERROR_INPUT || team->message[0] == '\0')) abort();
  return 0;
}
