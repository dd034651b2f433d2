// The device's convolution and FIR loops in plain C. They are here only to be measured against.

#include <stdint.h>

struct layer {
    int32_t out, count, channels, zero, lowest, highest, rows, taps, width, first, row_step, tap_step, length;
    struct {
        int32_t bias, multiplier, shift;
    } scales[];
};

struct windows {
    int32_t start, row, written, limit, length, step, row_step, rows, carry;
};

#ifdef CONVOLVE
// The streams are signed here. The zero point and the limits are stored plus 128.
void convolve(int8_t *restrict streams, const int8_t *restrict weights, void *unused, const struct layer *restrict p) {
    int8_t *out = streams + p->out;
    for (int row = 0; row < p->rows; row++) {
        const int8_t *w = weights;
        for (int channel = 0; channel < p->channels; channel++) {
            int32_t sum = p->scales[channel].bias, shift = p->scales[channel].shift;
            for (int tap = 0; tap < p->taps; tap++) {
                const int8_t *x = streams + p->first + row * p->row_step + tap * p->tap_step;
                for (int i = 0; i < p->width; i++) {
                    sum += x[i] * *w++;
                }
            }
            sum = ((int64_t)(shift > 0 ? sum * (1 << shift) : sum) * p->scales[channel].multiplier + (1 << 30)) >> 31;
            if (shift < 0) {
                sum = (((sum + (sum >> 31)) >> (-shift - 1)) + 1) >> 1;
            }
            sum += p->zero;
            *out++ = (sum < p->lowest ? p->lowest : sum > p->highest ? p->highest : sum) - 128;
        }
    }
}
#else
void correlate(const int32_t *restrict x, const int16_t *restrict taps, int32_t *restrict out, struct windows *restrict p) {
    while (p->start < p->limit) {
        int32_t sum = 0;
        for (int k = 0; k < p->length; k++) {
            sum += x[p->start + k] * taps[p->row * p->length + k];
        }
        out[p->written++] = sum;
        p->start += p->step;
        p->row += p->row_step;
        if (p->row >= p->rows) {
            p->row -= p->rows;
            p->start += p->carry;
        }
    }
}
#endif
