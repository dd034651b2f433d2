"""The loops in which nearly all the time goes, in their plain form, for Python and numba.

`unrolled` is the same for viper, where no value may leave 32 bits.
"""

from phonokit_device.kernels.viper import micropython, ptr8, ptr16, ptr32


@micropython.viper
def correlate(x: ptr32, taps: ptr16, out: ptr32, p: ptr32) -> None:
    """Dot products of windows of x with rows of taps, for every window that starts before `limit`.

    p: window's start, row, values written (these three are updated), limit, length, step, row step, rows, carry.
    After each product the start moves by `step`, and by `carry` too when the row wraps. Samples are int16. Taps are
    stored plus 2^15, and each row's magnitudes sum to less than 2^16.
    """
    start = p[0]
    row = p[1]
    written = p[2]
    length = p[4]
    while start < p[3]:
        total = 0
        first = row * length
        k = 0
        while k < length:
            total += x[start + k] * (taps[first + k] - 32768)
            k += 1
        out[written] = total
        written += 1
        start += p[5]
        row += p[6]
        if row >= p[7]:
            row -= p[7]
            start += p[8]
    p[0] = start
    p[1] = row
    p[2] = written


@micropython.viper
def multiply_pairs(x: ptr32, packed: ptr8, out: ptr32, p: ptr32) -> None:
    """Each row of X words against each row of weights, which is unpacked behind the rows of x.

    p: rows, outputs, words in a row.

    Only bits 16-31 of a product are kept, so it makes no difference whether it wraps at 32 bits.
    """
    length = p[2]
    output = 0
    while output < p[1]:
        k = 0
        while k < length:
            at = 2 * (output * length + k) - (k & 1)
            x[p[0] * length + k] = packed[at] + (packed[at + 2] << 16) - 0x800080
            k += 1
        row = 0
        while row < p[0]:
            total = 0
            k = 0
            while k < length:
                product = (x[row * length + k] * x[p[0] * length + k] + 32768) >> 16
                total += ((product + 32768) & 65535) - 32768
                k += 1
            out[row * p[1] + output] = total
            row += 1
        output += 1


@micropython.viper
def pair_inputs(data: ptr8, out: ptr32, p: ptr32) -> None:
    """Gather each row's taps as X words. p: rows, taps, width, words in a row, first byte, row step, tap step.

    An odd width reads one byte too many, which meets a zero weight. Streams end in a spare byte for that.
    """
    row = 0
    while row < p[0]:
        word = row * p[3]
        tap = 0
        while tap < p[1]:
            at = p[4] + row * p[5] + tap * p[6]
            end = at + p[2]
            while at < end:
                out[word] = data[at] + (data[at + 1] << 16) - 0x800080
                word += 1
                at += 2
            tap += 1
        row += 1


@micropython.viper
def requantise(sums: ptr32, scales: ptr32, out: ptr8, p: ptr32) -> None:
    """Add the bias, rescale as gemmlowp does, add the zero point, clamp, and store.

    p: count, channels, zero, lowest, highest (these three plus 128), first byte. `scale_words` describes `scales`.
    """
    i = 0
    while i < p[0]:
        at = 5 * (i % p[1])
        value = (sums[i] + scales[at]) * scales[at + 1]
        value = (value * (scales[at + 2] * 65536 + scales[at + 3]) + (1 << 30)) >> 31
        if scales[at + 4]:
            value = (((value + (value >> 31)) >> (scales[at + 4] - 1)) + 1) >> 1
        out[p[5] + i] = min(max(value + p[2], p[3]), p[4])
        i += 1


@micropython.viper
def adapt(w: ptr32, v: ptr32, p: ptr32, at: int) -> None:
    """NLMS: update the weights with the noise from `at` on, then filter the noise from one later.

    p: taps, the step's mantissa, its shift, and the estimate, which is written.
    """
    total = 0
    i = 0
    while i < p[0]:
        w[i] = w[i] + ((v[at + i] * p[1] + (1 << (p[2] - 1))) >> p[2])
        total += ((w[i] >> 14) * v[at + i + 1] + 512) >> 10
        i += 1
    p[3] = total


@micropython.viper
def leak(w: ptr32, p: ptr32) -> None:
    """NLMS: limit the weights, and take their leakage. p: as for `adapt`, then the leak and its shift."""
    i = 0
    while i < p[0]:
        weight = min(max(w[i], -(1 << 29)), 1 << 29)
        w[i] = weight - (((weight >> 14) * p[4] + ((1 << p[5]) >> 1)) >> p[5])
        i += 1
