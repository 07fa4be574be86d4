/* Solves a system of 3x3 blocks from zero with PETSc's GMRES, and prints how that went as JSON.
 *
 * Usage: petsc_gmres SYSTEM SOLUTION none|ilu TOLERANCE
 *
 * SYSTEM holds, in this machine's byte order: the number of block rows, the start of each row and the end of the
 * last, and the blocks' columns, as int32; then the blocks and the right-hand side, as doubles.
 * SOLUTION gets doubles.
 */

#include <petscksp.h>
#include <petsctime.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

static void *read_array(FILE *file, size_t count, size_t size) {
    void *array = malloc(count * size);
    if (!file || !array || fread(array, size, count, file) != count) {
        fputs("petsc_gmres: cannot read the system\n", stderr);
        exit(1);
    }
    return array;
}

static PetscErrorCode read_system(const char *path, Mat *matrix, Vec *right) {
    FILE *file = fopen(path, "rb");
    int32_t rows = *(int32_t *)read_array(file, 1, sizeof rows);
    int32_t *starts = read_array(file, rows + 1, sizeof *starts);
    int32_t *columns = read_array(file, starts[rows], sizeof *columns);
    double *blocks = read_array(file, 9 * (size_t)starts[rows], sizeof *blocks);
    double *values = read_array(file, 3 * (size_t)rows, sizeof *values);
    fclose(file);

    PetscInt *lengths;
    PetscCall(PetscMalloc1(rows, &lengths));
    for (PetscInt row = 0; row < rows; row++)
        lengths[row] = starts[row + 1] - starts[row];
    PetscCall(MatCreateSeqBAIJ(PETSC_COMM_SELF, 3, 3 * rows, 3 * rows, 0, lengths, matrix));
    for (PetscInt row = 0; row < rows; row++)
        for (int32_t block = starts[row]; block < starts[row + 1]; block++) {
            PetscInt column = columns[block];
            PetscCall(MatSetValuesBlocked(*matrix, 1, &row, 1, &column, blocks + 9 * (size_t)block, INSERT_VALUES));
        }
    PetscCall(MatAssemblyBegin(*matrix, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(*matrix, MAT_FINAL_ASSEMBLY));
    return VecCreateSeqWithArray(PETSC_COMM_SELF, 3, 3 * rows, values, right);
}

static PetscErrorCode write_solution(const char *path, Vec solution) {
    const PetscScalar *values;
    PetscInt count;
    PetscCall(VecGetSize(solution, &count));
    PetscCall(VecGetArrayRead(solution, &values));
    FILE *file = fopen(path, "wb");
    if (!file || fwrite(values, sizeof *values, count, file) != (size_t)count || fclose(file) != 0) {
        fputs("petsc_gmres: cannot write the solution\n", stderr);
        exit(1);
    }
    return VecRestoreArrayRead(solution, &values);
}

int main(int argc, char **argv) {
    if (argc != 5) {
        fputs("usage: petsc_gmres SYSTEM SOLUTION none|ilu TOLERANCE\n", stderr);
        return 2;
    }
    Mat matrix;
    Vec right, solution, residual;
    PetscCall(PetscInitializeNoArguments());
    PetscCall(read_system(argv[1], &matrix, &right));
    PetscCall(VecDuplicate(right, &solution));
    PetscCall(VecDuplicate(right, &residual));

    KSP solver;
    PC preconditioner;
    PetscCall(KSPCreate(PETSC_COMM_SELF, &solver));
    PetscCall(KSPSetOperators(solver, matrix, matrix));
    PetscCall(KSPSetType(solver, KSPGMRES));
    PetscCall(KSPGetPC(solver, &preconditioner));
    PetscCall(PCSetType(preconditioner, argv[3]));
    /* On the right, the residual that GMRES stops on is that of the system itself, as mizzle's is. */
    PetscCall(KSPSetPCSide(solver, PC_RIGHT));
    PetscCall(KSPSetTolerances(solver, atof(argv[4]), PETSC_DEFAULT, PETSC_DEFAULT, 500));

    PetscLogDouble start, end;
    PetscCall(PetscTime(&start));
    PetscCall(KSPSetUp(solver));
    PetscCall(KSPSolve(solver, right, solution));
    PetscCall(PetscTime(&end));

    PetscInt iterations;
    PetscReal left, whole;
    MatInfo info;
    PetscCall(KSPGetIterationNumber(solver, &iterations));
    PetscCall(MatMult(matrix, solution, residual));
    PetscCall(VecAXPY(residual, -1, right));
    PetscCall(VecNorm(residual, NORM_2, &left));
    PetscCall(VecNorm(right, NORM_2, &whole));
    PetscCall(MatGetInfo(matrix, MAT_LOCAL, &info));
    PetscCall(write_solution(argv[2], solution));
    printf("{\"seconds\": %.9g, \"iterations\": %d, \"residual\": %.9g, \"blocks\": %.0f}\n", end - start,
           (int)iterations, (double)(left / whole), info.nz_used / 9);
    return PetscFinalize();
}
