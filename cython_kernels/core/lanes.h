/* The SIMD type `lanes` and its elementary functions. It holds one value for each element of a batch, in the widest
 * vector register. A lane's result never depends on the other lanes, so answers do not depend on the partition. */
#ifndef NUMA_LANES_H
#define NUMA_LANES_H

#if defined(__AVX512F__)
#define LANES 8
#elif defined(__AVX__)
#define LANES 4
#else
#define LANES 2
#endif

typedef double lanes __attribute__((vector_size(8 * LANES)));
typedef long long lane_mask __attribute__((vector_size(8 * LANES)));
typedef unsigned long long lane_bits __attribute__((vector_size(8 * LANES)));

#define INLINE static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 16")

INLINE lanes splat(double a) { return a - (lanes){0}; }
INLINE lane_mask less(lanes a, lanes b) { return (lane_mask)(a < b); }
INLINE lanes where(lane_mask m, lanes a, lanes b) { return (lanes)((m & (lane_mask)a) | (~m & (lane_mask)b)); }
INLINE lanes vabs(lanes a) { return (lanes)((lane_mask)a & 0x7fffffffffffffffLL); }
INLINE int nowhere(lane_mask m) {
    long long any = 0;
    UNROLLED for (int l = 0; l < LANES; l++) any |= m[l];
    return !any;
}
INLINE lane_mask no_lanes(void) { return (lane_mask){0}; }
INLINE lane_mask has_bit(lane_mask integers, int bit) { return -(integers >> bit & 1); }
INLINE void prefetch(const void *address) { __builtin_prefetch(address, 0, 2); } /* any address is safe */
INLINE double lane(lanes a, int l) { return a[l]; }

#if defined(__AVX__)
#include <immintrin.h>
#if LANES == 8
#define NATIVE(operation) _mm512_##operation##_pd
INLINE int everywhere(lane_mask m) { return _mm512_test_epi64_mask((__m512i)m, (__m512i)m) == 0xff; }
#else
#define NATIVE(operation) _mm256_##operation##_pd
INLINE int everywhere(lane_mask m) { return _mm256_movemask_pd((lanes)m) == 0xf; }
#endif
INLINE lanes vmax(lanes a, lanes b) { return NATIVE(max)(a, b); }
INLINE lanes vmin(lanes a, lanes b) { return NATIVE(min)(a, b); }
INLINE lanes vsqrt(lanes a) { return NATIVE(sqrt)(a); }
#else
INLINE int everywhere(lane_mask m) { return m[0] && m[1]; }
INLINE lanes vmax(lanes a, lanes b) { return where(less(b, a), a, b); }
INLINE lanes vmin(lanes a, lanes b) { return where(less(a, b), a, b); }
INLINE lanes vsqrt(lanes a) { return (lanes){__builtin_sqrt(a[0]), __builtin_sqrt(a[1])}; }
#endif

/* Loads one byte for each lane and extends its sign. */
INLINE lane_mask load_integers(const signed char *values) {
#if LANES == 8
    return (lane_mask)_mm512_cvtepi8_epi64(_mm_loadl_epi64((const __m128i *)values));
#else
    lane_mask wide;
    UNROLLED for (int l = 0; l < LANES; l++) wide[l] = values[l];
    return wide;
#endif
}
INLINE lanes from_floats(const float *values) {
#if LANES == 8
    return _mm512_cvtps_pd(_mm256_loadu_ps(values));
#elif LANES == 4
    return _mm256_cvtps_pd(_mm_loadu_ps(values));
#else
    return (lanes){values[0], values[1]};
#endif
}
INLINE lanes gather_lanes(const double *values, const int *indices) {
    lanes result = {0};
    UNROLLED for (int l = 0; l < LANES; l++) result[l] = values[indices[l]];
    return result;
}
/* Adds the first `used` lanes to the values at their indices, which may coincide. */
INLINE void scatter(lanes a, const int used, const int *indices, double *values) {
    UNROLLED for (int l = 0; l < LANES; l++) if (l < used) values[indices[l]] += a[l];
}
INLINE lanes as_lanes(lane_mask integers) { return __builtin_convertvector(integers, lanes); }

/* Lane l is value index[l] of the two vectors *a and *b laid end to end. Higher bits of the index are ignored. */
INLINE lanes permute_pair(const lanes *a, const lanes *b, lane_mask index) {
#if LANES == 8
    return _mm512_permutex2var_pd(*a, (__m512i)index, *b);
#elif defined(__AVX2__)
    __m256i halves = (__m256i)(index << 33 | 1LL << 32 | index << 1);
    return _mm256_blendv_pd((lanes)_mm256_permutevar8x32_ps(*(const __m256 *)a, halves),
                            (lanes)_mm256_permutevar8x32_ps(*(const __m256 *)b, halves), (lanes)(index << 61));
#else
    lanes result;
    UNROLLED for (int l = 0; l < LANES; l++) result[l] = (*(index[l] & LANES ? b : a))[index[l] & (LANES - 1)];
    return result;
#endif
}

