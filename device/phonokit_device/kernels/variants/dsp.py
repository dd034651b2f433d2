# Written by device/tools/assemble.py from dsp.s. Do not edit.
# mypy: ignore-errors
# ruff: noqa: F821
# fmt: off
"""The heavy loops for a Cortex-M with DSP instructions. They take taps and weights just as a plan has them."""

_TAPS = const(7)
_WIDTH = const(8)
_LENGTH = const(12)


def filter_taps(spec: "Part") -> bytearray:
    return spec["taps"].data


def arrange(weights: bytearray, p: "Values") -> "tuple[bytearray, int]":
    p[_LENGTH] = (p[_WIDTH] + 3) // 4 * 40
    return weights, p[_TAPS] * p[_LENGTH] // 4


@micropython.asm_thumb
def convolve(r0, r1, r2, r3):  # streams, weights, scratch, p
    data(2, 0xe92d, 0x0f0e)  # stmdb
    data(2, 0xb08d)  # sub
    data(2, 0x699c)  # ldr
    data(2, 0x6a5d)  # ldr
    data(2, 0x681e)  # ldr
    data(2, 0x4405)  # add
    data(2, 0x4406)  # add
    data(2, 0xe9cd, 0x4505)  # strd
    data(2, 0x9607)  # str
    data(2, 0xe9d3, 0x4507)  # ldrd
    data(2, 0x6b1e)  # ldr
    data(2, 0x4374)  # muls
    data(2, 0x426d)  # negs
    data(2, 0xf015, 0x0503)  # ands.w
    data(2, 0xbf08)  # it
    data(2, 0x4626)  # moveq
    data(2, 0x4414)  # add
    data(2, 0xe9cd, 0x540a)  # strd
    data(2, 0x960c)  # str
    data(2, 0xe9dd, 0x230e)  # ldrd
    data(2, 0xe9dd, 0x8905)  # ldrd
    data(2, 0xf1b8, 0x0f05)  # cmp.w
    data(2, 0xbfc8)  # it
    data(2, 0xf04f, 0x0805)  # movgt.w
    data(2, 0xf8d3, 0xb020)  # ldr.w
    data(2, 0x9c0a)  # ldr
    data(2, 0x00e4)  # lsls
    data(2, 0xf04f, 0x3cff)  # mov.w
    data(2, 0xfa2c, 0xfc04)  # lsr.w
    data(2, 0x4611)  # mov
    data(2, 0x464f)  # mov
    data(2, 0xf8d3, 0xa01c)  # ldr.w
    data(2, 0x4638)  # mov
    data(2, 0x465e)  # mov
    data(2, 0xf850, 0x5b04)  # ldr.w
    data(2, 0xf085, 0x3580)  # eor.w
    data(2, 0x3e04)  # subs
    data(2, 0xbfd8)  # it
    data(2, 0xea05, 0x050c)  # andle.w
    data(2, 0xfa2f, 0xf485)  # sxtb16
    data(2, 0xfa2f, 0xf595)  # sxtb16
    data(2, 0xe8e1, 0x450a)  # strd
    data(2, 0xdcf0)  # bgt.n
    data(2, 0x6adc)  # ldr
    data(2, 0x4427)  # add
    data(2, 0xf1ba, 0x0a01)  # subs.w
    data(2, 0xd1e9)  # bne.n
    data(2, 0x6a9c)  # ldr
    data(2, 0x44a1)  # add
    data(2, 0x3208)  # adds
    data(2, 0xf1b8, 0x0801)  # subs.w
    data(2, 0xd1df)  # bne.n
    data(2, 0xf8cd, 0x9018)  # str.w
    data(2, 0x990d)  # ldr
    data(2, 0xf103, 0x0434)  # add.w
    data(2, 0x689d)  # ldr
    data(2, 0xe9cd, 0x4508)  # strd
    data(2, 0x6822)  # ldr
    data(2, 0x4614)  # mov
    data(2, 0x4615)  # mov
    data(2, 0x4616)  # mov
    data(2, 0x4617)  # mov
    data(2, 0x980e)  # ldr
    data(2, 0x4603)  # mov
    data(2, 0xf8dd, 0x8030)  # ldr.w
    data(2, 0x4443)  # add
    data(2, 0xf851, 0x9b04)  # ldr.w
    data(2, 0xfa2f, 0xf889)  # sxtb16
    data(2, 0xfa2f, 0xf999)  # sxtb16
    data(2, 0xe8b0, 0x5c00)  # ldmia.w
    data(2, 0xfb2a, 0x2208)  # smlad
    data(2, 0xfb2b, 0x2209)  # smlad
    data(2, 0xfb2c, 0x4408)  # smlad
    data(2, 0xfb2e, 0x4409)  # smlad
    data(2, 0xe8b0, 0x5c00)  # ldmia.w
    data(2, 0xfb2a, 0x5508)  # smlad
    data(2, 0xfb2b, 0x5509)  # smlad
    data(2, 0xfb2c, 0x6608)  # smlad
    data(2, 0xfb2e, 0x6609)  # smlad
    data(2, 0xe8f0, 0xab02)  # ldrd
    data(2, 0xfb2a, 0x7708)  # smlad
    data(2, 0xfb2b, 0x7709)  # smlad
    data(2, 0x4298)  # cmp
    data(2, 0xd1dd)  # bne.n
    data(2, 0xe9dd, 0x890a)  # ldrd
    data(2, 0xeba1, 0x0108)  # sub.w
    data(2, 0x4548)  # cmp
    data(2, 0xd1d4)  # bne.n
    data(2, 0xe88d, 0x00f4)  # stmia.w
    data(2, 0x9b0f)  # ldr
    data(2, 0xe9dd, 0x2407)  # ldrd
    data(2, 0xe9d4, 0x8901)  # ldrd
    data(2, 0x340c)  # adds
    data(2, 0x1c55)  # adds
    data(2, 0xe9cd, 0x5407)  # strd
    data(2, 0xea4f, 0x0848)  # mov.w
    data(2, 0xf389, 0x0a05)  # usat
    data(2, 0xebaa, 0x0b09)  # sub.w
    data(2, 0xf8dd, 0xc014)  # ldr.w
    data(2, 0xf1bc, 0x0f05)  # cmp.w
    data(2, 0xbfc8)  # it
    data(2, 0xf04f, 0x0c05)  # movgt.w
    data(2, 0x4668)  # mov
    data(2, 0xe9d3, 0x6704)  # ldrd
    data(2, 0xf8d3, 0xe00c)  # ldr.w
    data(2, 0xf850, 0x4b04)  # ldr.w
    data(2, 0xfa04, 0xf40a)  # lsl.w
    data(2, 0xea04, 0x75e8)  # and.w
    data(2, 0xfb54, 0x5418)  # smmlar
    data(2, 0xea04, 0x0509)  # and.w
    data(2, 0xeb14, 0x74e5)  # adds.w
    data(2, 0xfa54, 0xf40b)  # asrs.w
    data(2, 0xeb44, 0x040e)  # adc.w
    data(2, 0x42b4)  # cmp
    data(2, 0xbfb8)  # it
    data(2, 0x4634)  # movlt
    data(2, 0x42bc)  # cmp
    data(2, 0xbfc8)  # it
    data(2, 0x463c)  # movgt
    data(2, 0x7014)  # strb
    data(2, 0x689d)  # ldr
    data(2, 0x442a)  # add
    data(2, 0xf1bc, 0x0c01)  # subs.w
    data(2, 0xd1e3)  # bne.n
    data(2, 0xe9dd, 0x4608)  # ldrd
    data(2, 0x3e01)  # subs
    data(2, 0x9609)  # str
    data(2, 0xd18f)  # bne.n
    data(2, 0x9e07)  # ldr
    data(2, 0xeb06, 0x0685)  # add.w
    data(2, 0x9607)  # str
    data(2, 0x9e05)  # ldr
    data(2, 0x3e05)  # subs
    data(2, 0x9605)  # str
    data(2, 0xf73f, 0xaf4e)  # bgt.w
    data(2, 0xb010)  # add
    data(2, 0xe8bd, 0x0f00)  # ldmia.w
    data(2, 0x2000)  # movs


