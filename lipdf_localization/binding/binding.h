/* Make a C loop callable from Python, with every argument checked. Include this first.
 *
 *     KERNEL(scale_rows, 3)                   // Its name, and its number of arguments.
 *     {
 *         IN(float, rows, ANY, 2);            // Declares `rows` and `rows_shape`.
 *         REAL(factor);
 *         OUT(float, out, rows_shape[0], 2);
 *         UNLOCKED(rows_shape[0], scale_rows(rows, rows_shape[0], factor, out));
 *         Py_RETURN_NONE;                     // Or: return Py_BuildValue("dn", real, index);
 *     }
 *
 * Each macro takes the next argument and declares a variable for it, or raises an error that
 * names it. A kernel enters its package's module by itself, and what it took is let go when it
 * returns. Arrays come through the buffer protocol, so one build serves every NumPy.
 */
#pragma once

#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include "loop.h"

#define ANY PY_SSIZE_T_MIN /* In a shape: any length, zero included. */

/* An array to read. One that is strided or misaligned is copied first. */
#define IN(type, name, ...) TAKE_ARRAY(const type, name, take_array, false, __VA_ARGS__)

/* An array to change in place. It must be writable and C-contiguous. */
#define OUT(type, name, ...) TAKE_ARRAY(type, name, take_array, true, __VA_ARGS__)

/* A Grid8, Grid16, Grid32 or GridFloat to read. */
#define GRID(type, name)                                                                    \
    type name;                                                                              \
    if (!(name.cells = take_grid(call, #name, ELEMENT(name.cells), &name.rows, &name.columns))) \
        return NULL

/* A double, an Index, and a sequence such as a tuple as an array of doubles. */
#define REAL(name) double name; if (!take_real(call, #name, &name)) return NULL
#define INTEGER(name) Index name; if (!take_integer(call, #name, &name)) return NULL
#define REALS(name, count) double name[count]; if (!take_reals(call, #name, name, count)) return NULL

/* A tuple, named or not, whose items the following macros take in turn. */
#define FIELDS(name, count) if (!take_fields(call, #name, count)) return NULL

/* These two take no argument. SCRATCH is zeroed memory that lasts for the call. RESULT is a new,
 * uninitialized NumPy array: return it by Py_BuildValue("O", name##_array). */
#define SCRATCH(type, name, count) \
    type *name = new_scratch(call, (count), sizeof(type)); if (!name) return NULL
#define RESULT(type, name, ...)                                      \
    TAKE_ARRAY(type, name, new_array, true, __VA_ARGS__);            \
    PyObject *name##_array = call->views[call->view_count - 1].obj

/* Raise ValueError unless a condition holds. */
#define REQUIRE(condition, message) \
    if (!(condition)) return PyErr_Format(PyExc_ValueError, "%s: %s", call->kernel, message)

/* Run a statement, without the interpreter lock if its work, in steps of about a nanosecond, is
 * long. Getting the lock back from a busy thread takes longer than a short loop. */
#define LONG_WORK 100000
#define UNLOCKED(work, ...)                                                                 \
    do {                                                                                    \
        PyThreadState *thread = (double)(work) >= LONG_WORK ? PyEval_SaveThread() : NULL;   \
        __VA_ARGS__;                                                                        \
        if (thread)                                                                         \
            PyEval_RestoreThread(thread);                                                   \
    } while (0)

#define KERNEL(name, arity)                                                                 \
    static PyObject *bind_##name(Call *call);                                               \
    static PyObject *call_##name(PyObject *module, PyObject *const *given, Py_ssize_t count) \
    {                                                                                       \
        (void)module;                                                                       \
        return run_kernel(#name, bind_##name, arity, given, count);                         \
    }                                                                                       \
    __attribute__((constructor)) static void enlist_##name(void)                            \
    {                                                                                       \
        static Kernel kernel = {                                                            \
            {{#name, (PyCFunction)(void (*)(void))call_##name, METH_FASTCALL,               \
              "See `reference." #name "`."}, {0}}, NULL};                                   \
        enlist_kernel(&kernel);                                                             \
    }                                                                                       \
    static PyObject *bind_##name(Call *call)

/* The rest serves the macros above. */

#define MAX_HELD 32

typedef struct {
    const char *kernel;
    PyObject *const *next, *const *end;
    PyObject *const *outer_next, *const *outer_end; /* Where to go on after a tuple's fields. */
    int view_count, block_count;
    Py_buffer views[MAX_HELD];
    void *blocks[MAX_HELD];
} Call;

typedef struct Kernel {
    PyMethodDef methods[2];
    struct Kernel *next;
} Kernel;

/* An element type, by NumPy's letter for its kind and by its size. */
typedef struct { char kind; int size; } Element;

#define ELEMENT(pointer)                                                                    \
    ((Element){_Generic(*(pointer), float: 'f', double: 'f', bool: 'b', int8_t: 'i',        \
                        int16_t: 'i', int32_t: 'i', int64_t: 'i', uint8_t: 'u',             \
                        uint16_t: 'u', uint32_t: 'u', uint64_t: 'u'),                       \
               sizeof *(pointer)})

#define TAKE_ARRAY(type, name, function, writable, ...)                                     \
    Index name##_shape[] = {__VA_ARGS__};                                                   \
    type *name = function(call, #name, ELEMENT((type *)0), writable, name##_shape,          \
                          sizeof name##_shape / sizeof(Index));                             \
    if (!name) return NULL

void enlist_kernel(Kernel *kernel);
PyObject *run_kernel(const char *name, PyObject *(*bind)(Call *), Index arity,
                     PyObject *const *given, Index count);
void *take_array(Call *call, const char *name, Element element, bool writable, Index *shape,
                 int axes);
void *new_array(Call *call, const char *name, Element element, bool writable, Index *shape,
                int axes);
const void *take_grid(Call *call, const char *name, Element element, int32_t *rows,
                      int32_t *columns);
bool take_real(Call *call, const char *name, double *value);
bool take_integer(Call *call, const char *name, Index *value);
bool take_reals(Call *call, const char *name, double *values, Index count);
bool take_fields(Call *call, const char *name, Index count);
void *new_scratch(Call *call, Index count, size_t size);
