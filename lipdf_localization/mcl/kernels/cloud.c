/* Weigh, summarize, count and resample the particles. */
#include "binding.h"

#include "field.h"
#include "maths.h"

#define FRACTION_BITS 40
#define MAX_DRAWS (1 << 22) /* Their positions, with those bits, fit an int64_t. */

/* Copy the weights of the poses outside solid cells, zero the others, and return the sum. */
INLINE float keep_free(Poses poses, const float *weights, Grid8 solid, float *out)
{
    uint32_t cells[BLOCK];
    float kept = 0;
    for (Index start = 0; start < poses.count; start += BLOCK) {
        Index count = MIN(BLOCK, poses.count - start);
        for (Index i = 0; i < count; i++)
            cells[i] = CELL_AT(solid, poses.x[start + i], poses.y[start + i]);
        for (Index i = 0; i < count; i++)
            cells[i] = solid.cells[cells[i]];
        for (Index i = 0; i < count; i++) {
            float weight = weights[start + i];
            kept += out[start + i] = cells[i] ? 0 : weight;
        }
    }
    return kept;
}

/* Return the effective sample size. */
VECTORIZED static double reweigh(Poses poses, float *weights, float *log_likelihood, Grid8 solid)
{
    float best = largest(log_likelihood, poses.count), total = 0, squares = 0;
    for (Index i = 0; i < poses.count; i++) {
        float ratio = log_likelihood[i] == best ? 0 : log_likelihood[i] - best;
        ratio = MAX(ratio, (float)LOWEST_LOG_RATIO);
        total += weights[i] = (weights[i] + (float)LOWEST_WEIGHT) * exp_negative(ratio);
    }
    float kept = keep_free(poses, weights, solid, log_likelihood);
    if (kept > (float)(1 - MAX_BLOCKED) * total)
        memcpy(weights, log_likelihood, poses.count * sizeof *weights), total = kept;
    for (Index i = 0; i < poses.count; i++) {
        float weight = weights[i] * (1 / total);
        weights[i] = weight = weight >= (float)LOWEST_WEIGHT ? weight : 0;
        squares += weight * weight;
    }
    return 1.0 / squares;
}

KERNEL(reweigh, 5)
{
    IN(float, poses, 3, ANY);
    Index count = poses_shape[1];
    OUT(float, weights, count);
    OUT(float, log_likelihood, count);
    GRID(Grid8, solid);
    INTEGER(first_reversed);
    REQUIRE(count > 0, "there are no poses");
    REQUIRE(first_reversed >= 0, "`first_reversed` is negative");
    double effective, reversed = 0;
    UNLOCKED(2 * count, effective = reweigh(poses_in(poses, count), weights, log_likelihood, solid));
    for (Index i = first_reversed; i < count; i += REVERSE_EVERY)
        reversed += weights[i];
    return Py_BuildValue("dd", effective, reversed);
}

VECTORIZED static void moments(Poses poses, const float *weights, double out[9])
{
    float heaviest = largest(weights, poses.count);
    Index anchor = 0;
    while (weights[anchor] < heaviest)
        anchor++;
    float x0 = poses.x[anchor], y0 = poses.y[anchor], yaw0 = poses.yaw[anchor];
    float mx = 0, my = 0, ma = 0, xx = 0, xy = 0, yy = 0, xa = 0, ya = 0, aa = 0;
    for (Index i = 0; i < poses.count; i++) {
        float dx = poses.x[i] - x0, dy = poses.y[i] - y0, da = wrap(poses.yaw[i] - yaw0);
        float wx = weights[i] * dx, wy = weights[i] * dy, wa = weights[i] * da;
        mx += wx, my += wy, ma += wa;
        xx += wx * dx, xy += wx * dy, yy += wy * dy;
        xa += wa * dx, ya += wa * dy, aa += wa * da;
    }
    double u = mx, v = my, a = ma;
    out[0] = x0 + u, out[1] = y0 + v, out[2] = yaw0 + a;
    out[3] = xx - u * u, out[4] = xy - u * v, out[5] = yy - v * v;
    out[6] = xa - u * a, out[7] = ya - v * a, out[8] = aa - a * a;
}

