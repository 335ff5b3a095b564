/* Tensor contractions with the matrices between a space and its quadrature points, specialised for their common sizes.
 * With both sizes known at compile time, two lines share each entry of the matrix and their sums stay in registers. */
#ifndef NUMA_KRONECKER_H
#define NUMA_KRONECKER_H

#include "tensor.h"

/* Apply `matrix` to the middle axis of `in` (outer, columns, inner), two lines at a time. */
INLINE void multiply_pairs(const int rows, const int columns, const double *restrict matrix, int outer, int inner,
                           const lanes *restrict in, lanes *restrict out) {
    /* Lines are paired along the inner axis, if there is one. */
    const int pair_inner = inner > 1;
    const int lines = pair_inner ? inner : outer;
    const int repeats = pair_inner ? outer : 1;
    const long in_step = pair_inner ? 1 : columns;
    const long out_step = pair_inner ? 1 : rows;
    const long stride = inner;
    /* The sums of this many rows fit in 16 registers. */
    const int rows_per_pass = rows > 6 ? (rows + 1) / 2 : rows;
    for (int o = 0; o < repeats; o++, in += columns * stride, out += rows * stride)
        for (int k = 0; k < lines; k += 2) {
            const int next = k + 1 < lines ? k + 1 : k;
            UNROLLED for (int first = 0; first < rows; first += rows_per_pass) {
                const int last = first + rows_per_pass < rows ? first + rows_per_pass : rows;
                lanes sum_a[MAX_POINTS], sum_b[MAX_POINTS];
                UNROLLED for (int j = 0; j < columns; j++) {
                    const lanes a = in[k * in_step + j * stride];
                    const lanes b = in[next * in_step + j * stride];
                    UNROLLED for (int i = first; i < last; i++) {
                        sum_a[i] = j ? sum_a[i] + matrix[i * columns + j] * a : matrix[i * columns] * a;
                        sum_b[i] = j ? sum_b[i] + matrix[i * columns + j] * b : matrix[i * columns] * b;
                    }
                }
                UNROLLED for (int i = first; i < last; i++) {
                    out[k * out_step + i * stride] = sum_a[i];
                    out[next * out_step + i * stride] = sum_b[i];
                }
            }
        }
}

#define SIZE_CASE(r, c) case 32 * (r) + (c): multiply_pairs(r, c, matrix, outer, inner, in, out); break;
#define NEAR_SQUARE(m) SIZE_CASE(m, m) SIZE_CASE(m, m - 1) SIZE_CASE(m - 1, m)
#define WITH_TRANSPOSE(r, c) SIZE_CASE(r, c) SIZE_CASE(c, r)

/* Compute the same product as `multiply`, with a specialised kernel where there is one for the size. */
static void contract(int rows, int columns, const double *matrix, int outer, int inner, const lanes *in, lanes *out) {
    switch (32 * rows + columns) {
        NEAR_SQUARE(2) NEAR_SQUARE(3) NEAR_SQUARE(4) NEAR_SQUARE(5)
        NEAR_SQUARE(6) NEAR_SQUARE(7) NEAR_SQUARE(8) NEAR_SQUARE(9)
        WITH_TRANSPOSE(5, 3) WITH_TRANSPOSE(6, 4) WITH_TRANSPOSE(8, 5) WITH_TRANSPOSE(8, 6) WITH_TRANSPOSE(9, 6)
        WITH_TRANSPOSE(9, 7) WITH_TRANSPOSE(11, 7) WITH_TRANSPOSE(11, 8) WITH_TRANSPOSE(12, 8) WITH_TRANSPOSE(12, 9)
    default:
        multiply(rows, columns, matrix, outer, inner, in, out);
    }
}

#endif
