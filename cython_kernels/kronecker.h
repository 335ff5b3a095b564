/* Contractions with the matrices between a space and its points, in their common sizes. With both sizes
 * known, two lines share each entry of the matrix and their sums stay in registers. */
#ifndef NUMA_KRONECKER_H
#define NUMA_KRONECKER_H

#include "tensor.h"

INLINE void multiply_pairs(const int rows, const int columns, const double *restrict matrix, int outer, int inner,
                           const lanes *restrict in, lanes *restrict out) {
    /* Lines are paired along the inner axis, if there is one. */
    const int along = inner > 1, lines = along ? inner : outer, repeats = along ? outer : 1;
    const long in_step = along ? 1 : columns, out_step = along ? 1 : rows, stride = inner;
    const int run = rows > 6 ? (rows + 1) / 2 : rows; /* of rows, whose sums fit in 16 registers */
    for (int o = 0; o < repeats; o++, in += columns * stride, out += rows * stride)
        for (int k = 0; k < lines; k += 2) {
            const int next = k + 1 < lines ? k + 1 : k;
            UNROLLED for (int first = 0; first < rows; first += run) {
                const int last = first + run < rows ? first + run : rows;
                lanes one[MAX_POINTS], two[MAX_POINTS];
                UNROLLED for (int j = 0; j < columns; j++) {
                    const lanes a = in[k * in_step + j * stride], b = in[next * in_step + j * stride];
                    UNROLLED for (int i = first; i < last; i++) {
                        one[i] = j ? one[i] + matrix[i * columns + j] * a : matrix[i * columns] * a;
                        two[i] = j ? two[i] + matrix[i * columns + j] * b : matrix[i * columns] * b;
                    }
                }
                UNROLLED for (int i = first; i < last; i++) {
                    out[k * out_step + i * stride] = one[i];
                    out[next * out_step + i * stride] = two[i];
                }
            }
        }
}

#define SIZED(r, c) case 32 * (r) + (c): multiply_pairs(r, c, matrix, outer, inner, in, out); break;
#define AROUND(m) SIZED(m, m) SIZED(m, m - 1) SIZED(m - 1, m)
#define BOTH(r, c) SIZED(r, c) SIZED(c, r)

/* As `multiply`. */
static void contract(int rows, int columns, const double *matrix, int outer, int inner, const lanes *in, lanes *out) {
    switch (32 * rows + columns) {
        AROUND(2) AROUND(3) AROUND(4) AROUND(5) AROUND(6) AROUND(7) AROUND(8) AROUND(9)
        BOTH(5, 3) BOTH(6, 4) BOTH(8, 5) BOTH(8, 6) BOTH(9, 6) BOTH(9, 7) BOTH(11, 7) BOTH(11, 8) BOTH(12, 8) BOTH(12, 9)
    default:
        multiply(rows, columns, matrix, outer, inner, in, out);
    }
}

#endif
