/* The texts that lmin_mpi prints about itself. */
#ifndef LMIN_APP_HELP_H
#define LMIN_APP_HELP_H

#include <stdio.h>

void help_print_usage(FILE *out);
/* The usage, every option of the library's table, and the exit codes. */
void help_print(FILE *out);

#endif /* LMIN_APP_HELP_H */
