// A Node add-on that runs the common Thumb instructions on RAM, flash and ROM, with the Cortex-M0+'s cycle counts.
// It returns before any other instruction or address, and rp2040js's own, much slower core takes that one.

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define INLINE static inline __attribute__((always_inline))
#define RAM_START 0x20000000u
#define RAM_BYTES 0x42000u
#define SIO_START 0xd0000000u
#define LEAVE 0 // What an instruction costs if it is left to rp2040js. It must not have changed anything then.

enum { SP = 13, LR, PC };
enum { STR, STRH, STRB, LDRSB, LDR, LDRH, LDRB, LDRSH }; // As the instructions with two registers encode them.

// These are typed arrays in core.mjs.
static uint32_t *r, *cache_tags;
static uint8_t *ram, *flash, *rom;
static struct {
    uint32_t n, z, c, v, primask, event, interrupt_pending, budget, miss_cycles, instructions, cycles;
} *shared;

// N and V are the sign bits of `n` and `v`, and Z is set when `z` is 0, so that a result can be stored as it is.
typedef struct {
    uint32_t pc, next, n, z, c, v, stalls, miss_cycles;
} core_t;

// The flash cache has 16 KB in two ways, with lines of 8 bytes.
INLINE void read_through_cache(core_t *core, uint32_t address) {
    uint32_t tag = address >> 3, *set = cache_tags + ((tag & 1023) << 1);
    if (core->miss_cycles && set[0] != tag) {
        core->stalls += set[1] != tag ? core->miss_cycles : 0;
        set[1] = set[0];
        set[0] = tag;
    }
}

// The SIO's divider, whose registers are two pairs of operands, the quotient, the remainder and the status.
static void use_divider(uint32_t offset, bool writes, uint32_t *value) {
    static uint32_t operands[2], results[2], dirty;
    uint32_t *held = (offset < 16 ? operands : results) + (offset >> 2 & 1);
    if (!writes) {
        dirty = offset == 16 ? 0 : dirty;
        *value = offset < 24 ? *held : 1 | dirty;
        return;
    }
    *held = *value;
    dirty = 2;
    if (offset < 16) {
        int64_t a = offset & 8 ? (int32_t)operands[0] : (int64_t)operands[0];
        int64_t b = offset & 8 ? (int32_t)operands[1] : (int64_t)operands[1];
        results[0] = b ? a / b : a < 0 ? 1 : -1;
        results[1] = b ? a % b : a;
    }
}

static uint32_t access_sio(int kind, uint32_t *value, uint32_t offset) {
    if (offset == 0 || offset - 0x100 < 128) { // This is core 0, and every spinlock is free.
        *value = kind == LDR ? offset & 0x100 : *value;
        return 1;
    }
    if (offset - 0x60 < 28) {
        use_divider(offset - 0x60, kind == STR, value);
        return 1;
    }
    return LEAVE;
}

INLINE uint32_t access(core_t *core, int kind, uint32_t *value, uint32_t address) {
    static const uint8_t alignment[] = {3, 1, 0, 0, 3, 1, 0, 1};
    uint8_t *at;
    if (address & alignment[kind]) {
        return LEAVE;
    } else if (address - RAM_START < RAM_BYTES) {
        at = ram + (address - RAM_START);
    } else if (address >> 24 == 0x10 && kind >= LDRSB) {
        read_through_cache(core, address);
        at = flash + (address & 0xffffff);
    } else {
        return access_sio(kind, value, address - SIO_START);
    }
    switch (kind) {
        case STR: *(uint32_t *)at = *value; break;
        case STRH: *(uint16_t *)at = *value; break;
        case STRB: *at = *value; break;
        case LDRSB: *value = (int8_t)*at; break;
        case LDR: *value = *(uint32_t *)at; break;
        case LDRH: *value = *(uint16_t *)at; break;
        case LDRB: *value = *at; break;
        case LDRSH: *value = *(int16_t *)at; break;
    }
    return 2;
}

