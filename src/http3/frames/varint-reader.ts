import { varintLengthAt } from '../../quic/varint.js';

/** Reads one variable-length integer after another, from bytes that are split anywhere. */
export class VarintReader {
  value = 0;
  /** How many bytes of `value` are still to come. */
  missing = 0;

  /** Takes at least one byte, and returns where it stopped. The integer is whole if nothing is `missing`. */
  read(bytes: Uint8Array, start: number, end: number): number {
    let position = start;
    if (this.missing === 0) {
      const first = bytes[position++] as number;
      this.value = first & 0x3f;
      this.missing = varintLengthAt(first) - 1;
    }
    for (; this.missing > 0 && position < end; this.missing--)
      this.value = this.value * 256 + (bytes[position++] as number);
    return position;
  }
}