@micropython.asm_thumb
def correlate(r0, r1, r2, r3):  # x, taps, out, p
    data(2, 0xe92d, 0x0f07)  # stmdb
    data(2, 0xe893, 0x1c00)  # ldmia.w
    data(2, 0xe032)  # b.n
    data(2, 0xe9dd, 0x0100)  # ldrd
    data(2, 0xf8d3, 0xe010)  # ldr.w
    data(2, 0xeb00, 0x008a)  # add.w
    data(2, 0xfb0b, 0xf40e)  # mul.w
    data(2, 0xeb01, 0x0144)  # add.w
    data(2, 0x2200)  # movs
    data(2, 0xc8f0)  # ldmia
    data(2, 0xe8b1, 0x0300)  # ldmia.w
    data(2, 0xeac4, 0x4405)  # pkhbt
    data(2, 0xeac6, 0x4607)  # pkhbt
    data(2, 0xfb24, 0x2208)  # smlad
    data(2, 0xfb26, 0x2209)  # smlad
    data(2, 0xc8f0)  # ldmia
    data(2, 0xe8b1, 0x0300)  # ldmia.w
    data(2, 0xeac4, 0x4405)  # pkhbt
    data(2, 0xeac6, 0x4607)  # pkhbt
    data(2, 0xfb24, 0x2208)  # smlad
    data(2, 0xfb26, 0x2209)  # smlad
    data(2, 0xf1be, 0x0e08)  # subs.w
    data(2, 0xd1e6)  # bne.n
    data(2, 0x9c02)  # ldr
    data(2, 0xf844, 0x202c)  # str.w
    data(2, 0xf10c, 0x0c01)  # add.w
    data(2, 0xf103, 0x0414)  # add.w
    data(2, 0xccf0)  # ldmia
    data(2, 0x44a2)  # add
    data(2, 0x44ab)  # add
    data(2, 0x45b3)  # cmp
    data(2, 0xbfa4)  # itt
    data(2, 0xebab, 0x0b06)  # subge.w
    data(2, 0x44ba)  # addge
    data(2, 0x68dc)  # ldr
    data(2, 0x45a2)  # cmp
    data(2, 0xdbc9)  # blt.n
    data(2, 0xe883, 0x1c00)  # stmia.w
    data(2, 0xe8bd, 0x0f07)  # ldmia.w
    data(2, 0x2000)  # movs


