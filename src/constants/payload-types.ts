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

/** In bytes; 0 for a type whose length varies. */
export function widthOf(type: string): number {
  return Math.ceil((NUMBER_BITS.get(type) ?? 0) / 8);
}

export function takesTheRest({ type, lengthPrefix }: PayloadField): boolean {
  return !NUMBER_BITS.has(lengthPrefix ?? type);
}

/** The lengths that both a frame's limits and its fields allow. */
export function lengthsOf({ minLength = 0, maxLength = Infinity, payload }: FrameLayout): {
  minLength: number;
  maxLength: number;
} {
  const fixedLength = payload?.reduce((sum, { type, lengthPrefix }) => sum + widthOf(lengthPrefix ?? type), 0) ?? 0;
  const isFixed = payload?.every(({ type }) => NUMBER_BITS.has(type));
  return {
    minLength: Math.max(minLength, fixedLength),
    maxLength: isFixed ? Math.min(maxLength, fixedLength) : maxLength,
  };
}
