/* What the operating system and the batch system say about memory. */
#ifndef LMIN_DIST_MACHINE_H
#define LMIN_DIST_MACHINE_H

#include "dist/team.h"

/* The unit in which Slurm and the user count memory. */
#define MEGABYTE 1048576.0

/* Not collective. Whether one process could hold this much here. */
bool machine_can_hold(double bytes);

/* Collective. The bytes that each rank may use: the least share that any rank has of its node's memory, its
 * cgroup's limit and Slurm's allocation. Free memory plays no part, so that runs repeat exactly. */
double machine_bytes_per_rank(Team *team);

/* Not collective. The most memory that this process has had resident. */
double machine_peak_bytes(void);

#endif /* LMIN_DIST_MACHINE_H */
