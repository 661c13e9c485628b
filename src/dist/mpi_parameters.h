/* Defaults for Open MPI's parameters. It ranks the environment above its files of parameters, so a default
 * has to be withheld where the user or the site has chosen in one of those. */
#ifndef LMIN_DIST_MPI_PARAMETERS_H
#define LMIN_DIST_MPI_PARAMETERS_H

/* Before MPI_Init. Where a file only leaves components out, the default is kept to the others. */
void mpi_parameter_default(const char *name, const char *value);

#endif /* LMIN_DIST_MPI_PARAMETERS_H */