INLINE uint32_t flagged(core_t *core, uint32_t result) {
    return core->n = core->z = result;
}

// Subtraction is the sum of `a`, the inverse of `b`, and 1.
INLINE uint32_t add(core_t *core, uint32_t a, uint32_t b, uint32_t carry) {
    uint64_t sum = (uint64_t)a + b + carry;
    core->c = sum >> 32;
    core->v = (a ^ sum) & (b ^ sum);
    return flagged(core, sum);
}

// Types 0 to 2 are LSL, LSR and ASR. The count is at most 32.
INLINE uint32_t shift(core_t *core, int type, uint32_t value, uint32_t count) {
    uint64_t wide = type == 2 ? (uint64_t)(int32_t)value : value;
    if (count) {
        core->c = (type ? wide >> (count - 1) : wide << count >> 32) & 1;
    }
    return flagged(core, type ? wide >> count : wide << count);
}

INLINE uint32_t calculate(core_t *core, uint32_t operation, uint32_t *to, uint32_t from) {
    switch (operation) {
        case 0: *to = flagged(core, *to & from); break;
        case 1: *to = flagged(core, *to ^ from); break;
        case 2: case 3: case 4:
            if ((from & 255) > 32) {
                return LEAVE;
            }
            *to = shift(core, operation - 2, *to, from & 255);
            break;
        case 5: *to = add(core, *to, from, core->c); break;
        case 6: *to = add(core, *to, ~from, core->c); break;
        case 8: flagged(core, *to & from); break;
        case 9: *to = add(core, 0, ~from, 1); break;
        case 10: add(core, *to, ~from, 1); break;
        case 11: add(core, *to, from, 0); break;
        case 12: *to = flagged(core, *to | from); break;
        case 13: *to = flagged(core, *to * from); break;
        case 14: *to = flagged(core, *to & ~from); break;
        case 15: *to = flagged(core, ~from); break;
        default: return LEAVE;
    }
    return 1;
}

// ADD, CMP, MOV and BX or BLX, which reach all 16 registers. A branch above 2 GB is a return from an exception.
INLINE uint32_t use_high_registers(core_t *core, uint32_t op) {
    uint32_t operation = op >> 8 & 3, to = (op & 7) | (op >> 4 & 8), from = op >> 3 & 15;
    if (from == PC || (operation == 3 ? r[from] >> 31 : to == PC && operation != 2)) {
        return LEAVE;
    }
    if (operation == 3 || to == PC) {
        core->next = r[from] & ~1;
        r[LR] = operation == 3 && op & 0x80 ? core->pc + 3 : r[LR];
        return 2;
    }
    if (operation == 1) {
        add(core, r[to], ~r[from], 1);
    } else {
        r[to] = operation ? r[from] : r[to] + r[from];
    }
    return 1;
}

// NULL unless nine words from there are aligned and in RAM.
INLINE uint32_t *words_at(uint32_t address) {
    return !(address & 3) && address - RAM_START <= RAM_BYTES - 36 ? (uint32_t *)(ram + (address - RAM_START)) : NULL;
}

INLINE uint32_t count_bits(uint32_t list) {
    list = (list & 0x555) + (list >> 1 & 0x555);
    list = (list & 0x333) + (list >> 2 & 0x333);
    return (list & 15) + (list >> 4 & 15) + (list >> 8);
}

INLINE void move_list(uint32_t *words, uint32_t list, bool loads) {
    for (; list; list &= list - 1, words++) {
        uint32_t *reg = r + __builtin_ctz(list);
        *(loads ? reg : words) = *(loads ? words : reg);
    }
}

INLINE uint32_t push(uint32_t op) {
    uint32_t count = count_bits(op & 511), *words = words_at(r[SP] - 4 * count);
    if (!words) {
        return LEAVE;
    }
    move_list(words, (op & 255) | (op & 256 ? 1 << LR : 0), false);
    r[SP] -= 4 * count;
    return 1 + count;
}

