// A process-wide memo. Without it a small HTTP/2 request from a browser costs an eighth more.
import type { FieldName } from '../../http/field-section/decoded-field.js';

const SLOT_COUNT = 64;

/** Names from the spec that peers have sent as literals, each with its length prefix, as it was on the wire. */
const slots = new Array<{ encoded: Uint8Array; name: FieldName } | undefined>(SLOT_COUNT).fill(undefined);

function slotOf(bytes: Uint8Array, start: number, end: number): number {
  return (31 * (bytes[start] as number) + (bytes[(start + end) >> 1] as number)) % SLOT_COUNT;
}

/** Saves decoding and checking a name that the static table lacks and that its sender does not index. */
export function findLiteralName(bytes: Uint8Array, start: number, end: number): FieldName | undefined {
  const slot = slots[slotOf(bytes, start, end)];
  if (slot === undefined || slot.encoded.length !== end - start) return undefined;
  const { encoded } = slot;
  for (let index = 0; index < encoded.length; index++) if (encoded[index] !== bytes[start + index]) return undefined;
  return slot.name;
}

export function rememberLiteralName(bytes: Uint8Array, start: number, end: number, name: FieldName): void {
  if (name.info) slots[slotOf(bytes, start, end)] = { encoded: new Uint8Array(bytes.subarray(start, end)), name };
}
