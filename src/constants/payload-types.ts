/** The integer types of a payload's fields, with their widths in bits. `uint31` follows one reserved bit. */
export const INTEGER_BITS: ReadonlyMap<string, number> = new Map(
  [8, 16, 24, 31, 32, 64].map((bits) => [`uint${bits}`, bits]),
);

interface FrameLayout {
  readonly minLength?: number;
  readonly maxLength?: number;
  readonly payload?: readonly { readonly type: string }[] | undefined;
}

/** In bytes; 0 for a type that takes the rest. */
export function widthOf(type: string): number {
  return Math.ceil((INTEGER_BITS.get(type) ?? 0) / 8);
}

/** The lengths that both a frame's limits and its fields allow. */
export function lengthsOf({ minLength = 0, maxLength = Infinity, payload }: FrameLayout): {
  minLength: number;
  maxLength: number;
} {
  const fixedLength = payload?.reduce((sum, { type }) => sum + widthOf(type), 0) ?? 0;
  const isFixed = payload?.every(({ type }) => INTEGER_BITS.has(type));
  return {
    minLength: Math.max(minLength, fixedLength),
    maxLength: isFixed ? Math.min(maxLength, fixedLength) : maxLength,
  };
}