KERNEL(moments, 2)
{
    IN(float, poses, 3, ANY);
    Index count = poses_shape[1];
    IN(float, weights, count);
    REQUIRE(count > 0, "there are no poses");
    double m[9];
    UNLOCKED(count, moments(poses_in(poses, count), weights, m));
    return Py_BuildValue("ddddddddd", m[0], m[1], m[2], m[3], m[4], m[5], m[6], m[7], m[8]);
}

INLINE int32_t position_bin(float bins)
{
    float bin = floorf(bins);
    return (int32_t)clamp(bin - POSITION_BINS * floorf(bin / POSITION_BINS), POSITION_BINS - 1);
}

VECTORIZED static Index count_bins(Poses poses, float per_cell)
{
    uint8_t seen[HEADING_BINS * POSITION_BINS * POSITION_BINS] = {0};
    int32_t keys[BLOCK];
    Index bins = 0;
    for (Index start = 0; start < poses.count; start += BLOCK) {
        Index count = MIN(BLOCK, poses.count - start);
        for (Index i = 0; i < count; i++) {
            float turn = (poses.yaw[start + i] * (float)(1 / TAU) + 0.5f) * HEADING_BINS;
            int32_t key = (int32_t)clamp(turn, HEADING_BINS - 1);
            key = key * POSITION_BINS + position_bin(poses.y[start + i] * per_cell);
            keys[i] = key * POSITION_BINS + position_bin(poses.x[start + i] * per_cell);
        }
        for (Index i = 0; i < count; i++) {
            bins += 1 - seen[keys[i]];
            seen[keys[i]] = 1;
        }
    }
    return bins;
}

KERNEL(count_bins, 2)
{
    IN(float, poses, 3, ANY);
    REAL(bin_size);
    Index count = poses_shape[1], bins;
    UNLOCKED(count, bins = count_bins(poses_in(poses, count), (float)(1 / bin_size)));
    return PyLong_FromSsize_t(bins);
}

/* Each particle marks the first place it would fill, and a later one overwrites the mark if it
 * fills none. A running maximum then spreads the marks, so no branch depends on the weights. */
VECTORIZED static void resample(Poses poses, const float *weights, double offset,
                                uint32_t *restrict marks, float *restrict out, Index count)
{
    double total = 0, unit = (double)((int64_t)1 << FRACTION_BITS), all = count * unit;
    for (Index i = 0; i < poses.count; i++)
        total += weights[i];
    double scale = all / total;
    uint64_t position = (int64_t)(clamp_double(offset, 1) * unit);
    int64_t shares[BLOCK];
    memset(marks, 0, (count + 1) * sizeof *marks);
    for (Index start = 0; start < poses.count; start += BLOCK) {
        Index size = MIN(BLOCK, poses.count - start);
        for (Index i = 0; i < size; i++)
            shares[i] = (int64_t)clamp_double(weights[start + i] * scale + 0.999, all);
        for (Index i = 0; i < size; i++) {
            marks[MIN(position >> FRACTION_BITS, (uint64_t)count)] = (uint32_t)(start + i);
            position += shares[i];
        }
    }
    uint32_t source = 0;
    for (Index i = 0; i < count; i++) {
        source = MAX(source, marks[i]);
        out[i] = poses.x[source];
        out[count + i] = poses.y[source];
        out[2 * count + i] = poses.yaw[source];
    }
}

KERNEL(resample, 5)
{
    IN(float, poses, 3, ANY);
    IN(float, weights, poses_shape[1]);
    REAL(offset);
    OUT(uint32_t, indices, ANY);
    OUT(float, out, 3, ANY);
    Index count = out_shape[1];
    REQUIRE(poses_shape[1] > 0, "there are no poses");
    REQUIRE(count <= MAX_DRAWS, "`out` is too long");
    REQUIRE(indices_shape[0] > count, "`indices` must be longer than `out`");
    UNLOCKED(poses_shape[1] + count,
             resample(poses_in(poses, poses_shape[1]), weights, offset, indices, out, count));
    Py_RETURN_NONE;
}
