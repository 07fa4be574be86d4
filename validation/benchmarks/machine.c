// Prints the GB/s at which one core updates an array far larger than its caches, counting the bytes both ways, and its
// GFLOP/s in fused multiply-adds. Each is the best of several rounds.

#include <stdio.h>
#include <stdlib.h>
#include <time.h>

typedef double vector __attribute__((vector_size(__BIGGEST_ALIGNMENT__)));

enum { NUMBERS = 1 << 26, CHAINS = 12, REPEATS = 10000000, ROUNDS = 5 };

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + 1e-9 * time.tv_nsec;
}

int main(void) {
    double *numbers = calloc(NUMBERS, sizeof *numbers), bandwidth = 0, peak = 0, total = 0;
    if (!numbers) return 1;
    for (int round = 0; round < ROUNDS; round++) {
        double start = now();
        for (int i = 0; i < NUMBERS; i++) numbers[i] += start;
        double rate = 16e-9 * NUMBERS / (now() - start);
        if (rate > bandwidth) bandwidth = rate;

        vector sums[CHAINS];
        for (int chain = 0; chain < CHAINS; chain++) sums[chain] = (vector){0} + numbers[chain] * chain;
        start = now();
        for (int repeat = 0; repeat < REPEATS; repeat++)
            for (int chain = 0; chain < CHAINS; chain++) sums[chain] = sums[chain] * 0.999 + 1.0;
        for (int chain = 0; chain < CHAINS; chain++)
            for (size_t lane = 0; lane < sizeof(vector) / sizeof(double); lane++) total += sums[chain][lane];
        // The sums must be there before the clock is read.
        volatile double used = total;
        (void)used;
        rate = 2e-9 * REPEATS * CHAINS * (sizeof(vector) / sizeof(double)) / (now() - start);
        if (rate > peak) peak = rate;
    }
    printf("%.1f %.1f\n", bandwidth, peak);
    return 0;
}
