/** The number types of a payload's fields, with their widths in bits. `uint31` follows one reserved bit. */
export const NUMBER_BITS: ReadonlyMap<string, number> = new Map([
  ...[8, 16, 24, 31, 32, 64].map((bits) => [`uint${bits}`, bits] as const),
  ...[8, 16, 24, 32, 64].map((bits) => [`int${bits}`, bits] as const),
  ...[32, 64].map((bits) => [`float${bits}`, bits] as const),
]);

interface PayloadField {
  readonly type: string;
  /** The type of the integer before the field that gives its length in bytes. */
  readonly lengthPrefix?: string;
}

interface FrameLayout {
  readonly minLength?: number;
  readonly maxLength?: number;
  readonly payload?: readonly PayloadField[] | undefined;
}

/** QUIC's integer of one to eight bytes (RFC 9000 section 16), which only HTTP/3's frames have. */
const VARINT = { name: 'varint', minWidth: 1, maxWidth: 8 };

/** In bytes; 0 for a type whose length varies. */
export function widthOf(type: string): number {
  return Math.ceil((NUMBER_BITS.get(type) ?? 0) / 8);
}

export function isNumberType(type: string): boolean {
  return NUMBER_BITS.has(type) || type === VARINT.name;
}

export function takesTheRest({ type, lengthPrefix }: PayloadField): boolean {
  return !isNumberType(lengthPrefix ?? type);
}

/** The lengths that both a frame's limits and its fields allow. */
export function lengthsOf({ minLength = 0, maxLength = Infinity, payload }: FrameLayout): {
  minLength: number;
  maxLength: number;
} {
  const numbers = (payload ?? []).map(({ type, lengthPrefix }) => lengthPrefix ?? type);
  const total = (varintWidth: number): number =>
    numbers.reduce((sum, type) => sum + (type === VARINT.name ? varintWidth : widthOf(type)), 0);
  const isBounded = payload?.every(({ type }) => isNumberType(type));
  return {
    minLength: Math.max(minLength, total(VARINT.minWidth)),
    maxLength: isBounded ? Math.min(maxLength, total(VARINT.maxWidth)) : maxLength,
  };
}

/** Whether a payload of `length` bytes meets the limits of its frame. */
export function allowsLength(
  { minLength, maxLength, lengthMultiple }: Readonly<Record<'minLength' | 'maxLength' | 'lengthMultiple', number>>,
  length: number,
): boolean {
  return length >= minLength && length <= maxLength && length % lengthMultiple === 0;
}
