/* The BLAS, LAPACK and ScaLAPACK routines that lmin calls. Each trailing size_t is the length of a character
 * argument. Routines that are used in both precisions share a type, with void for the real numbers. */
#ifndef LMIN_LINALG_LAPACK_H
#define LMIN_LINALG_LAPACK_H

#include <stddef.h>

typedef const char *Option;
typedef const int *Int;
typedef const double *Real;

void dgemv_(Option trans, Int m, Int n, Real alpha, Real a, Int lda, Real x, Int incx, Real beta, double *y,
            Int incy, size_t);
void dsymv_(Option uplo, Int n, Real alpha, Real a, Int lda, Real x, Int incx, Real beta, double *y, Int incy,
            size_t);
void dtrsv_(Option uplo, Option trans, Option diag, Int n, Real a, Int lda, double *x, Int incx, size_t,
            size_t, size_t);
void dtpsv_(Option uplo, Option trans, Option diag, Int n, Real a, double *x, Int incx, size_t, size_t,
            size_t);
void dgemm_(Option transa, Option transb, Int m, Int n, Int k, Real alpha, Real a, Int lda, Real b, Int ldb,
            Real beta, double *c, Int ldc, size_t, size_t);
void dsymm_(Option side, Option uplo, Int m, Int n, Real alpha, Real a, Int lda, Real b, Int ldb, Real beta,
            double *c, Int ldc, size_t, size_t);
void dsyr2k_(Option uplo, Option trans, Int n, Int k, Real alpha, Real a, Int lda, Real b, Int ldb, Real beta,
             double *c, Int ldc, size_t, size_t);
void dpotrf_(Option uplo, Int n, double *a, Int lda, int *info, size_t);
void dsygst_(Int type, Option uplo, Int n, double *a, Int lda, Real b, Int ldb, int *info, size_t);
void dgels_(Option trans, Int m, Int n, Int nrhs, double *a, Int lda, double *b, Int ldb, double *work,
            Int lwork, int *info, size_t);
void dgelqf_(Int m, Int n, double *a, Int lda, double *tau, double *work, Int lwork, int *info);
void dorglq_(Int m, Int n, Int k, double *a, Int lda, Real tau, double *work, Int lwork, int *info);
void dsyev_(Option job, Option uplo, Int n, double *a, Int lda, double *w, double *work, Int lwork, int *info,
            size_t, size_t);
void dsyevd_(Option job, Option uplo, Int n, double *a, Int lda, double *w, double *work, Int lwork,
             int *iwork, Int liwork, int *info, size_t, size_t);
void dsterf_(Int n, double *d, double *e, int *info);
void dlaev2_(Real a, Real b, Real c, double *larger, double *smaller, double *cosine, double *sine);
void dstevx_(Option job, Option range, Int n, double *d, double *e, Real vl, Real vu, Int il, Int iu,
             Real tolerance, int *found, double *w, double *z, Int ldz, double *work, int *iwork, int *failed,
             int *info, size_t, size_t);

typedef void Triangular(Option side, Option uplo, Option trans, Option diag, Int m, Int n, Real alpha, Real a,
                        Int lda, double *b, Int ldb, size_t, size_t, size_t, size_t);
Triangular dtrmm_, dtrsm_;

typedef void Syrk(Option uplo, Option trans, Int n, Int k, const void *alpha, const void *a, Int lda,
                  const void *beta, void *c, Int ldc, size_t, size_t);
typedef void Sytrd(Option uplo, Int n, void *a, Int lda, void *d, void *e, void *tau, void *work, Int lwork,
                   int *info, size_t);
typedef void Stedc(Option job, Int n, void *d, void *e, void *z, Int ldz, void *work, Int lwork, int *iwork,
                   Int liwork, int *info, size_t);
typedef void Ormtr(Option side, Option uplo, Option trans, Int m, Int n, void *a, Int lda, const void *tau,
                   void *c, Int ldc, void *work, Int lwork, int *info, size_t, size_t, size_t);
Syrk dsyrk_, ssyrk_;
Sytrd dsytrd_, ssytrd_;
Stedc dstedc_, sstedc_;
Ormtr dormtr_, sormtr_;

/* The PBLAS are in C, and take no lengths. A matrix is (entries, first row, first column, descriptor). */
void pdtran_(Int m, Int n, Real alpha, Real a, Int ia, Int ja, Int da, Real beta, double *c, Int ic, Int jc,
             Int dc);
void pdsyr2k_(Option uplo, Option trans, Int n, Int k, Real alpha, Real a, Int ia, Int ja, Int da, Real b,
              Int ib, Int jb, Int db, Real beta, double *c, Int ic, Int jc, Int dc);
void pdpotrf_(Option uplo, Int n, double *a, Int ia, Int ja, Int da, int *info, size_t);

typedef void GridTriangular(Option side, Option uplo, Option trans, Option diag, Int m, Int n, Real alpha,
                            Real a, Int ia, Int ja, Int da, double *b, Int ib, Int jb, Int db);
GridTriangular pdtrmm_, pdtrsm_;

typedef void GridSyrk(Option uplo, Option trans, Int n, Int k, const void *alpha, const void *a, Int ia,
                      Int ja, Int da, const void *beta, void *c, Int ic, Int jc, Int dc);
typedef void GridSytrd(Option uplo, Int n, void *a, Int ia, Int ja, Int da, void *d, void *e, void *tau,
                       void *work, Int lwork, int *info, size_t);
typedef void GridStedc(Option job, Int n, void *d, void *e, void *q, Int iq, Int jq, Int dq, void *work,
                       Int lwork, int *iwork, Int liwork, int *info, size_t);
typedef void GridOrmtr(Option side, Option uplo, Option trans, Int m, Int n, void *a, Int ia, Int ja, Int da,
                       const void *tau, void *c, Int ic, Int jc, Int dc, void *work, Int lwork, int *info,
                       size_t, size_t, size_t);
GridSyrk pdsyrk_, pssyrk_;
GridSytrd pdsytrd_, pssytrd_, pdsyntrd_, pssyntrd_;
GridStedc pdstedc_, psstedc_;
GridOrmtr pdormtr_, psormtr_;

/* Fortran takes even constants by address. */
static const int FIRST = 1;
static const double PLUS_ONE = 1, MINUS_ONE = -1, NOUGHT = 0;

#endif /* LMIN_LINALG_LAPACK_H */
