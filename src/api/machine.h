/* What the operating system and the batch system say about memory. */
#ifndef LMIN_API_MACHINE_H
#define LMIN_API_MACHINE_H

#include "dist/team.h"

/* Collective. The bytes that each rank may use: the least share that any rank has of its node's memory, its
 * cgroup's limit and Slurm's allocation. Free memory plays no part, so that runs repeat exactly. */
double machine_bytes_per_rank(Team *team);

/* Not collective. The most memory that this process has had resident. */
double machine_peak_bytes(void);

#endif /* LMIN_API_MACHINE_H */