@micropython.asm_thumb
def slide(r0, r1, r2):  # streams, p, count
    data(2, 0xb13a)  # cbz
    data(2, 0xc938)  # ldmia
    data(2, 0x4403)  # add
    data(2, 0x591e)  # ldr
    data(2, 0xc340)  # stmia
    data(2, 0x3d04)  # subs
    data(2, 0xdcfb)  # bgt.n
    data(2, 0x3a03)  # subs
    data(2, 0xd1f7)  # bne.n
    data(2, 0x2000)  # movs


@micropython.asm_thumb
def move(r0, r1, r2, r3):  # x, out, at, count
    data(2, 0xeb01, 0x0182)  # add.w
    data(2, 0xe001)  # b.n
    data(2, 0xc8f0)  # ldmia
    data(2, 0xc1f0)  # stmia
    data(2, 0x3b04)  # subs
    data(2, 0xdafb)  # bge.n
    data(2, 0x3304)  # adds
    data(2, 0xd003)  # beq.n
    data(2, 0xc804)  # ldmia
    data(2, 0xc104)  # stmia
    data(2, 0x3b01)  # subs
    data(2, 0xd1fb)  # bne.n
    data(2, 0x2000)  # movs


@micropython.asm_thumb
def shift_left(r0, r1, r2):  # values, by, count
    data(2, 0xb122)  # cbz
    data(2, 0xf850, 0x3021)  # ldr.w
    data(2, 0xc008)  # stmia
    data(2, 0x3a01)  # subs
    data(2, 0xd1fa)  # bne.n
    data(2, 0x2000)  # movs


@micropython.asm_thumb
def deinterleave(r0, r1, r2):  # data, out, p
    data(2, 0xca1c)  # ldmia
    data(2, 0xb124)  # cbz
    data(2, 0x5e85)  # ldrsh
    data(2, 0xc120)  # stmia
    data(2, 0x441a)  # add
    data(2, 0x3c01)  # subs
    data(2, 0xd1fa)  # bne.n
    data(2, 0x2000)  # movs


