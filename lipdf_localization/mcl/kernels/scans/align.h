/* Align points with lines by robust Gauss-Newton steps; see reference/align.py. */
#pragma once

#include "shapes.h"

typedef struct { double at[3][3]; } Matrix;

/* Each point, and its partner: the line n . p = offset in the frame of the first guess. `tilt` is
 * the squared sine between the two normals. A point without a partner has a zero normal. */
typedef struct { float *x, *y, *nx, *ny, *offset, *tilt, *weight, *residual; Index count; } Pairs;
#define PAIR_FLOATS 8

/* The correction to the guess, the points' information about it, and the inverse of that plus
 * the prior's. */
typedef struct { double step[3]; Matrix information, covariance; } Alignment;

/* Give the points their partners as they lie after `step`. */
typedef void Pairing(void *context, const double step[3], Pairs pairs);

Pairs pairs_of(const Point *points, Index count, float *scratch);
Alignment align(Pairs pairs, Pairing *pair, void *context, Matrix prior, double fine);
Matrix inverse(Matrix matrix);
Matrix sandwich(Matrix outer, Matrix inner);
