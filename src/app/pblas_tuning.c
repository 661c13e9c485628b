/* The PBLAS ask PILAENV how wide the panels of their products should be, and are meant to be tuned by
 * replacing it. ScaLAPACK's own answers 32, which is thin for today's BLAS. Only the programs do this: the
 * library leaves its host's ScaLAPACK as it finds it.
 *
 * The answer must not go by the context. With one that did, the ranks of a 2 x 2 grid hung in pdtrmm. */

__attribute__((visibility("default"))) int pilaenv_(const int *context, const char *precision);

int pilaenv_(const int *context, const char *precision) {
  (void)context, (void)precision;
  return 192;
}