INLINE uint32_t pop(core_t *core, uint32_t op) {
    uint32_t count = count_bits(op & 511), *words = words_at(r[SP]);
    if (!words || (op & 256 && words[count - 1] >> 31)) {
        return LEAVE;
    }
    move_list(words, op & 255, true);
    r[SP] += 4 * count;
    core->next = op & 256 ? words[count - 1] & ~1 : core->next;
    return op & 256 ? 2 + count : 1 + count;
}

INLINE uint32_t move_multiple(uint32_t op, bool loads) {
    uint32_t base = op >> 8 & 7, address = r[base], count = count_bits(op & 255), *words = words_at(address);
    if (!words) {
        return LEAVE;
    }
    move_list(words, op & 255, loads);
    if (!(loads && op >> base & 1)) {
        r[base] = address + 4 * count;
    }
    return 1 + count;
}

INLINE uint32_t branch_if(core_t *core, uint32_t op) {
    bool holds;
    switch (op >> 9 & 7) {
        case 0: holds = !core->z; break;
        case 1: holds = core->c; break;
        case 2: holds = core->n >> 31; break;
        case 3: holds = core->v >> 31; break;
        case 4: holds = core->c && core->z; break;
        case 5: holds = !((core->n ^ core->v) >> 31); break;
        case 6: holds = !((core->n ^ core->v) >> 31) && core->z; break;
        default: return LEAVE;
    }
    if (holds == (op >> 8 & 1)) { // Odd conditions are the opposites.
        return 1;
    }
    core->next = core->pc + 4 + (int8_t)op * 2;
    return 2;
}

INLINE uint32_t execute_wide(core_t *core, uint32_t op, uint32_t second) {
    core->next = core->pc + 4;
    if (second >> 11 == 31) { // BL
        r[LR] = core->pc + 5;
        core->next += (int32_t)(op << 21) >> 9 | (second & 0x7ff) << 1;
    } else if (op == 0xf3ef && (second & 0xf0ff) == 0x8010) { // MRS from PRIMASK
        r[second >> 8 & 15] = shared->primask;
    } else if (op >> 4 == 0xf38 && second == 0x8810 && !shared->interrupt_pending) { // MSR to PRIMASK
        shared->primask = r[op & 15] & 1;
    } else if (op != 0xf3bf) { // The barriers do nothing here.
        return LEAVE;
    }
    return 3;
}

// Gives the instruction's cycles.
INLINE uint32_t execute(core_t *core, const uint16_t *code) {
    uint32_t op = *code, imm5 = op >> 6 & 31, imm8 = op & 255;
    uint32_t *low = r + (op & 7), *middle = r + (op >> 3 & 7), *upper = r + (op >> 8 & 7);
    switch (op >> 11) {
        case 0: *low = shift(core, 0, *middle, imm5); return 1;
        case 1: *low = shift(core, 1, *middle, imm5 ? imm5 : 32); return 1;
        case 2: *low = shift(core, 2, *middle, imm5 ? imm5 : 32); return 1;
        case 3: {
            uint32_t operand = op & 0x400 ? imm5 & 7 : r[imm5 & 7];
            *low = op & 0x200 ? add(core, *middle, ~operand, 1) : add(core, *middle, operand, 0);
            return 1;
        }
        case 4: *upper = flagged(core, imm8); return 1;
        case 5: add(core, *upper, ~imm8, 1); return 1;
        case 6: *upper = add(core, *upper, imm8, 0); return 1;
        case 7: *upper = add(core, *upper, ~imm8, 1); return 1;
        case 8: return op & 0x400 ? use_high_registers(core, op) : calculate(core, imm5 & 15, low, *middle);
        case 9: return access(core, LDR, upper, ((core->pc + 4) & ~3) + imm8 * 4);
        case 10: case 11: return access(core, op >> 9 & 7, low, *middle + r[imm5 & 7]);
        case 12: return access(core, STR, low, *middle + imm5 * 4);
        case 13: return access(core, LDR, low, *middle + imm5 * 4);
        case 14: return access(core, STRB, low, *middle + imm5);
        case 15: return access(core, LDRB, low, *middle + imm5);
        case 16: return access(core, STRH, low, *middle + imm5 * 2);
        case 17: return access(core, LDRH, low, *middle + imm5 * 2);
        case 18: return access(core, STR, upper, r[SP] + imm8 * 4);
        case 19: return access(core, LDR, upper, r[SP] + imm8 * 4);
        case 20: *upper = ((core->pc + 4) & ~3) + imm8 * 4; return 1;
        case 21: *upper = r[SP] + imm8 * 4; return 1;
        case 22:
            switch (op >> 8 & 7) {
                case 0: r[SP] += op & 0x80 ? -(op & 127) * 4 : (op & 127) * 4; return 1;
                case 2: {
                    uint32_t extended[] = {(int16_t)*middle, (int8_t)*middle, (uint16_t)*middle, (uint8_t)*middle};
                    *low = extended[op >> 6 & 3];
                    return 1;
                }
                case 4: case 5: return push(op);
                default: return op == 0xb672 ? shared->primask = 1 : LEAVE; // CPSID
            }
        case 23:
            if (op == 0xbf40) { // SEV
                return shared->event = 1;
            }
            return (op >> 9 & 3) == 2 ? pop(core, op) : op == 0xbf00 ? 1 : LEAVE; // NOP
        case 24: return move_multiple(op, false);
        case 25: return move_multiple(op, true);
        case 26: case 27: return branch_if(core, op);
        case 28: core->next = core->pc + 4 + ((int32_t)(op << 21) >> 20); return 2;
        case 30: return execute_wide(core, op, code[1]);
        default: return LEAVE;
    }
}

