/* Copies of other ranks' items that a rank's own work needs: its ghosts. Only ranks that share some talk. */
#ifndef LMIN_DIST_HALO_H
#define LMIN_DIST_HALO_H

#include "dist/pool.h"

typedef struct {
  int rank;
  int64_t first, count;
} Link;

typedef struct {
  Team *team;
  MPI_Comm comm;
  int sources, targets;
  Link *from, *to; /* into the ghosts, and into `sent` */
  int32_t *sent;   /* indices of this rank's own items */
  int64_t sent_count;
  MPI_Request *requests;
} Halo;

/* Collective over the pool's team, which is `group` or is cut into such groups. Rank r of the group owns the
 * items from cut[r] up to cut[r + 1]. `wanted` ascends, and lists the ghosts. */
LminCode halo_create(Pool *pool, Team *group, const int64_t *cut, const int32_t *wanted, int64_t count,
                     Halo *halo);
/* Collective over the group. An item has `size` bytes; `buffer` holds sent_count of them. */
void halo_exchange(const Halo *halo, const void *own, void *ghosts, size_t size, void *buffer);

#endif /* LMIN_DIST_HALO_H */
