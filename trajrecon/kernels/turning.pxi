# How a body is turned: steadily about z, or as the tables of `world.orientation.true_earth` say.


cdef inline Py_ssize_t index_of_day(const double[::1] days, double day) noexcept nogil:
    """Of the last that is no later, or else of the first."""
    cdef Py_ssize_t low = 0, high = days.shape[0], middle
    while high - low > 1:
        middle = (low + high) // 2
        if days[middle] <= day:
            low = middle
        else:
            high = middle
    return low


cdef inline Vector apply_transposed(const double* m, Vector v) noexcept nogil:
    return plus(plus(scaled(v.x, vector(m)), v.y, vector(m + 3)), v.z, vector(m + 6))


@cython.final
cdef class Turning:
    """inertial_from_fixed = S Rz(rate t) W. `nodes` is S and W through each day: (days, nodes, 2, 3, 3)."""

    cdef const double[::1] days
    cdef const double[:, :, :, :, ::1] nodes
    cdef double rate
    cdef bint is_steady

    def __init__(self, rate, days=None, nodes=None):
        """With no days, S and W are the identity."""
        self.rate, self.is_steady = rate, days is None
        if days is not None:
            if not len(days) or np.shape(nodes)[0] != len(days) or np.shape(nodes)[2:] != (2, 3, 3):
                raise ValueError(f"expected two matrices at each node of {len(days)} days, not {np.shape(nodes)}")
            self.days, self.nodes = days, nodes

    def at(self, const double[::1] time):
        """inertial_from_fixed (k, 3, 3), and the axis of spin (k, 3)."""
        results = np.empty((time.shape[0], 3, 3)), np.empty((time.shape[0], 3))
        cdef double[:, :, ::1] matrices = results[0]
        cdef double[:, ::1] axes = results[1]
        cdef Py_ssize_t k
        with nogil:
            for k in range(time.shape[0]):
                store(&axes[k, 0], self.fill(&matrices[k, 0, 0], time[k]))
        return results

    cdef Vector fill(self, double* m, double time) noexcept nogil:
        """Sets m to inertial_from_fixed, and returns the axis of spin. Outside their days, S and W are held."""
        cdef double c = cos(self.rate * time), s = sin(self.rate * time)
        if self.is_steady:
            m[0], m[1], m[2], m[3], m[4], m[5], m[6], m[7], m[8] = c, -s, 0, s, c, 0, 0, 0, 1
            return Vector(0, 0, 1)
        cdef Py_ssize_t day = index_of_day(self.days, floor(time / 86400)), spans = self.nodes.shape[1] - 1, node, i
        cdef double u = (time / 86400 - self.days[day]) * spans
        u = min(u, <double>spans) if u > 0 else 0
        node = min(<Py_ssize_t>u, spans - 1)
        cdef const double* before = &self.nodes[day, node, 0, 0, 0]
        cdef double[18] both
        for i in range(18):
            both[i] = before[i] + (u - node) * (before[18 + i] - before[i])
        cdef Vector row
        for i in range(3):
            row = vector(both + 3 * i)
            store(m + 3 * i, apply_transposed(both + 9, Vector(c * row.x + s * row.y, c * row.y - s * row.x, row.z)))
        return Vector(both[2], both[5], both[8])
