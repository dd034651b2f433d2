// Debian's libgcc for the lx106 leaves multiplication and division to the ESP8266's ROM, which is not here.

#include <stdbool.h>
#include <stdint.h>

static uint64_t divide(uint64_t dividend, uint64_t divisor, bool wants_remainder) {
    uint64_t quotient = 0, bit = 1;
    while (divisor && divisor < dividend && !(divisor >> 63)) {
        divisor <<= 1;
        bit <<= 1;
    }
    for (; bit; divisor >>= 1, bit >>= 1) {
        if (dividend >= divisor) {
            dividend -= divisor;
            quotient |= bit;
        }
    }
    return wants_remainder ? dividend : quotient;
}

static uint64_t magnitude(int64_t value) {
    return value < 0 ? -(uint64_t)value : (uint64_t)value;
}

uint64_t __muldi3(uint64_t a, uint64_t b) {
    uint64_t product = 0;
    for (; b; b >>= 1, a <<= 1) {
        if (b & 1) {
            product += a;
        }
    }
    return product;
}

int64_t __divdi3(int64_t a, int64_t b) {
    uint64_t quotient = divide(magnitude(a), magnitude(b), false);
    return (a ^ b) < 0 ? -quotient : quotient;
}

uint64_t __umulsidi3(unsigned a, unsigned b) { return __muldi3(a, b); }
uint64_t __udivdi3(uint64_t a, uint64_t b) { return divide(a, b, false); }
uint64_t __umoddi3(uint64_t a, uint64_t b) { return divide(a, b, true); }
unsigned __udivsi3(unsigned a, unsigned b) { return divide(a, b, false); }
unsigned __umodsi3(unsigned a, unsigned b) { return divide(a, b, true); }
int __divsi3(int a, int b) { return __divdi3(a, b); }
