# The variational equations of strapdown flight, and the noise that it gathers.

cdef enum:
    COLUMNS = 36  # 9 states and 27 errors


cdef struct Variation:
    double matrix[9][COLUMNS]
    double noise[2][9]
    const int64_t* errors  # for each error column: triad, sensing axis, and its place in `sensed`
    Py_ssize_t error_count


cdef struct Pool:
    double h, turned
    double attitude[9]  # these three are integrals over the steps
    Vector rate, force, gained


cdef inline Vector squares(Vector v) noexcept nogil:
    return Vector(v.x * v.x, v.y * v.y, v.z * v.z)


cdef cloned vary(
    Variation* variation,
    double h,
    const double* attitude,
    const double* calibration,
    const double* gradient,
    Vector rate,
    Vector force,
    Vector gained,
) noexcept nogil:
    """One step of the variational equations, with everything taken at the middle of the step."""
    cdef Py_ssize_t j, triad, columns = 9 + variation.error_count
    cdef double drive[6][COLUMNS]
    cdef double sensed[2][10]  # for each triad: its own input, one, the force, and the force squared
    cdef Vector axes[2][3]
    cdef Vector r, v, angle, twist, push
    cdef const double* inverse
    cdef double size
    memset(drive, 0, sizeof(drive))
    store(sensed[0], rate)
    store(sensed[1], force)
    store(sensed[0] + 4, force)
    store(sensed[0] + 7, squares(force))
    for triad in range(2):
        sensed[triad][3] = 1
        inverse = calibration + 12 * triad + 3
        for j in range(3):
            axes[triad][j] = apply(attitude, Vector(inverse[j], inverse[3 + j], inverse[6 + j]))
    for j in range(variation.error_count):
        triad = variation.errors[3 * j]
        size = -h * sensed[triad][variation.errors[3 * j + 2]]
        push = scaled(size, axes[triad][variation.errors[3 * j + 1]])
        drive[3 * triad][9 + j], drive[3 * triad + 1][9 + j], drive[3 * triad + 2][9 + j] = push.x, push.y, push.z

    cdef double[9][COLUMNS]* m = &variation.matrix
    cdef double g[9]
    memcpy(g, gradient, sizeof(g))
    for j in range(columns):
        v = Vector(m[0][3][j], m[0][4][j], m[0][5][j])
        r = plus(Vector(m[0][0][j], m[0][1][j], m[0][2][j]), h / 2, v)
        twist = Vector(drive[0][j], drive[1][j], drive[2][j])
        angle = plus(Vector(m[0][6][j], m[0][7][j], m[0][8][j]), 0.5, twist)
        v = plus(plus(v, 1, Vector(drive[3][j], drive[4][j], drive[5][j])), 1, cross(angle, gained))
        v = plus(v, h, apply(g, r))
        r = plus(plus(r, h / 2, v), -h / 12, cross(twist, gained))
        angle = plus(angle, 0.5, twist)
        m[0][0][j], m[0][1][j], m[0][2][j] = r.x, r.y, r.z
        m[0][3][j], m[0][4][j], m[0][5][j] = v.x, v.y, v.z
        m[0][6][j], m[0][7][j], m[0][8][j] = angle.x, angle.y, angle.z


cdef inline void gather_noise(
    Variation* variation, const Record* record, Py_ssize_t i, double h, const double* attitude
) noexcept nogil:
    """Add one step's white noise, turned to inertial axes, to the upper triangles."""
    cdef Py_ssize_t triad, a, b
    cdef Vector density, weighted
    for triad in range(2):
        density = vector(record.noise + 3 * triad)
        if record.extra_noise != NULL and 0 <= i < record.count:
            density = plus(density, 1, vector(record.extra_noise + 6 * i + 3 * triad))
        density = scaled(fabs(h), density)
        for a in range(3):
            weighted = Vector(
                attitude[3 * a] * density.x, attitude[3 * a + 1] * density.y, attitude[3 * a + 2] * density.z
            )
            for b in range(a, 3):
                variation.noise[triad][3 * a + b] += (
                    weighted.x * attitude[3 * b] + weighted.y * attitude[3 * b + 1] + weighted.z * attitude[3 * b + 2]
                )


cdef inline void drain(
    Pool* pool,
    Variation* variation,
    const Record* record,
    Py_ssize_t i,
    const double* calibration,
    const double* gradient,
) noexcept nogil:
    cdef int term
    cdef double mean = 1 / pool.h if pool.h != 0 else 0
    for term in range(9):
        pool.attitude[term] *= mean
    vary(
        variation, pool.h, pool.attitude, calibration, gradient, scaled(mean, pool.rate), scaled(mean, pool.force),
        pool.gained,
    )
    gather_noise(variation, record, i, pool.h, pool.attitude)
    memset(pool, 0, sizeof(Pool))
