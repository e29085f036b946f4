/* The extension module `_loops`: every KERNEL of one package. */
#include "binding.h"

static Kernel *kernels;

void enlist_kernel(Kernel *kernel)
{
    kernel->next = kernels;
    kernels = kernel;
}

PyObject *run_kernel(const char *name, PyObject *(*bind)(Call *), Index arity,
                     PyObject *const *given, Index count)
{
    if (count != arity)
        return PyErr_Format(PyExc_TypeError, "%s takes %zd arguments, not %zd", name, arity, count);
    Call call; /* Not zeroed: that would take as long as a short loop. */
    call.kernel = name;
    call.next = given;
    call.end = given + count;
    call.outer_next = call.outer_end = NULL;
    call.view_count = call.block_count = 0;
    PyObject *result = bind(&call);
    while (call.view_count)
        PyBuffer_Release(&call.views[--call.view_count]);
    while (call.block_count)
        free(call.blocks[--call.block_count]);
    return result;
}

PyMODINIT_FUNC PyInit__loops(void)
{
    static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_loops", .m_size = -1};
    PyObject *module = PyModule_Create(&definition);
    for (Kernel *kernel = kernels; module && kernel; kernel = kernel->next)
        if (PyModule_AddFunctions(module, kernel->methods) < 0)
            Py_CLEAR(module);
    /* `backend` compares this with the sources, so that a stale build is never run. */
    if (module && PyModule_AddObject(module, "_fingerprint", PyLong_FromSize_t(FINGERPRINT)) < 0)
        Py_CLEAR(module);
    return module;
}
