/* Align points with lines; laser odometry and the refinement both use it. */
#include "align.h"

Pairs pairs_of(const Point *points, Index count, float *scratch)
{
    float *row[PAIR_FLOATS];
    for (int k = 0; k < PAIR_FLOATS; k++)
        row[k] = scratch + k * count;
    for (Index i = 0; i < count; i++)
        row[0][i] = points[i].x, row[1][i] = points[i].y;
    return (Pairs){row[0], row[1], row[2], row[3], row[4], row[5], row[6], row[7], count};
}

Matrix inverse(Matrix m)
{
    Matrix out;
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++) {
            int a = (i + 1) % 3, b = (i + 2) % 3, c = (j + 1) % 3, d = (j + 2) % 3;
            out.at[j][i] = m.at[a][c] * m.at[b][d] - m.at[a][d] * m.at[b][c];
        }
    double determinant = 0;
    for (int j = 0; j < 3; j++)
        determinant += m.at[0][j] * out.at[j][0];
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++)
            out.at[i][j] /= determinant;
    return out;
}

/* Return outer * inner * outer's transpose. */
Matrix sandwich(Matrix outer, Matrix inner)
{
    Matrix half = {0}, out = {0};
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++)
            for (int k = 0; k < 3; k++)
                half.at[i][j] += outer.at[i][k] * inner.at[k][j];
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++)
            for (int k = 0; k < 3; k++)
                out.at[i][j] += half.at[i][k] * outer.at[j][k];
    return out;
}

INLINE double form(const Matrix *m, const double v[3], double product[3])
{
    for (int i = 0; i < 3; i++)
        product[i] = m->at[i][0] * v[0] + m->at[i][1] * v[1] + m->at[i][2] * v[2];
    return v[0] * product[0] + v[1] * product[1] + v[2] * product[2];
}

/* The normal equations, and the part of them that noisy normals alone would give. */
typedef struct { Matrix hessian, noise; double gradient[3]; } System;

VECTORIZED static System linearize(Pairs pairs, const double step[3], float scale)
{
    float c = cos(step[2]), s = sin(step[2]), east = step[0], north = step[1];
    float xx = 0, xy = 0, yy = 0, xa = 0, ya = 0, aa = 0, gx = 0, gy = 0, ga = 0;
    float txx = 0, txy = 0, tyy = 0, taa = 0, per_scale = 1 / scale;
    float *restrict residuals = pairs.residual;
    for (Index i = 0; i < pairs.count; i++) {
        float x = c * pairs.x[i] - s * pairs.y[i], y = s * pairs.x[i] + c * pairs.y[i];
        float nx = pairs.nx[i], ny = pairs.ny[i], arm = ny * x - nx * y, slide = nx * x + ny * y;
        float residual = residuals[i] = slide + nx * east + ny * north - pairs.offset[i];
        float soft = 1 + residual * per_scale * residual * per_scale;
        float w = pairs.weight[i] / (soft * soft), t = w * pairs.tilt[i];
        xx += w * nx * nx, xy += w * nx * ny, yy += w * ny * ny;
        xa += w * nx * arm, ya += w * ny * arm, aa += w * arm * arm;
        gx += w * residual * nx, gy += w * residual * ny, ga += w * residual * arm;
        txx += t * ny * ny, txy -= t * nx * ny, tyy += t * nx * nx, taa += t * slide * slide;
    }
    return (System){{{{xx, xy, xa}, {xy, yy, ya}, {xa, ya, aa}}},
                    {{{txx, txy, 0}, {txy, tyy, 0}, {0, 0, taa}}},
                    {gx, gy, ga}};
}

/* Forget the share of what is known along a direction that noise could have given. */
INLINE void discount(System *system, const double direction[3])
{
    double pull[3], unused[3], known = form(&system->hessian, direction, pull);
    if (!(known > 1e-6))
        return;
    double doubt = (form(&system->noise, direction, unused) + SUPPORT) / known;
    double lost = MIN(doubt * doubt, 1) / known, slope = 0;
    for (int i = 0; i < 3; i++)
        slope += direction[i] * system->gradient[i];
    for (int i = 0; i < 3; i++) {
        system->gradient[i] -= lost * pull[i] * slope;
        for (int j = 0; j < 3; j++)
            system->hessian.at[i][j] -= lost * pull[i] * pull[j];
    }
}

INLINE double length_of(const double step[3])
{
    return sqrt(step[0] * step[0] + step[1] * step[1] + LEVER * LEVER * step[2] * step[2]);
}

Alignment align(Pairs pairs, Pairing *pair, void *context, Matrix prior, double fine)
{
    Alignment result = {0};
    double *step = result.step, scale = COARSE_SCALE / FINE_SCALE * fine, moved = INFINITY;
    for (int round = 0; round < ALIGN_STEPS; round++, scale = MAX(scale / 2, fine)) {
        if (moved > REPAIR_AFTER)
            pair(context, step, pairs), moved = 0;
        System system = linearize(pairs, step, scale);
        double(*h)[3] = system.hessian.at, half = (h[0][0] - h[1][1]) / 2;
        double root = sqrt(half * half + h[0][1] * h[0][1]) + 1e-12;
        double x = half > 0 ? -h[0][1] : half - root, y = half > 0 ? half + root : h[0][1];
        double length = sqrt(x * x + y * y);
        discount(&system, (double[]){x / length, y / length, 0});
        discount(&system, (double[]){-y / length, x / length, 0});
        discount(&system, (double[]){0, 0, 1});
        double pull[3], change[3], trust = 1 / (1 + form(&prior, step, pull) / PRIOR_TAIL);
        Matrix total;
        for (int i = 0; i < 3; i++) {
            pull[i] = -trust * pull[i] - system.gradient[i] / (POINT_SIGMA * POINT_SIGMA);
            for (int j = 0; j < 3; j++) {
                result.information.at[i][j] = h[i][j] / (POINT_SIGMA * POINT_SIGMA);
                total.at[i][j] = result.information.at[i][j] + trust * prior.at[i][j];
            }
        }
        result.covariance = inverse(total);
        form(&result.covariance, pull, change);
        if (!((length = length_of(change)) < 1e3))
            break;
        for (int i = 0; i < 3; i++)
            step[i] += change[i];
        moved += length;
        if (scale <= fine && length < SETTLED)
            break;
    }
    return result;
}