@micropython.asm_thumb
def narrow(r0, r1):  # values, count
    data(2, 0xb139)  # cbz
    data(2, 0x6802)  # ldr
    data(2, 0xf502, 0x4280)  # add.w
    data(2, 0xf322, 0x32cf)  # ssat
    data(2, 0xc004)  # stmia
    data(2, 0x3901)  # subs
    data(2, 0xd1f7)  # bne.n
    data(2, 0x2000)  # movs


@micropython.asm_thumb
def measure(r0, r1, r2, r3):  # x, count, state, rail
    data(2, 0xe892, 0x00f0)  # ldmia.w
    data(2, 0xb1a1)  # cbz
    data(2, 0xf850, 0xcb04)  # ldr.w
    data(2, 0x45a4)  # cmp
    data(2, 0xdc06)  # bgt.n
    data(2, 0xbfbc)  # itt
    data(2, 0x4664)  # movlt
    data(2, 0x2600)  # movlt
    data(2, 0xeb1c, 0x0f03)  # cmn.w
    data(2, 0xbfd8)  # it
    data(2, 0x3601)  # addle
    data(2, 0x45ac)  # cmp
    data(2, 0xdb05)  # blt.n
    data(2, 0xbfc4)  # itt
    data(2, 0x4665)  # movgt
    data(2, 0x2700)  # movgt
    data(2, 0x459c)  # cmp
    data(2, 0xbfa8)  # it
    data(2, 0x3701)  # addge
    data(2, 0x3901)  # subs
    data(2, 0xd1ea)  # bne.n
    data(2, 0xe882, 0x00f0)  # stmia.w
    data(2, 0x2000)  # movs


@micropython.asm_thumb
def condition(r0, r1, r2, r3):  # raw, out, p, count
    data(2, 0xe92d, 0x0f00)  # stmdb
    data(2, 0xe892, 0x0030)  # ldmia.w
    data(2, 0xeb00, 0x0044)  # add.w
    data(2, 0xeb01, 0x0145)  # add.w
    data(2, 0xf8d2, 0x8014)  # ldr.w
    data(2, 0xe9d2, 0x7906)  # ldrd
    data(2, 0xe9d2, 0xab08)  # ldrd
    data(2, 0xe9d2, 0xce0b)  # ldrd
    data(2, 0xf488, 0x4800)  # eor.w
    data(2, 0xea4f, 0x4808)  # mov.w
    data(2, 0xe02b)  # b.n
    data(2, 0x6916)  # ldr
    data(2, 0xb366)  # cbz
    data(2, 0xf850, 0x5c02)  # ldr.w
    data(2, 0xf025, 0x05ff)  # bic.w
    data(2, 0xea85, 0x0508)  # eor.w
    data(2, 0xebcc, 0x04a5)  # rsb
    data(2, 0xb117)  # cbz
    data(2, 0xfa44, 0xf607)  # asr.w
    data(2, 0x44b4)  # add
    data(2, 0xfa44, 0xf409)  # asr.w
    data(2, 0x6a96)  # ldr
    data(2, 0x42b4)  # cmp
    data(2, 0xbfd8)  # it
    data(2, 0x45a3)  # cmple
    data(2, 0xdc1c)  # bgt.n
    data(2, 0xfb0a, 0xf404)  # mul.w
    data(2, 0x13a4)  # asrs
    data(2, 0xf515, 0x1680)  # adds.w
    data(2, 0xbf78)  # it
    data(2, 0xf5b5, 0x1680)  # subsvc.w
    data(2, 0xd617)  # bvs.n
    data(2, 0x800c)  # strh
    data(2, 0xea84, 0x75e4)  # eor.w
    data(2, 0xeba5, 0x75e4)  # sub.w
    data(2, 0x4575)  # cmp
    data(2, 0xbfc8)  # it
    data(2, 0x46ae)  # movgt
    data(2, 0xe9d2, 0x5602)  # ldrd
    data(2, 0xeb00, 0x0045)  # add.w
    data(2, 0xeb01, 0x0146)  # add.w
    data(2, 0x3b01)  # subs
    data(2, 0xdad1)  # bge.n
    data(2, 0xe00a)  # b.n
    data(2, 0x8805)  # ldrh
    data(2, 0x042d)  # lsls
    data(2, 0xe7d3)  # b.n
    data(2, 0xf647, 0x75ff)  # movw
    data(2, 0xea85, 0x74e4)  # eor.w
    data(2, 0x6b55)  # ldr
    data(2, 0x3501)  # adds
    data(2, 0x6355)  # str
    data(2, 0xe7e3)  # b.n
    data(2, 0xe9c2, 0xce0b)  # strd
    data(2, 0xe8bd, 0x0f00)  # ldmia.w
    data(2, 0x2000)  # movs


