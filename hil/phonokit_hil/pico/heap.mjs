// Watches that DMA stays inside its buffer, by MicroPython's own table of what is allocated in its heap.

const BLOCK_BYTES = 16, FREE = 0, TAIL = 2; // An object is a head block, and then tail blocks.
const WRITE_ADDRESS_REGISTERS = [0x04, 0x18, 0x2c, 0x34];

/** Boots as far as the heap's creation, and makes the heap `shortBy` bytes smaller, as the Pico W's radio does. */
export function createHeap(mcu, core, symbols, shortBy) {
  core.runTo(symbols.gc_init);
  const table = (mcu.core.registers[0] += shortBy);
  core.runTo(mcu.core.LR & ~1);
  let area = symbols.mp_state_ctx; // Its fields: the table, its length, the finalisers' table, the pool, its end.
  while (mcu.readUint32(area) !== table) area += 4;
  return { table, start: mcu.readUint32(area + 12), end: mcu.readUint32(area + 16) };
}

/** A channel that was pointed at an object in the heap may write there only, and only while the object is alive. */
export function guardDma(mcu, heap, fault) {
  const inHeap = (address) => address >= heap.start && address < heap.end;
  const blockOf = (address) => Math.floor((address - heap.start) / BLOCK_BYTES);
  const kindOf = (block) => (mcu.readUint8(heap.table + (block >> 2)) >> (2 * (block & 3))) & 3;
  for (const channel of mcu.dma.channels) {
    let given = 0;
    const write = channel.writeUint32.bind(channel);
    channel.writeUint32 = (offset, value) => {
      if (WRITE_ADDRESS_REGISTERS.includes(offset)) given = value;
      write(offset, value);
    };
    channel.transferAlarm.callback = () => {
      const address = channel.writeAddr;
      if (inHeap(given)) {
        const kind = inHeap(address) ? kindOf(blockOf(address)) : FREE;
        if (kind === FREE || (kind !== TAIL && blockOf(address) > blockOf(given))) {
          const where = kind === FREE ? 'free memory' : 'another object';
          fault(`DMA channel ${channel.index} wrote outside its buffer, into ${where} at 0x${address.toString(16)}`);
        }
      }
      channel.transfer();
    };
  }
}
