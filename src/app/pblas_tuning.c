/* The PBLAS ask PILAENV how wide the panels of their products should be, and are meant to be tuned by
 * replacing it. ScaLAPACK's own answers 32, which is thin for today's BLAS. Only the programs do this: the
 * library leaves its host's ScaLAPACK as it finds it. */

enum { ROW_PANEL = 192 }; /* on a grid of one row, where the BLAS set the pace */
enum { GRID_PANEL = 64 }; /* otherwise: on 4 x 4 ranks, pdsyrk and pdtrmm take a quarter less than with 192 */

void Cblacs_gridinfo(int context, int *rows, int *columns, int *my_row, int *my_column);
__attribute__((visibility("default"))) int pilaenv_(const int *context, const char *precision);

int pilaenv_(const int *context, const char *precision) {
  (void)precision;
  int rows = 0, unused = 0;
  Cblacs_gridinfo(*context, &rows, &unused, &unused, &unused);
  return rows > 1 ? GRID_PANEL : ROW_PANEL;
}
