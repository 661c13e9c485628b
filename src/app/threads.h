/* One thread per rank in BLAS and OpenMP, unless the user has set a number. */
#ifndef LMIN_APP_THREADS_H
#define LMIN_APP_THREADS_H

/* Call it first in main. */
void threads_settle(void);

#endif /* LMIN_APP_THREADS_H */
