// The BLAS and LAPACK routines that the core borrows from its host, so that it links none.
// Matrices are column-major and pivots are LAPACK's, in storage of 64 bits each so that either
// integer width fits; only these routines read them.
#pragma once

#include <cstdint>

namespace sc {

struct Lapack {
  using Index = std::int64_t;
  // c = alpha a b + beta c, with a of m x k and b of k x n.
  void (*gemm)(Index m, Index n, Index k, double alpha, const double* a, Index lda, const double* b,
               Index ldb, double beta, double* c, Index ldc);
  // Overwrites a with its LU factors. Returns 0, or the column (from 1) of the first zero pivot.
  Index (*getrf)(Index n, double* a, Index lda, Index* pivots);
  // Overwrites b with the solution.
  void (*getrs)(Index n, Index columns, const double* a, Index lda, const Index* pivots, double* b,
                Index ldb);
  // The same pair for a band matrix in LAPACK's band storage.
  Index (*gbtrf)(Index n, Index below, Index above, double* band, Index ld, Index* pivots);
  void (*gbtrs)(Index n, Index below, Index above, Index columns, const double* band, Index ld,
                const Index* pivots, double* b, Index ldb);
};

// The name of the capsule in which strucchg._lapack hands over a `Lapack`.
inline constexpr const char* kLapackCapsule = "strucchg.lapack";

}  // namespace sc
