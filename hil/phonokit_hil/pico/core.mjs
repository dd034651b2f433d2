// Runs the RP2040's first core, and counts what it does. thumb.c takes nearly every instruction, and rp2040js the rest.
import { createRequire } from 'node:module';

const attachThumb = createRequire(import.meta.url)('./thumb.node');
const [N, Z, C, V, PRIMASK, EVENT, INTERRUPT_PENDING, BUDGET, MISS_CYCLES, INSTRUCTIONS, CYCLES] = Array(11).keys();

export class Core {
  /** `missCycles` is what a miss in the flash cache costs. */
  constructor(mcu, counts, missCycles) {
    this.mcu = mcu;
    this.counts = counts;
    this.cacheTags = new Int32Array(2048).fill(-1);
    this.shared = new Uint32Array(11);
    this.shared[MISS_CYCLES] = missCycles;
    this.thumb = attachThumb(mcu.core.registers, mcu.sram, mcu.flash, mcu.bootrom, this.cacheTags, this.shared);
  }

  /** Slowly, and before any interrupt is on. */
  runTo(address) {
    while (this.mcu.core.PC !== address) this.mcu.clock.tick((this.step() * 1e9) / this.mcu.clkSys);
  }

  runFor(nanos) {
    const { core, clock, clkSys } = this.mcu;
    const cycleNanos = 1e9 / clkSys;
    for (const end = clock.nanos + nanos; clock.nanos < end; ) {
      const quiet = Math.min(end - clock.nanos, clock.nextAlarm ? clock.nanosToNextAlarm : nanos);
      if (core.waiting) {
        clock.tick(quiet);
        continue;
      }
      while (core.interruptsUpdated) core.checkForInterrupts();
      const budget = Math.max(1, Math.ceil(quiet / cycleNanos));
      const cycles = this.runFast(budget);
      clock.tick(cycles * cycleNanos);
      if (cycles < budget) clock.tick(this.step() * cycleNanos);
    }
  }

  step() {
    const cycles = this.mcu.core.executeInstruction();
    this.counts.instructions++;
    this.counts.cycles += cycles;
    return cycles;
  }

  runFast(budget) {
    const { shared, counts, mcu: { core } } = this;
    shared[N] = core.N;
    shared[Z] = core.Z;
    shared[C] = core.C;
    shared[V] = core.V;
    shared[PRIMASK] = core.PM;
    shared[EVENT] = core.eventRegistered;
    shared[INTERRUPT_PENDING] = !!(core.pendingInterrupts & core.enabledInterrupts || core.pendingPendSV);
    shared[BUDGET] = budget;
    this.thumb();
    core.N = !!shared[N];
    core.Z = !!shared[Z];
    core.C = !!shared[C];
    core.V = !!shared[V];
    core.PM = !!shared[PRIMASK];
    core.eventRegistered = !!shared[EVENT];
    counts.instructions += shared[INSTRUCTIONS];
    counts.cycles += shared[CYCLES];
    return shared[CYCLES];
  }
}
