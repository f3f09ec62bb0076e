// Wraps Fortran-style routines as a `Lapack`, whichever integer type they take.
#pragma once

#include "sc_core/linalg/lapack.hpp"

namespace sc {

template <class Int, class Gemm, class Getrs, class Gbtrf, class Gbtrs>
Lapack* adapt_lapack(Gemm* dgemm, void (*dgetrf)(Int*, Int*, double*, Int*, Int*, Int*),
                     Getrs* dgetrs, Gbtrf* dgbtrf, Gbtrs* dgbtrs) {
  using Index = Lapack::Index;
  static_assert(sizeof(Int) <= sizeof(Index));
  // Fortran takes every number by address; this one lives to the end of the call.
  struct At {
    explicit At(Index number) : value(static_cast<Int>(number)) {}
    operator Int*() { return &value; }
    Int value;
  };
  static const auto gemm = dgemm;
  static const auto getrf = dgetrf;
  static const auto getrs = dgetrs;
  static const auto gbtrf = dgbtrf;
  static const auto gbtrs = dgbtrs;
  static char plain = 'N';
  static const auto in = [](const double* values) { return const_cast<double*>(values); };
  static const auto ints = [](const Index* pivots) {
    return reinterpret_cast<Int*>(const_cast<Index*>(pivots));
  };
  static Lapack lapack{
      [](Index m, Index n, Index k, double alpha, const double* a, Index lda, const double* b,
         Index ldb, double beta, double* c, Index ldc) {
        gemm(&plain, &plain, At(m), At(n), At(k), &alpha, in(a), At(lda), in(b), At(ldb), &beta, c,
             At(ldc));
      },
      [](Index n, double* a, Index lda, Index* pivots) -> Index {
        Int info = 0;
        getrf(At(n), At(n), a, At(lda), ints(pivots), &info);
        return info;
      },
      [](Index n, Index columns, const double* a, Index lda, const Index* pivots, double* b,
         Index ldb) {
        getrs(&plain, At(n), At(columns), in(a), At(lda), ints(pivots), b, At(ldb), At(0));
      },
      [](Index n, Index below, Index above, double* band, Index ld, Index* pivots) -> Index {
        Int info = 0;
        gbtrf(At(n), At(n), At(below), At(above), band, At(ld), ints(pivots), &info);
        return info;
      },
      [](Index n, Index below, Index above, Index columns, const double* band, Index ld,
         const Index* pivots, double* b, Index ldb) {
        gbtrs(&plain, At(n), At(below), At(above), At(columns), in(band), At(ld), ints(pivots), b,
              At(ldb), At(0));
      }};
  return &lapack;
}

}  // namespace sc
