/* A lattice of fulcrums over x, y and heading; `reference.lattice` describes it. */
#pragma once

#include "binding.h"

typedef struct {
    double low[3], step[3];
    int32_t shape[3];
} Lattice;

/* Take the next argument. As in a kernel, NULL means that an error is raised. */
static inline void *take_lattice(Call *call, Lattice *lattice)
{
    FIELDS(lattice, 3);
    REALS(low, 3);
    REALS(step, 3);
    REALS(shape, 3);
    for (int axis = 0; axis < 3; axis++) {
        REQUIRE(shape[axis] >= 2 && shape[axis] <= (axis < 2 ? MAX_LATTICE_SIDE : MAX_HEADINGS),
                "the lattice has too few or too many fulcrums");
        lattice->low[axis] = low[axis], lattice->step[axis] = step[axis];
        lattice->shape[axis] = (int32_t)shape[axis];
    }
    return lattice;
}

#define LATTICE(name) Lattice name; if (!take_lattice(call, &name)) return NULL
#define SHAPE_OF(lattice) lattice.shape[0], lattice.shape[1], lattice.shape[2]
