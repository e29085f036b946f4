/* Check a kernel's arguments, and turn them into C values. */
#include "binding.h"

#define MAX_SIDE (1 << 24) /* A float holds every whole number up to this. */

static PyObject *next_argument(Call *call)
{
    if (call->next == call->end && call->outer_next) {
        call->next = call->outer_next, call->end = call->outer_end;
        call->outer_next = NULL;
    }
    if (call->next < call->end)
        return *call->next++;
    return PyErr_Format(PyExc_SystemError, "%s takes more arguments than it declares", call->kernel);
}

static void *refuse(Call *call, PyObject *error, const char *name, const char *needed)
{
    PyErr_Clear();
    return PyErr_Format(error, "%s: `%s` must be %s", call->kernel, name, needed);
}

static bool has_element(const Py_buffer *view, Element element)
{
    const char *format = view->format ? view->format : "B";
    format += *format == '@' || *format == '=' || *format == (PY_LITTLE_ENDIAN ? '<' : '>');
    const char *letters = element.kind == 'f' ? "fd"
                        : element.kind == 'i' ? "bhilq"
                        : element.kind == 'u' ? "BHILQ" : "?";
    return view->itemsize == element.size && *format && !format[1] && strchr(letters, *format);
}

static void *refuse_element(Call *call, const char *name, Element element)
{
    char needed[40] = "an array of bool";
    if (element.kind != 'b')
        snprintf(needed, sizeof needed, "an array of %s%d",
                 element.kind == 'f' ? "float" : element.kind == 'i' ? "int" : "uint",
                 8 * element.size);
    return refuse(call, PyExc_TypeError, name, needed);
}

static PyObject *shape_tuple(const Index *shape, int axes)
{
    PyObject *tuple = PyTuple_New(axes);
    for (int axis = 0; tuple && axis < axes; axis++) {
        PyObject *length = shape[axis] == ANY ? PyUnicode_FromString("any")
                                              : PyLong_FromSsize_t(shape[axis]);
        if (!length || PyTuple_SetItem(tuple, axis, length) < 0)
            Py_CLEAR(tuple);
    }
    return tuple;
}

static void *refuse_shape(Call *call, const char *name, const Py_buffer *view, const Index *shape,
                          int axes)
{
    PyObject *needed = shape_tuple(shape, axes), *found = shape_tuple(view->shape, view->ndim);
    if (needed && found)
        PyErr_Format(PyExc_ValueError, "%s: `%s` must have the shape %R, not %R", call->kernel,
                     name, needed, found);
    Py_XDECREF(needed);
    Py_XDECREF(found);
    return NULL;
}

void *new_scratch(Call *call, Index count, size_t size)
{
    void *block = NULL;
    if (count >= 0 && call->block_count < MAX_HELD)
        block = calloc(MAX(count, 1), size);
    if (!block)
        return PyErr_NoMemory();
    return call->blocks[call->block_count++] = block;
}

static void *view_array(Call *call, PyObject *array, const char *name, Element element,
                        bool writable, Index *shape, int axes)
{
    if (call->view_count == MAX_HELD)
        return PyErr_NoMemory();
    Py_buffer *view = &call->views[call->view_count];
    if (PyObject_GetBuffer(array, view, PyBUF_RECORDS_RO) < 0)
        return refuse_element(call, name, element);
    call->view_count++;
    if (!has_element(view, element))
        return refuse_element(call, name, element);
    bool fits = view->ndim == axes;
    for (int axis = 0; fits && axis < axes; axis++)
        fits = shape[axis] == ANY || shape[axis] == view->shape[axis];
    if (!fits)
        return refuse_shape(call, name, view, shape, axes);
    memcpy(shape, view->shape, axes * sizeof *shape);

    bool plain = view->buf && ((uintptr_t)view->buf & (element.size - 1)) == 0 &&
                 PyBuffer_IsContiguous(view, 'C');
    if (writable && (view->readonly || (view->len && !plain)))
        return refuse(call, PyExc_ValueError, name, "writable, aligned and C-contiguous");
    if (plain)
        return view->buf;
    void *copy = new_scratch(call, view->len, 1);
    return copy && view->len && PyBuffer_ToContiguous(copy, view, view->len, 'C') < 0 ? NULL : copy;
}

void *take_array(Call *call, const char *name, Element element, bool writable, Index *shape,
                 int axes)
{
    PyObject *array = next_argument(call);
    return array ? view_array(call, array, name, element, writable, shape, axes) : NULL;
}

void *new_array(Call *call, const char *name, Element element, bool writable, Index *shape,
                int axes)
{
    static PyObject *numpy;
    if (!numpy && !(numpy = PyImport_ImportModule("numpy")))
        return NULL;
    char type[] = {element.kind, (char)('0' + element.size), 0};
    PyObject *array = PyObject_CallMethod(numpy, "empty", "Ns", shape_tuple(shape, axes), type);
    void *data = array ? view_array(call, array, name, element, writable, shape, axes) : NULL;
    Py_XDECREF(array); /* Its view keeps it. */
    return data;
}

const void *take_grid(Call *call, const char *name, Element element, int32_t *rows,
                      int32_t *columns)
{
    Index shape[] = {ANY, ANY};
    const void *cells = take_array(call, name, element, false, shape, 2);
    if (!cells)
        return NULL;
    if (MIN(shape[0], shape[1]) < 1 || MAX(shape[0], shape[1]) > MAX_SIDE ||
        (int64_t)shape[0] * shape[1] > INT32_MAX)
        return refuse(call, PyExc_ValueError, name, "a grid of 1 to 2^31 cells, at most 2^24 a side");
    *rows = (int32_t)shape[0];
    *columns = (int32_t)shape[1];
    return cells;
}

static bool to_real(PyObject *number, double *value)
{
    *value = PyFloat_AsDouble(number);
    return *value != -1 || !PyErr_Occurred();
}

bool take_real(Call *call, const char *name, double *value)
{
    PyObject *number = next_argument(call);
    return number && (to_real(number, value) || refuse(call, PyExc_TypeError, name, "a number"));
}

bool take_integer(Call *call, const char *name, Index *value)
{
    PyObject *number = next_argument(call);
    if (!number)
        return false;
    *value = PyNumber_AsSsize_t(number, PyExc_OverflowError);
    return *value != -1 || !PyErr_Occurred() || refuse(call, PyExc_TypeError, name, "an integer");
}

bool take_reals(Call *call, const char *name, double *values, Index count)
{
    PyObject *sequence = next_argument(call);
    if (!sequence)
        return false;
    PyObject *tuple = PyTuple_Check(sequence) ? Py_NewRef(sequence) : PySequence_Tuple(sequence);
    bool good = tuple && PyTuple_GET_SIZE(tuple) == count;
    for (Index i = 0; good && i < count; i++)
        good = to_real(PyTuple_GET_ITEM(tuple, i), &values[i]);
    Py_XDECREF(tuple);
    if (good)
        return true;
    char needed[40];
    snprintf(needed, sizeof needed, "%td numbers", count);
    return refuse(call, PyExc_TypeError, name, needed);
}

bool take_fields(Call *call, const char *name, Index count)
{
    PyObject *tuple = next_argument(call);
    if (!tuple)
        return false;
    if (!PyTuple_Check(tuple) || PyTuple_GET_SIZE(tuple) != count) {
        char needed[48];
        snprintf(needed, sizeof needed, "a tuple of %td fields", count);
        return refuse(call, PyExc_TypeError, name, needed);
    }
    call->outer_next = call->next, call->outer_end = call->end;
    call->next = PySequence_Fast_ITEMS(tuple), call->end = call->next + count;
    return true;
}