@micropython.asm_thumb
def log_amplitude(r0, r1, r2):  # pairs, out, p
    data(2, 0xe92d, 0x0f00)  # stmdb
    data(2, 0xe892, 0x0f10)  # ldmia.w
    data(2, 0xeb01, 0x0184)  # add.w
    data(2, 0x2200)  # movs
    data(2, 0x4653)  # mov
    data(2, 0xc830)  # ldmia
    data(2, 0x2c00)  # cmp
    data(2, 0xbfb8)  # it
    data(2, 0x4264)  # neglt
    data(2, 0x11a4)  # asrs
    data(2, 0x2d00)  # cmp
    data(2, 0xbfb8)  # it
    data(2, 0x426d)  # neglt
    data(2, 0x11ad)  # asrs
    data(2, 0x1b2e)  # subs
    data(2, 0xbfc4)  # itt
    data(2, 0x19a4)  # addgt
    data(2, 0x1bad)  # subgt
    data(2, 0xeb05, 0x0685)  # add.w
    data(2, 0xeb04, 0x1666)  # add.w
    data(2, 0x271b)  # movs
    data(2, 0x437c)  # muls
    data(2, 0x2747)  # movs
    data(2, 0x437d)  # muls
    data(2, 0x1164)  # asrs
    data(2, 0xeb04, 0x14e5)  # add.w
    data(2, 0x42b4)  # cmp
    data(2, 0xbfb8)  # it
    data(2, 0x4634)  # movlt
    data(2, 0x4422)  # add
    data(2, 0x3b01)  # subs
    data(2, 0xd1e1)  # bne.n
    data(2, 0xfbb2, 0xf2fa)  # udiv
    data(2, 0x445a)  # add
    data(2, 0xfab2, 0xf382)  # clz
    data(2, 0x409a)  # lsls
    data(2, 0xf3c2, 0x52c7)  # ubfx
    data(2, 0xf1c3, 0x031f)  # rsb
    data(2, 0xf5c2, 0x7480)  # rsb
    data(2, 0x2559)  # movs
    data(2, 0x4354)  # muls
    data(2, 0x436c)  # muls
    data(2, 0xeb02, 0x2203)  # add.w
    data(2, 0xeb02, 0x4224)  # add.w
    data(2, 0x600a)  # str
    data(2, 0xeb01, 0x0188)  # add.w
    data(2, 0xf1b9, 0x0901)  # subs.w
    data(2, 0xd1c6)  # bne.n
    data(2, 0xe8bd, 0x0f00)  # ldmia.w
    data(2, 0x2000)  # movs


