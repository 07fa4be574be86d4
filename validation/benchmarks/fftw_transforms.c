/* Prints the seconds of the nine transforms of a plain evaluation of u x omega: six to the grid, and three back.
 *
 * Usage: fftw_transforms GRID REPEATS WISDOM_FILE
 */

#include <fftw3.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum { TO_GRID = 6, TO_MODES = 3 };

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + 1e-9 * time.tv_nsec;
}

int main(int argc, char **argv) {
    int n = argc == 4 ? atoi(argv[1]) : 0, repeats = argc == 4 ? atoi(argv[2]) : 0;
    if (n < 2 || repeats < 1) {
        fputs("usage: fftw_transforms GRID REPEATS WISDOM_FILE\n", stderr);
        return 2;
    }
    size_t points = (size_t)n * n * n, modes = (size_t)n * n * (n / 2 + 1);
    double *grid[TO_GRID];
    fftw_complex *spectrum[TO_GRID];
    for (int field = 0; field < TO_GRID; field++) {
        grid[field] = fftw_alloc_real(points);
        spectrum[field] = fftw_alloc_complex(modes);
        if (!grid[field] || !spectrum[field]) {
            fputs("fftw_transforms: out of memory\n", stderr);
            return 1;
        }
    }

    /* Planning takes far longer than the timing, so later rounds reuse the plans of the first. */
    fftw_import_wisdom_from_filename(argv[3]);
    fftw_plan to_grid = fftw_plan_dft_c2r_3d(n, n, n, spectrum[0], grid[0], FFTW_MEASURE);
    fftw_plan to_modes = fftw_plan_dft_r2c_3d(n, n, n, grid[0], spectrum[0], FFTW_MEASURE);
    fftw_export_wisdom_to_filename(argv[3]);

    double seconds = 0;
    /* The pass before the first touches the pages, and is not counted. */
    for (int pass = -1; pass < repeats; pass++) {
        /* A transform to the grid destroys its input. */
        for (int field = 0; field < TO_GRID; field++)
            for (size_t k = 0; k < modes; k++)
                spectrum[field][k][0] = spectrum[field][k][1] = 1.0 + k % 7;
        double start = now();
        for (int field = 0; field < TO_GRID; field++)
            fftw_execute_dft_c2r(to_grid, spectrum[field], grid[field]);
        for (int field = 0; field < TO_MODES; field++)
            fftw_execute_dft_r2c(to_modes, grid[field], spectrum[field]);
        if (pass >= 0)
            seconds += now() - start;
    }
    printf("%.9g\n", seconds / repeats);
    return 0;
}
