# Gravitation in inertial axes: zonal terms, spherical harmonics and third bodies. `world.gravity` describes the
# harmonics' tables, and `world.third_bodies` the ephemeris.


cdef inline double dot(Vector a, Vector b) noexcept nogil:
    return a.x * b.x + a.y * b.y + a.z * b.z


cdef inline void add_outer(double* m, double s, Vector a, Vector b) noexcept nogil:
    """m += s a b'"""
    store(m, plus(vector(m), s * a.x, b))
    store(m + 3, plus(vector(m + 3), s * a.y, b))
    store(m + 6, plus(vector(m + 6), s * a.z, b))


cdef inline void add_identity(double* m, double s) noexcept nogil:
    m[0] += s
    m[4] += s
    m[8] += s


@cython.final
cdef class Gravity:
    """Its errors are that of GM, then those of the estimable coefficients. It holds scratch space: one to a thread."""

    cdef const double[::1] field, weights, third_gm, days
    cdef const double[:, :, ::1] recursion
    cdef const double[:, :, :, ::1] attraction, gradient, positions
    cdef const int64_t[:, ::1] entries
    cdef double[:, :, ::1] basis
    cdef Turning turning
    cdef double[9] turn
    cdef Vector axis
    cdef int errors, degrees, orders

    def __init__(
        self, field, Turning turning not None, errors, recursion, attraction, gradient, entries, weights, gm, days,
        positions,
    ):
        self.field, self.turning, self.errors, self.axis = field, turning, errors, Vector(0, 0, 1)
        self.recursion, self.attraction, self.gradient = recursion, attraction, gradient
        self.entries, self.weights = entries, weights
        self.third_gm, self.days, self.positions = gm, days, positions
        self.degrees, self.orders = recursion.shape[:2]
        self.basis = np.zeros(recursion.shape)

    def perturbation(self, const double[::1] time, const double[:, ::1] position, const double[:, ::1] errors):
        """The attraction beyond the zonal field's (k, 3), and its partials (k, errors, 3)."""
        cdef Py_ssize_t k, count = time.shape[0]
        require_shape(position, count, 3)
        require_shape(errors, count, self.errors)
        accelerations, partials = np.empty((count, 3)), np.empty((count, self.errors, 3))
        cdef double[:, ::1] out = accelerations
        cdef double[:, :, ::1] by = partials
        cdef Vector r
        with nogil:
            for k in range(count):
                r = vector(&position[k, 0])
                store(&out[k, 0], self.beyond(
                    time[k], r, gravitation(&self.field[0], r), &errors[k, 0], &by[k, 0, 0], NULL
                ))
        return accelerations, partials

    cdef Vector whole(
        self, double time, Vector r, const double* errors, double* by_error, double* by_position
    ) noexcept nogil:
        """The attraction, with its partials by the errors and, unless that is NULL, by the position."""
        cdef Vector zonal = gravitation(&self.field[0], r)
        if by_position and self.turning.is_steady:
            gravity_gradient(by_position, &self.field[0], r)
        return plus(zonal, 1, self.beyond(time, r, zonal, errors, by_error, by_position))

    cdef Vector beyond(
        self, double time, Vector r, Vector zonal, const double* errors, double* by_error, double* by_position
    ) noexcept nogil:
        """What must be added to the zonal attraction about z. In a steady turn `by_position` has its gradient.

        Leaves in `self` the axis of spin; and inertial_from_fixed, unless a zonal field turns steadily.
        """
        cdef double excess = errors[0] / self.field[0]
        cdef Vector pull = Vector(0, 0, 0)
        cdef int i
        if self.degrees or not self.turning.is_steady:
            self.axis = self.turning.fill(self.turn, time)
        if not self.turning.is_steady:
            pull = plus(self.tilted_zonal(r, by_position), -1, zonal)
        if self.degrees:
            pull = plus(pull, 1, self.harmonics(r, errors + 1, by_error + 3, by_position))
        store(by_error, scaled(1 / self.field[0], plus(zonal, 1, pull)))
        if excess != 0:
            pull = plus(pull, errors[0], vector(by_error))
            for i in range(3, 3 * self.errors):
                by_error[i] *= 1 + excess
            if by_position:
                for i in range(9):
                    by_position[i] *= 1 + excess
        if self.third_gm.shape[0]:
            pull = plus(pull, 1, self.tides(time, r, by_position))
        return pull

    cdef Vector tilted_zonal(self, Vector r, double* by_position) noexcept nogil:
        """The zonal attraction about the fixed pole. Sets `by_position` to its gradient, unless that is NULL."""
        cdef Vector fixed = apply_transposed(self.turn, r)
        cdef double[9] gradient
        cdef int i
        if by_position:
            gravity_gradient(gradient, &self.field[0], fixed)
            for i in range(3):
                store(by_position + 3 * i, apply(self.turn, apply(gradient, vector(self.turn + 3 * i))))
        return apply(self.turn, gravitation(&self.field[0], fixed))

    cdef void fill_basis(self, Vector r) noexcept nogil:
        cdef double inverse = self.field[1] / square(r), shrink = self.field[1] * inverse
        cdef Vector u = scaled(inverse, r)
        cdef double* row
        cdef const double* last
        cdef const double* before
        cdef const double* factor
        cdef double a, b
        cdef int n, m
        self.basis[0, 0, 0] = sqrt(shrink)
        for n in range(1, self.degrees):
            row, last, before = &self.basis[n, 0, 0], &self.basis[n - 1, 0, 0], &self.basis[max(n - 2, 0), 0, 0]
            factor = &self.recursion[n, 0, 0]
            for m in range(min(n, self.orders)):
                a, b = factor[2 * m] * u.z, factor[2 * m + 1] * shrink
                row[2 * m], row[2 * m + 1] = (
                    a * last[2 * m] - b * before[2 * m], a * last[2 * m + 1] - b * before[2 * m + 1]
                )
            if n < self.orders:
                a, b = factor[2 * n] * last[2 * n - 2], factor[2 * n] * last[2 * n - 1]
                row[2 * n], row[2 * n + 1] = u.x * a - u.y * b, u.x * b + u.y * a

    cdef Vector harmonics(self, Vector r, const double* errors, double* by_error, double* by_position) noexcept nogil:
        cdef const double* m = self.turn
        cdef double term
        cdef double unit = self.field[0] / (self.field[1] * self.field[1])
        cdef double[9] out
        cdef Vector pull = Vector(0, 0, 0), upper = pull, lower = pull
        cdef const double* row
        cdef const double* weight
        cdef Py_ssize_t n, i, source, output
        self.fill_basis(apply_transposed(m, r))
        for n in range(self.degrees - 1, 0, -1):
            row, weight = &self.basis[n, 0, 0], &self.attraction[n, 0, 0, 0]
            for i in range(2 * min(n + 1, self.orders)):
                pull = plus(pull, row[i], vector(weight + 3 * i))
            if by_position:
                weight = &self.gradient[n, 0, 0, 0]
                for i in range(2 * min(n + 1, self.orders)):
                    upper = plus(upper, row[i], vector(weight + 6 * i))
                    lower = plus(lower, row[i], vector(weight + 6 * i + 3))
        store(out, pull)
        store(out + 3, upper)
        store(out + 6, lower)

        memset(by_error, 0, 3 * (self.errors - 1) * sizeof(double))
        row = &self.basis[0, 0, 0]
        for i in range(self.weights.shape[0]):
            source, output = self.entries[i, 0], self.entries[i, 1]
            term = self.weights[i] * row[self.entries[i, 2]]
            out[output] += errors[source] * term
            if output < 3:
                by_error[3 * source + output] += term
        for i in range(self.errors - 1):
            store(by_error + 3 * i, apply(m, scaled(unit, vector(by_error + 3 * i))))

        if by_position:
            term = unit / self.field[1]
            add_outer(by_position, term, Vector(m[0], m[3], m[6]), apply(m, Vector(out[3], out[4], out[5])))
            add_outer(by_position, term, Vector(m[1], m[4], m[7]), apply(m, Vector(out[4], out[6], out[7])))
            add_outer(by_position, term, Vector(m[2], m[5], m[8]), apply(m, Vector(out[5], out[7], out[8])))
        return apply(m, scaled(unit, vector(out)))

    cdef Vector place_of(self, Py_ssize_t body, double time) noexcept nogil:
        """Where the Sun or the Moon is. NaN outside the ephemeris."""
        cdef double day = floor(time / 86400), u = (time - 86400 * day) / 3600
        cdef Py_ssize_t row = index_of_day(self.days, day), hour, node
        if self.days.shape[0] == 0 or self.days[row] != day:
            return Vector(NAN, NAN, NAN)
        hour = min(<Py_ssize_t>u, 23)
        u -= hour
        cdef double[4] lagrange = [
            -u * (u - 1) * (u - 2) / 6, (u * u - 1) * (u - 2) / 2, -u * (u + 1) * (u - 2) / 2, u * (u * u - 1) / 6
        ]
        cdef Vector place = Vector(0, 0, 0)
        for node in range(4):
            place = plus(place, lagrange[node], vector(&self.positions[row, hour + node, body, 0]))
        return place

    cdef Vector tides(self, double time, Vector r, double* by_position) noexcept nogil:
        """The third bodies' pull on the vehicle, less their pull on the centre."""
        cdef Vector pull = Vector(0, 0, 0), place, sight
        cdef double strength
        cdef Py_ssize_t body
        for body in range(self.third_gm.shape[0]):
            if self.third_gm[body] == 0:
                continue
            place = self.place_of(body, time)
            sight = plus(place, -1, r)
            strength = self.third_gm[body] / (square(sight) * sqrt(square(sight)))
            pull = plus(pull, strength, sight)
            pull = plus(pull, -self.third_gm[body] / (square(place) * sqrt(square(place))), place)
            if by_position:
                add_outer(by_position, 3 * strength / square(sight), sight, sight)
                add_identity(by_position, -strength)
        return pull
