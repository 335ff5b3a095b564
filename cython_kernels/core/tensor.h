/* Sum factorisation: these contract a 1D matrix with the middle axis of an array (outer, points, inner) of lanes.
 * Variables are the fastest axis of an element, so one form serves every direction, dimension and equation set. */
#ifndef NUMA_TENSOR_H
#define NUMA_TENSOR_H

#include "lanes.h"

#define MAX_POINTS 20

/* The even-odd decomposition: a derivative on symmetric nodes turns the even part of a line into the odd part of the
 * result and the reverse, which halves the products. `even_odd` holds the two half-size matrices, as `Derivative`
 * lays them out. For each pair of points, the address `ahead` is prefetched and advanced by `step` bytes. */
INLINE void differentiate_lines(const int m, const int add, const double *restrict even_odd, int outer, int inner,
                                const lanes *restrict in, lanes *restrict out, const char *ahead, long step) {
    const int half = m / 2, upper = m - half;
    const double *from_even = even_odd, *from_odd = even_odd + half * upper;
    for (int o = 0; o < outer; o++, in += (m - 1) * inner, out += (m - 1) * inner)
        for (int k = 0; k < inner; k++, in++, out++) {
            lanes even[MAX_POINTS / 2 + 1] = {0}, odd[MAX_POINTS / 2] = {0};
            UNROLLED for (int j = 0; j < half; j++) {
                prefetch(ahead), ahead += step;
                even[j] = in[j * inner] + in[(m - 1 - j) * inner];
                odd[j] = in[j * inner] - in[(m - 1 - j) * inner];
            }
            if (m & 1) even[half] = in[half * inner];
            UNROLLED for (int i = 0; i < upper; i++) {
                lanes a = from_odd[i * half] * odd[0];
                UNROLLED for (int j = 1; j < half; j++) a += from_odd[i * half + j] * odd[j];
                if (i == half) {
                    out[i * inner] = add ? out[i * inner] + a : a;
                    break;
                }
                lanes b = from_even[i * upper] * even[0];
                UNROLLED for (int j = 1; j < upper; j++) b += from_even[i * upper + j] * even[j];
                out[i * inner] = add ? out[i * inner] + (a + b) : a + b;
                out[(m - 1 - i) * inner] = add ? out[(m - 1 - i) * inner] + (a - b) : a - b;
            }
        }
}

#define UNROLL_FOR(m)                                                                   \
    case m:                                                                             \
        if (add) differentiate_lines(m, 1, even_odd, outer, inner, in, out, ahead, step); \
        else differentiate_lines(m, 0, even_odd, outer, inner, in, out, ahead, step);     \
        break;

/* Sets out = D in or, if `add`, out += D in. */
static __attribute__((unused)) void differentiate(int points, int add, const double *even_odd, int outer, int inner,
                                                  const lanes *in, lanes *out, const char *ahead, long step) {
    switch (points) {
        UNROLL_FOR(2) UNROLL_FOR(3) UNROLL_FOR(4) UNROLL_FOR(5) UNROLL_FOR(6) UNROLL_FOR(7) UNROLL_FOR(8)
        UNROLL_FOR(9) UNROLL_FOR(10) UNROLL_FOR(11) UNROLL_FOR(12) UNROLL_FOR(13)
    default: /* only over-integration has more points */
        differentiate_lines(points, add, even_odd, outer, inner, in, out, ahead, step);
    }
}

INLINE void multiply_lines(const int columns, int rows, const double *restrict matrix, int outer, int inner,
                           const lanes *restrict in, lanes *restrict out) {
    for (int o = 0; o < outer; o++, in += (columns - 1) * inner, out += (rows - 1) * inner)
        for (int k = 0; k < inner; k++, in++, out++)
            for (int i = 0; i < rows; i++) {
                lanes sum = matrix[i * columns] * in[0];
                UNROLLED for (int j = 1; j < columns; j++) sum += matrix[i * columns + j] * in[j * inner];
                out[i * inner] = sum;
            }
}

#define UNROLL_COLUMNS(m) case m: multiply_lines(m, rows, matrix, outer, inner, in, out); break;

/* Sets out = matrix in, for any matrix (rows, columns). */
static __attribute__((unused)) void multiply(int rows, int columns, const double *matrix, int outer, int inner,
                                             const lanes *in, lanes *out) {
    switch (columns) {
        UNROLL_COLUMNS(2) UNROLL_COLUMNS(3) UNROLL_COLUMNS(4) UNROLL_COLUMNS(5) UNROLL_COLUMNS(6) UNROLL_COLUMNS(7)
        UNROLL_COLUMNS(8) UNROLL_COLUMNS(9)
    default:
        multiply_lines(columns, rows, matrix, outer, inner, in, out);
    }
}

#endif