static void *run(void *env, void *call) {
    core_t core = {r[PC] & ~1, 0, shared->n << 31, !shared->z, shared->c, shared->v << 31, 0, shared->miss_cycles};
    uint32_t cycles = 0, instructions = 0, budget = shared->budget;
    while (cycles + core.stalls < budget) {
        uint8_t *code;
        if (core.pc - RAM_START < RAM_BYTES - 2) {
            code = ram + (core.pc - RAM_START);
        } else if (core.pc >> 24 == 0x10) {
            read_through_cache(&core, core.pc);
            code = flash + (core.pc & 0xffffff);
        } else if (core.pc < 0x3ffe) {
            code = rom + core.pc;
        } else {
            break;
        }
        core.next = core.pc + 2;
        uint32_t cost = execute(&core, (uint16_t *)code);
        if (cost == LEAVE) {
            break;
        }
        core.pc = core.next;
        cycles += cost;
        instructions++;
    }
    r[PC] = core.pc;
    shared->n = core.n >> 31;
    shared->z = !core.z;
    shared->c = core.c;
    shared->v = core.v >> 31;
    shared->instructions = instructions;
    shared->cycles = cycles + core.stalls;
    return NULL;
}

// Node-API's interface is stable, so declaring these three spares the need for Node's headers.
typedef void *callback_t(void *env, void *call);
int napi_get_cb_info(void *env, void *call, size_t *count, void **arguments, void **self, void **data);
int napi_get_typedarray_info(void *env, void *array, int *type, size_t *length, void **data, void **buffer, size_t *at);
int napi_create_function(void *env, const char *name, size_t length, callback_t *callback, void *data, void **result);

// attach(registers, ram, flash, rom, cacheTags, shared) gives `run`.
static void *attach(void *env, void *call) {
    void *arrays[6], *function, *places[] = {&r, &ram, &flash, &rom, &cache_tags, &shared};
    size_t count = 6;
    napi_get_cb_info(env, call, &count, arrays, NULL, NULL);
    for (size_t i = 0; i < 6; i++) {
        napi_get_typedarray_info(env, arrays[i], NULL, NULL, places[i], NULL, NULL);
    }
    napi_create_function(env, "run", 3, run, NULL, &function);
    return function;
}

void *napi_register_module_v1(void *env, void *exports) {
    napi_create_function(env, "attach", 6, attach, NULL, &exports);
    return exports;
}
