# An IMU's record, read at any time.


cdef struct Record:
    const double* time  # the count + 1 ends of the intervals
    const double* signal  # six channels: at each end, or the mean over each interval
    const double* guide  # the same without its noise, from which the partials are taken
    const double* extra_noise  # six spectral densities for each interval, or NULL
    const double* noise
    const double* field
    Py_ssize_t count
    bint sampled


cdef Record record_of(const double[::1] time, const double[:, ::1] signal, const double[::1] field):
    cdef Py_ssize_t count = time.shape[0] - 1
    return Record(&time[0], &signal[0, 0], &signal[0, 0], NULL, NULL, &field[0], count, signal.shape[0] > count)


cdef inline Py_ssize_t interval_at(const Record* record, double t) noexcept nogil:
    """The interval that holds t: -1 before the record, and `count` after it."""
    cdef Py_ssize_t low = -1, high = record.count + 1, middle
    while high - low > 1:
        middle = (low + high) // 2
        if record.time[middle] <= t:
            low = middle
        else:
            high = middle
    return low


cdef inline void read(
    const Record* record, const double* signal, Py_ssize_t i, double t, double* value, double* slope
) noexcept nogil:
    """The signal at time t of interval i. Outside the record, the nearest reading is held."""
    cdef const double* time = record.time
    cdef Py_ssize_t c, before = i, after = i + 1
    cdef double per_second = 0, lapse = 0
    if i < 0 or i >= record.count:
        i = before = after = 0 if i < 0 else record.count - 1 + record.sampled
    elif record.sampled:
        per_second, lapse = 1 / (time[i + 1] - time[i]), t - time[i]
    else:
        before, after = max(i - 1, 0), min(i + 1, record.count - 1)
        lapse = t - (time[i] + time[i + 1]) / 2
        if after > before:
            per_second = 2 / (time[after] + time[after + 1] - time[before] - time[before + 1])
    for c in range(6):
        slope[c] = (signal[6 * after + c] - signal[6 * before + c]) * per_second
        value[c] = signal[6 * i + c] + slope[c] * lapse
