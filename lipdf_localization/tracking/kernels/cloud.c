/* Loops over the particles. Columns are numbered as in `state`. */
#include "binding.h"

typedef double State[STATE_SIZE];

INLINE double within(double value, double low, double high)
{
    return MIN(MAX(value, low), high);
}

VECTORIZED static void move(const State *old, const State *noise, const double *spread,
                            const double *jumps, double reach, double time_step,
                            const double *limits, Index count, State *restrict new)
{
    const double *low = limits, *high = limits + 4;
    for (Index n = 0; n < count; n++) {
        double growth = GROWTH_KEPT * old[n][GROWTH] + spread[GROWTH] * noise[n][GROWTH];
        /* A branch would be mispredicted. */
        double glides = (jumps[2 * n] == 0) & (jumps[2 * n + 1] == 0);
        new[n][GROWTH] = growth;
        for (int position = 0; position < 2; position++) {
            int axis = position + 2, velocity = position + 4;
            double jump = reach * jumps[2 * n + position];
            double step = time_step * old[n][velocity] + spread[position] * noise[n][position];
            double speed = old[n][velocity] + spread[velocity] * noise[n][velocity];
            double place = old[n][position] + glides * step + jump;
            double length = old[n][axis] * (1 + growth) + spread[axis] * noise[n][axis];
            new[n][position] = within(place, low[position], high[position]);
            new[n][axis] = within(length, low[axis], high[axis]);
            new[n][velocity] = glides * speed + jump / time_step;
        }
    }
}

KERNEL(move, 7)
{
    IN(double, particles, ANY, STATE_SIZE);
    Index count = particles_shape[0];
    IN(double, noise, count, STATE_SIZE);
    IN(double, spread, STATE_SIZE);
    IN(double, jumps, count, 2);
    REAL(reach);
    REAL(time_step);
    IN(double, limits, 2, 4);
    RESULT(double, moved, count, STATE_SIZE);
    UNLOCKED(5 * count, move((const State *)particles, (const State *)noise, spread, jumps, reach,
                             time_step, limits, count, (State *)moved));
    return Py_BuildValue("O", moved_array);
}

VECTORIZED static void moments(const State *particles, const double *weights, Index count,
                               double *mean, double *variance)
{
    State sums = {0};
    for (Index n = 0; n < count; n++)
        for (int column = 0; column < STATE_SIZE; column++)
            sums[column] += weights[n] * particles[n][column];
    double across = 0, down = 0;
    for (Index n = 0; n < count; n++) {
        double x = particles[n][0] - sums[0], y = particles[n][1] - sums[1];
        across += weights[n] * x * x, down += weights[n] * y * y;
    }
    memcpy(mean, sums, sizeof sums);
    variance[0] = across, variance[1] = down;
}

KERNEL(moments, 2)
{
    IN(double, particles, ANY, STATE_SIZE);
    Index count = particles_shape[0];
    IN(double, weights, count);
    RESULT(double, mean, STATE_SIZE);
    RESULT(double, variance, 2);
    UNLOCKED(3 * count, moments((const State *)particles, weights, count, mean, variance));
    return Py_BuildValue("OO", mean_array, variance_array);
}

static void crowding(const State *particles, Index count, const double *low, const double *step,
                     Index columns, Index rows, int64_t *counts)
{
    memset(counts, 0, columns * rows * sizeof *counts);
    for (Index n = 0; n < count; n++) {
        Index across = clamp_double((particles[n][0] - low[0]) / step[0] + 0.5, columns - 1);
        Index down = clamp_double((particles[n][1] - low[1]) / step[1] + 0.5, rows - 1);
        counts[across * rows + down]++;
    }
}

KERNEL(crowding, 5)
{
    IN(double, particles, ANY, STATE_SIZE);
    IN(double, low, 2);
    IN(double, step, 2);
    INTEGER(columns);
    INTEGER(rows);
    REQUIRE(columns > 0 && rows > 0 && columns <= INT32_MAX / rows, "the grid's size is impossible");
    RESULT(int64_t, counts, columns * rows);
    Index count = particles_shape[0];
    UNLOCKED(2 * count, crowding((const State *)particles, count, low, step, columns, rows, counts));
    return Py_BuildValue("O", counts_array);
}

/* The surface's rows run along x. */
VECTORIZED static void fit(const State *particles, Index count, GridFloat surface,
                           const double *low, const double *step, const double *parabolas,
                           double *restrict fitted)
{
    const double *origin = parabolas, *slope = parabolas + 2, *bend = parabolas + 4;
    for (Index n = 0; n < count; n++) {
        double x = clamp_double((particles[n][0] - low[0]) / step[0], surface.rows - 1);
        double y = clamp_double((particles[n][1] - low[1]) / step[1], surface.columns - 1);
        int32_t i = MIN((int32_t)x, surface.rows - 2), j = MIN((int32_t)y, surface.columns - 2);
        const float *near = surface.cells + i * surface.columns + j, *far = near + surface.columns;
        double left = near[0] + (y - j) * ((double)near[1] - near[0]);
        double right = far[0] + (y - j) * ((double)far[1] - far[0]);
        double value = left + (x - i) * (right - left);
        for (int axis = 0; axis < 2; axis++) {
            double change = particles[n][axis + 2] - origin[axis];
            value += change * (slope[axis] + change * bend[axis]);
        }
        fitted[n] = value;
    }
}

KERNEL(fit, 5)
{
    IN(double, particles, ANY, STATE_SIZE);
    GRID(GridFloat, surface);
    IN(double, low, 2);
    IN(double, step, 2);
    IN(double, parabolas, 3, 2);
    REQUIRE(surface.rows > 1 && surface.columns > 1, "`surface` needs two values along each axis");
    Index count = particles_shape[0];
    RESULT(double, fitted, count);
    UNLOCKED(4 * count, fit((const State *)particles, count, surface, low, step, parabolas, fitted));
    return Py_BuildValue("O", fitted_array);
}
