"""Rows of plain decimal numbers, read and written.

NumPy's parser and Python's formatting would take a quarter of a whole run on a ten-minute flight. These give the
same bits and the same digits. The parser declines anything but the plainest text.
"""

from cpython.mem cimport PyMem_Free
from libc.math cimport fabs, isnan
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy, strlen


cdef extern from "Python.h":
    double PyOS_string_to_double(const char* text, char** end, void* overflow) except? -1
    char* PyOS_double_to_string(double value, char code, int precision, int flags, int* kind) except NULL

cdef enum:
    DIGITS = 15
    WIDEST = 23  # a sign, the digits, a point, e-308 and a delimiter


cdef double[23] POWERS
POWERS[:] = [float(f"1e{power}") for power in range(23)]


cdef inline bint is_digit(char c) noexcept nogil:
    return c'0' <= c <= c'9'


def parse(bytes text, char delimiter, double[:, ::1] columns):
    """Fill `columns` (cells, rows) from lines that each end in a line feed. False if the text is anything else."""
    cdef const char* p = text
    cdef const char* end = p + len(text)
    cdef const char* start
    cdef char* unused
    cdef Py_ssize_t row, cell, digits, exponent, written, last = columns.shape[0] - 1
    cdef uint64_t mantissa
    cdef bint negative, downwards
    cdef double value
    for row in range(columns.shape[1]):
        for cell in range(last + 1):
            start, negative = p, p[0] == c'-'
            p += negative
            mantissa = digits = exponent = 0
            while is_digit(p[0]):
                mantissa, digits = 10 * mantissa + (p[0] - c'0'), digits + 1
                p += 1
            if p[0] == c'.':
                p += 1
                while is_digit(p[0]):
                    mantissa, digits, exponent = 10 * mantissa + (p[0] - c'0'), digits + 1, exponent - 1
                    p += 1
            if digits == 0:
                return False
            if p[0] == c'e' or p[0] == c'E':
                downwards = p[1] == c'-'
                p += 1 + (downwards or p[1] == c'+')
                if not is_digit(p[0]):
                    return False
                written = 0
                while is_digit(p[0]) and written < 1000:
                    written = 10 * written + (p[0] - c'0')
                    p += 1
                exponent += -written if downwards else written
            if p[0] != (c'\n' if cell == last else delimiter):
                return False
            p += 1
            # An integer below 2^53 and a power of ten up to 22 are both exact, so one operation rounds correctly.
            if digits <= 19 and mantissa >> 53 == 0 and -22 <= exponent <= 22:
                value = mantissa / POWERS[-exponent] if exponent < 0 else mantissa * POWERS[exponent]
                columns[cell, row] = -value if negative else value
            else:
                columns[cell, row] = PyOS_string_to_double(start, &unused, NULL)
    return p == end


cdef inline double upper_half(double x) noexcept nogil:
    cdef double spread = 134217729.0 * x
    return spread - (spread - x)


cdef inline double rounding_error(double a, double b) noexcept nogil:
    """What the product a b loses, exactly (Dekker)."""
    cdef double high_a = upper_half(a), high_b = upper_half(b), low_a = a - high_a, low_b = b - high_b
    return high_a * high_b - a * b + high_a * low_b + low_a * high_b + low_a * low_b


cdef char* write(char* p, double value) except NULL:
    """As %.15g. Returns where the text ends."""
    cdef double size = fabs(value), beyond_half = 0
    cdef int shift = 0, count = DIGITS, exponent, point, i
    cdef int64_t mantissa = 0
    cdef char digits[DIGITS]
    cdef char* text
    if 2e-8 < size < 9e14:
        while size * POWERS[shift] < 1e14:
            shift += 1
        mantissa = <int64_t>(size * POWERS[shift])
        beyond_half = size * POWERS[shift] - mantissa - 0.5 + rounding_error(size, POWERS[shift])
        mantissa += beyond_half > 0
    if beyond_half == 0 or mantissa >= 1e15:  # out of range, a tie, or carried into another digit
        text = PyOS_double_to_string(value, c'g', DIGITS, 0, NULL)
        count = strlen(text)
        memcpy(p, text, count)
        PyMem_Free(text)
        return p + count

    for i in range(DIGITS - 1, -1, -1):
        digits[i], mantissa = c'0' + mantissa % 10, mantissa // 10
    while digits[count - 1] == c'0':
        count -= 1
    exponent = DIGITS - 1 - shift
    point = exponent if exponent >= -4 else 0  # the digit that it follows
    p[0] = c'-'
    p += value < 0
    for i in range(min(point, 0), max(count, point + 1)):
        if i == point + 1:
            p[0] = c'.'
            p += 1
        p[0] = digits[i] if i >= 0 else c'0'
        p += 1
    if exponent < -4:
        p[0], p[1], p[2], p[3] = c'e', c'-', c'0', c'0' - exponent
        p += 4
    return p


def format_rows(const double[:, ::1] rows):
    """Lines of cells between commas, with 15 significant digits, and a blank for NaN."""
    cdef bytearray room = bytearray(rows.shape[0] * rows.shape[1] * WIDEST)
    cdef char* start = room
    cdef char* p = start
    cdef Py_ssize_t row, cell
    for row in range(rows.shape[0]):
        for cell in range(rows.shape[1]):
            if not isnan(rows[row, cell]):
                p = write(p, rows[row, cell])
            p[0] = c',' if cell + 1 < rows.shape[1] else c'\n'
            p += 1
    return start[: p - start].decode("ascii")
