// The flash chip, kept in a file. While it erases or programs, the core stalls, and DMA, PIO and the timers go on.
import fs from 'node:fs';

const SECTOR_BYTES = 4096, PAGE_BYTES = 256, PAGE_MS = 0.4;
const ROM_TABLE = 0x14, UDF = 0xde00, FIRST_TRAP = 0x80, BX_LR = 0x4770;

/** The boot ROM's flash routines become traps. Gives a function that serves one, and says whether it was one. */
export function attachFlash(mcu, core, counts, file, eraseMs) {
  const rom = new Uint16Array(mcu.bootrom.buffer), r = mcu.core.registers;
  fs.readSync(file, mcu.flash, 0, mcu.flash.length, 0);
  const changed = (from, size, ms) => {
    fs.writeSync(file, mcu.flash, from, size, from);
    mcu.clock.tick(ms * 1e6);
  };
  // By their codes in the ROM's table. The first three only switch the chip's bus from one mode to another.
  const routines = {
    IF() {},
    EX() {},
    CX() {},
    FC() {
      core.cacheTags.fill(-1);
    },
    RE() {
      const [from, size] = r;
      mcu.flash.fill(0xff, from, from + size);
      counts.erases += size / SECTOR_BYTES;
      changed(from, size, (size / SECTOR_BYTES) * eraseMs);
    },
    RP() {
      const [from, source, size] = r;
      for (let i = 0; i < size; i++) mcu.flash[from + i] &= mcu.readUint8(source + i);
      changed(from, size, (size / PAGE_BYTES) * PAGE_MS);
    },
  };
  const traps = [];
  for (let at = rom[ROM_TABLE / 2] / 2; rom[at]; at += 2) {
    const routine = routines[String.fromCharCode(rom[at] & 255, rom[at] >> 8)];
    if (routine) rom.set([UDF + FIRST_TRAP + traps.push(routine) - 1, BX_LR], rom[at + 1] >> 1);
  }
  return (code) => {
    const routine = mcu.core.PC < rom.byteLength && traps[code - FIRST_TRAP];
    if (routine) routine();
    return !!routine;
  };
}
