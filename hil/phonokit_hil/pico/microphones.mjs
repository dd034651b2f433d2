// What the Pico hears: I2S microphones on GP16 (SCK), GP17 (WS) and GP18 (SD), and analogue ones on GP26 and up.
import fs from 'node:fs';
import { FLOATING, Inmp441 } from './inmp441.mjs';

const SCK = 16, WS = 17, SD = 18, FUNCTION_PIO0 = 6;
const BATCH_NANOS = 250e3; // The state machines catch up with the core this often.
const CONVERSION_NANOS = 2000;
const CONDITIONS = ['working', 'unplugged', 'stuck'];

/** The recording, played in a loop from the first power-on. It outlasts a reset of the board. */
export class Sound {
  constructor({ sound, rate, channels, once, condition, tap }) {
    const bytes = fs.readFileSync(sound);
    this.samples = new Int16Array(bytes.buffer, bytes.byteOffset, bytes.length / 2);
    Object.assign(this, { rate, channels, once, frames: this.samples.length / channels, startNanos: 0 });
    this.conditionFile = fs.openSync(condition, 'r+');
    this.condition = 'working';
    this.tapFile = tap && fs.openSync(tap, 'a');
    this.tapped = [];
    this.i2s = new Inmp441((side, nanos) => this.word(side, nanos), () => this.restarted());
  }

  /** On the scale of 16 bits, with a fraction. A little noise keeps a working microphone from ever being constant. */
  level(channel, nanos) {
    const place = ((this.startNanos + nanos) * this.rate) / 1e9, frame = Math.floor(place), noise = Math.random() - 0.5;
    if (this.once && frame + 1 >= this.frames) return noise;
    const first = this.samples[(frame % this.frames) * this.channels + channel];
    const second = this.samples[((frame + 1) % this.frames) * this.channels + channel];
    return first + (second - first) * (place - frame) + noise;
  }

  /** 24 dB below full scale. The right microphone hears the second channel, or else the only one. */
  word(side, nanos) {
    if (this.condition === 'unplugged') return null;
    const word = this.condition === 'stuck' ? 0x12345 : Math.round(16 * this.level(side % this.channels, nanos));
    if (this.tapFile) this.tapped.push(this.i2s.wakeClocks ? 0 : word << 8);
    return word;
  }

  /** The 12 bits of a conversion, which has about one bit of noise. */
  conversion(input, nanos) {
    const level = 2048 + this.level(input % this.channels, nanos) / 16 + Math.random() + Math.random() - 1;
    const value = { working: Math.min(4095, Math.max(0, Math.round(level))), unplugged: 0, stuck: 4095 }[this.condition];
    if (this.tapFile) this.tapped.push(value);
    return value;
  }

  /** Stopping its clock frees a microphone that is stuck. */
  restarted() {
    if (this.condition === 'stuck') fs.writeSync(this.conditionFile, Buffer.alloc(1), 0, 1, 0);
  }

  exchangeFiles() {
    const byte = Buffer.alloc(1);
    fs.readSync(this.conditionFile, byte, 0, 1, 0);
    if (this.condition === 'unplugged') this.i2s.powerUp();
    this.condition = CONDITIONS[byte[0]];
    if (this.tapped.length) fs.writeSync(this.tapFile, Int32Array.from(this.tapped.splice(0)));
  }
}

export function attachMicrophones(mcu, sound) {
  attachAdc(mcu, sound);
  const inputs = { pins: 0 };
  Object.defineProperty(mcu, 'gpioValues', { get: () => inputs.pins }); // rp2040js would ask each of 30 pins.
  for (const pio of mcu.pio) {
    for (const machine of pio.machines) machine.clkDivRestart = () => {};
    const dueNanos = [0, 0, 0, 0];
    const alarm = mcu.clock.createAlarm(() => {
      for (const machine of pio.machines) {
        const from = Math.max(dueNanos[machine.index], mcu.clock.nanos - BATCH_NANOS);
        if (machine.enabled) dueNanos[machine.index] = runMachine(mcu, machine, from, sound, inputs);
      }
      if (!pio.stopped) pio.run();
    });
    pio.run = () => alarm.schedule(BATCH_NANOS);
  }
}

/** One instruction at a time, from `nanos` until now. Gives the time at which the next one is due. */
function runMachine(mcu, machine, nanos, sound, inputs) {
  const { pio, rxFIFO } = machine, { clock, gpio } = mcu, { i2s } = sound, now = clock.nanos;
  const cycleNanos = (((machine.clockDivInt || 65536) + machine.clockDivFrac / 256) * 1e9) / mcu.clkSys;
  const wired = [SCK, WS].every((pin) => gpio[pin].functionSelect === FUNCTION_PIO0 + pio.index && gpio[pin].outputEnable);
  const { inputEnable, pullupEnabled, pulldownEnabled } = gpio[SD];
  const resting = pullupEnabled ? 1 : pulldownEnabled ? 0 : +(Math.random() < 0.5);
  while (nanos < now) {
    machine.cycles = 0;
    machine.step();
    if (wired) i2s.drive((pio.pinValues >> SCK) & 1, (pio.pinValues >> WS) & 1, nanos);
    inputs.pins = inputEnable ? (i2s.sd === FLOATING ? resting : i2s.sd) << SD : 0;
    if (!rxFIFO.empty) clock.tick(0); // DMA takes the word.
    nanos += Math.max(1, machine.cycles) * cycleNanos;
  }
  return nanos;
}

function attachAdc({ adc, clock }, sound) {
  let input = 0;
  const done = clock.createAlarm(() => adc.completeADCRead(sound.conversion(input, clock.nanos), false));
  adc.onADCRead = (selected) => {
    input = selected;
    done.schedule(CONVERSION_NANOS);
  };
  Object.defineProperty(adc, 'activeChannel', { // rp2040js 1.4.1 masks this wrongly, which breaks the round robin.
    get: () => (adc.cs >> 12) & 7,
    set: (channel) => (adc.cs = (adc.cs & ~0x7000) | (channel << 12)),
  });
}