@micropython.asm_thumb
def normalise(r0, r1, r2, r3):  # levels, out, state, p
    data(2, 0xe92d, 0x0f00)  # stmdb
    data(2, 0xf8d3, 0xc010)  # ldr.w
    data(2, 0xe893, 0x00f0)  # ldmia.w
    data(2, 0x42b5)  # cmp
    data(2, 0xbfb8)  # it
    data(2, 0x3501)  # addlt
    data(2, 0xfb04, 0xf807)  # mul.w
    data(2, 0xeb02, 0x0848)  # add.w
    data(2, 0xeb08, 0x08c7)  # add.w
    data(2, 0x3401)  # adds
    data(2, 0x42b4)  # cmp
    data(2, 0xbfa8)  # it
    data(2, 0x2400)  # movge
    data(2, 0xe9c3, 0x4500)  # strd
    data(2, 0xeb02, 0x0987)  # add.w
    data(2, 0xf04f, 0x0e00)  # mov.w
    data(2, 0x2400)  # movs
    data(2, 0xf850, 0x6024)  # ldr.w
    data(2, 0xf838, 0xa014)  # ldrh.w
    data(2, 0xf859, 0xb024)  # ldr.w
    data(2, 0xf828, 0x6014)  # strh.w
    data(2, 0x445e)  # add
    data(2, 0xeba6, 0x060a)  # sub.w
    data(2, 0xf849, 0x6024)  # str.w
    data(2, 0xfbb6, 0xf6f5)  # udiv
    data(2, 0xf842, 0x6024)  # str.w
    data(2, 0x4576)  # cmp
    data(2, 0xbfc8)  # it
    data(2, 0x46b6)  # movgt
    data(2, 0x3401)  # adds
    data(2, 0x42bc)  # cmp
    data(2, 0xdbe8)  # blt.n
    data(2, 0xf103, 0x0814)  # add.w
    data(2, 0xe898, 0x0700)  # ldmia.w
    data(2, 0x2400)  # movs
    data(2, 0x1be5)  # subs
    data(2, 0xda04)  # bge.n
    data(2, 0xc840)  # ldmia
    data(2, 0xf852, 0x5024)  # ldr.w
    data(2, 0x1b76)  # subs
    data(2, 0xe004)  # b.n
    data(2, 0xf852, 0x6025)  # ldr.w
    data(2, 0xeba6, 0x060e)  # sub.w
    data(2, 0x1076)  # asrs
    data(2, 0x4546)  # cmp
    data(2, 0xbfc8)  # it
    data(2, 0x4646)  # movgt
    data(2, 0xeb16, 0x0f08)  # cmn.w
    data(2, 0xbfb8)  # it
    data(2, 0xf1c8, 0x0600)  # rsblt
    data(2, 0xfb09, 0xf606)  # mul.w
    data(2, 0xf506, 0x4600)  # add.w
    data(2, 0xeb0a, 0x4626)  # add.w
    data(2, 0xf306, 0x0607)  # ssat
    data(2, 0xc140)  # stmia
    data(2, 0x3401)  # adds
    data(2, 0xebb4, 0x0f47)  # cmp.w
    data(2, 0xdbde)  # blt.n
    data(2, 0xf1bc, 0x0c01)  # subs.w
    data(2, 0xd1a9)  # bne.n
    data(2, 0xe8bd, 0x0f00)  # ldmia.w
    data(2, 0x2000)  # movs


@micropython.asm_thumb
def find_peaks(r0, r1, r2):  # x, out, p
    data(2, 0xe92d, 0x0f02)  # stmdb
    data(2, 0xe892, 0x0f00)  # ldmia.w
    data(2, 0x2200)  # movs
    data(2, 0xf841, 0x2b04)  # str.w
    data(2, 0xeb00, 0x0c82)  # add.w
    data(2, 0xf85c, 0x3039)  # ldr.w
    data(2, 0x4553)  # cmp
    data(2, 0xdb28)  # blt.n
    data(2, 0x2400)  # movs
    data(2, 0x2500)  # movs
    data(2, 0x2600)  # movs
    data(2, 0xf85c, 0x7036)  # ldr.w
    data(2, 0x429f)  # cmp
    data(2, 0xbf08)  # it
    data(2, 0x45b1)  # cmpeq
    data(2, 0xdc1f)  # bgt.n
    data(2, 0x443c)  # add
    data(2, 0xfb06, 0x5507)  # mla
    data(2, 0x3601)  # adds
    data(2, 0xebb6, 0x0f49)  # cmp.w
    data(2, 0xddf2)  # ble.n
    data(2, 0xfb0b, 0xf505)  # mul.w
    data(2, 0xeb05, 0x0554)  # add.w
    data(2, 0xfbb5, 0xf5f4)  # udiv
    data(2, 0xebc9, 0x0652)  # rsb
    data(2, 0xfb06, 0x550b)  # mla
    data(2, 0xeb04, 0x0683)  # add.w
    data(2, 0x08f6)  # lsrs
    data(2, 0xf5b6, 0x6f80)  # cmp.w
    data(2, 0xbfc8)  # it
    data(2, 0xf44f, 0x6680)  # movgt.w
    data(2, 0xf002, 0x0401)  # and.w
    data(2, 0xc170)  # stmia
    data(2, 0x9c00)  # ldr
    data(2, 0x6825)  # ldr
    data(2, 0x3501)  # adds
    data(2, 0x6025)  # str
    data(2, 0x3201)  # adds
    data(2, 0xebb2, 0x0f48)  # cmp.w
    data(2, 0xdbcc)  # blt.n
    data(2, 0xe8bd, 0x0f02)  # ldmia.w
    data(2, 0x2000)  # movs