/* Marks the lanes whose index falls in this pair of a longer row of vectors, for use with `permute_pair`. */
INLINE lane_mask in_pair(lane_mask index, long long pair) { return (index & -2 * LANES) == 2 * LANES * pair; }

/* Evaluates c[0] + c[1] x + ... as two interleaved Horner chains, which halves the latency. */
INLINE lanes polynomial(const double *c, const int terms, lanes x) {
    lanes square = x * x, chain[2];
    chain[(terms - 1) & 1] = splat(c[terms - 1]);
    chain[terms & 1] = splat(c[terms - 2]);
    UNROLLED for (int k = terms - 3; k >= 0; k--) chain[k & 1] = chain[k & 1] * square + c[k];
    return chain[0] + x * chain[1];
}

#define LN2_HIGH 0x1.62e42fee00000p-1
#define LN2_LOW 0x1.a39ef35793c76p-33
#define ROUNDING_SHIFT 0x1.8p52 /* adding it leaves the nearest integer in the low bits */

/* ln x = k ln 2 + 2 artanh((m - 1) / (m + 1)) for x = 2^k m with m near 1. NaN unless x is positive and finite. */
INLINE lanes vlog(lanes x) {
    static const double artanh[] = {1., 1. / 3, 1. / 5, 1. / 7, 1. / 9, 1. / 11, 1. / 13, 1. / 15, 1. / 17, 1. / 19,
                                    1. / 21};
    const unsigned long long root_half = 0x3fe6a09e667f3bcdULL, one = 0x3ff0000000000000ULL;
    lane_bits shifted = (lane_bits)x + (one - root_half);
    lanes k = (lanes)((shifted >> 52) + (lane_bits)splat(ROUNDING_SHIFT)) - (ROUNDING_SHIFT + 1023);
    lanes m = (lanes)((shifted & 0x000fffffffffffffULL) + root_half);
    lanes s = (m - 1) / (m + 1);
    lanes result = k * LN2_HIGH + (2 * s * polynomial(artanh, 11, s * s) + k * LN2_LOW);
    return where(less(splat(0), x), result + (x - x), splat(__builtin_nan("")));
}

/* exp x = 2^k exp(x - k ln 2), with x held within the range of normal results. */
INLINE lanes vexp(lanes x) {
    static const double taylor[] = {1., 1., 1. / 2, 1. / 6, 1. / 24, 1. / 120, 1. / 720, 1. / 5040, 1. / 40320,
                                    1. / 362880, 1. / 3628800, 1. / 39916800, 1. / 479001600, 1. / 6227020800};
    x = vmin(splat(709), vmax(splat(-708), x)); /* in this order a NaN passes through */
    lanes rounded = x * 0x1.71547652b82fep0 + ROUNDING_SHIFT, k = rounded - ROUNDING_SHIFT;
    return polynomial(taylor, 14, x - k * LN2_HIGH - k * LN2_LOW) * (lanes)(((lane_bits)rounded + 1023) << 52);
}

/* x^(-1/3) for a positive, normal x. A third of its bits gives a guess r to within 3.5 %, which is corrected twice by
 * the series of (1 - e)^(-1/3) in e = 1 - x r^3. */
INLINE lanes inverse_cbrt(lanes x) {
    static const double series[] = {1. / 3, 2. / 9, 14. / 81, 35. / 243};
    lane_bits third = ((lane_bits)x >> 2) + ((lane_bits)x >> 4);
    third += third >> 4;
    third += third >> 8;
    third += third >> 16;
    lanes r = (lanes)(0x553ef0ff289dd796ULL - third);
    lanes e = 1 - x * r * (r * r);
    r += r * e * polynomial(series, 4, e);
    e = 1 - x * r * (r * r);
    return r + r * e * polynomial(series, 2, e);
}

/* These are not inlined, because they are long and the loops that contain them seldom call them. */
static __attribute__((noinline, unused)) lanes vpow(lanes x, double exponent) { return vexp(exponent * vlog(x)); }
static __attribute__((noinline, unused)) lanes general_log1p(lanes x) { return vlog(1 + x); }
static __attribute__((noinline, unused)) lanes general_expm1(lanes x) { return vexp(x) - 1; }

/* Returns x times a polynomial where |x| is under `radius`, and the general function elsewhere. */
INLINE lanes series_near_zero(const double *c, const int terms, double radius, lanes general(lanes), lanes x) {
    lane_mask small = less(vabs(x), splat(radius));
    lanes series = x * polynomial(c, terms, x);
    return everywhere(small) ? series : where(small, series, general(x));
}

INLINE lanes vlog1p(lanes x) {
    static const double c[] = {1., -1. / 2, 1. / 3, -1. / 4, 1. / 5, -1. / 6, 1. / 7, -1. / 8, 1. / 9, -1. / 10,
                               1. / 11, -1. / 12};
    return series_near_zero(c, 12, 0.0625, general_log1p, x);
}

INLINE lanes vexpm1(lanes x) {
    static const double c[] = {1., 1. / 2, 1. / 6, 1. / 24, 1. / 120, 1. / 720, 1. / 5040, 1. / 40320, 1. / 362880,
                               1. / 3628800};
    return series_near_zero(c, 10, 0.125, general_expm1, x);
}

#endif
