/* What the libFuzzer targets share: one rank, and the input as a file. */
#ifndef LMIN_TESTS_FUZZ_TARGET_H
#define LMIN_TESTS_FUZZ_TARGET_H

#include "dist/team.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* With its error cleared. */
Team *fuzz_team(void);
/* The path of a file that holds the data. A target keeps to one suffix. */
const char *fuzz_file(const uint8_t *data, size_t size, const char *suffix);
/* Reads a problem, and aborts if a refusal is not a message about the input. */
int fuzz_problem(const uint8_t *data, size_t size, const char *suffix);

#endif /* LMIN_TESTS_FUZZ_TARGET_H */
