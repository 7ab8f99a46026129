import { type Ffi, type Pointer, requireFfi } from './availability.js';

/** `pointer` is an address, or memory that is lent for one call. C's `long` and `size_t` have 64 bits. */
const TYPES = {
  void: 'void',
  byte: 'uint8',
  int: 'int32',
  uint: 'uint32',
  long: 'int64',
  size: 'uint64',
  pointer: 'pointer',
  // Also a pointer. It makes Node choose its "shared buffer" call path, the faster one for more than three arguments.
  address: 'function',
} as const;
type CType = keyof typeof TYPES;

/** By the name of each function: its result, and then its arguments. */
export type Prototypes = Record<string, readonly [CType, ...CType[]]>;

interface FromC {
  void: undefined;
  byte: number;
  int: number;
  uint: number;
  long: bigint;
  size: bigint;
  pointer: Pointer;
  address: Pointer;
}

interface ToC extends Omit<FromC, 'long' | 'size' | 'pointer' | 'address'> {
  address: Pointer | ArrayBufferView;
  long: bigint | number;
  size: bigint | number;
  pointer: Pointer | ArrayBufferView | string | null;
}

type Values<Types extends readonly CType[], As extends Record<CType, unknown>> = {
  [Index in keyof Types]: As[Types[Index]];
};

type Bound<Types> = Types extends readonly [infer Result extends CType, ...infer Args extends CType[]]
  ? (...args: Values<Args, ToC>) => FromC[Result]
  : never;

const signatureOf = (result: CType, args: readonly CType[]) => ({
  return: TYPES[result],
  arguments: args.map((type) => TYPES[type]),
});

export type Functions<Table extends Prototypes> = { readonly [Name in keyof Table]: Bound<Table[Name]> };

/** Some functions of the running process. Throws `ERR_HTTP3_UNAVAILABLE` where Node lacks what is needed. */
export class Library<Table extends Prototypes> {
  readonly ffi: Ffi = requireFfi();
  readonly c: Functions<Table>;
  readonly #library = new this.ffi.DynamicLibrary(null);

  constructor(prototypes: Table) {
    const functions = Object.entries(prototypes).map(([name, [result, ...args]]) => [
      name,
      this.#library.getFunction(name, signatureOf(result, args)),
    ]);
    this.c = Object.fromEntries(functions);
  }

  /**
   * A function that C can call, for as long as the process lives. An exception in it would abort the process, so what
   * `body` throws goes to `onThrow`, which must not throw, and gives the result.
   */
  callback<const Args extends readonly CType[]>(
    args: Args,
    body: (...values: Values<Args, FromC>) => number,
    onThrow: (thrown: unknown) => number,
  ): Pointer {
    // A caller that expects no result ignores this one.
    return this.#library.registerCallback(signatureOf('int', args), (...values) => {
      try {
        return body(...(values as unknown as Values<Args, FromC>));
      } catch (thrown) {
        return onThrow(thrown);
      }
    });
  }
}
