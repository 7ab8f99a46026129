import { PierheadError } from '../../base/errors.js';

/** An address in native memory. `0n` is null. */
export type Pointer = bigint;

export interface Signature {
  readonly return: string;
  readonly arguments: readonly string[];
}

/** What is used of `node:ffi`, which the types of Node 20 lack. */
export interface Ffi {
  DynamicLibrary: new (
    path: null,
  ) => {
    getSymbol(name: string): Pointer;
    getFunction(name: string, signature: Signature): unknown;
    registerCallback(signature: Signature, callback: (...args: never[]) => unknown): Pointer;
  };
  getRawPointer(source: ArrayBufferView): Pointer;
  getInt32(pointer: Pointer): number;
  setUint8(pointer: Pointer, offset: number, value: number): void;
  setUint64(pointer: Pointer, offset: number, value: bigint | number): void;
  toBuffer(pointer: Pointer, length: number): Buffer;
  toString(pointer: Pointer): string | null;
}

const OLDEST_MAJOR = 26;
const OLDEST_MINOR = 15;

/** `node:ffi`, if this process can reach its own OpenSSL's QUIC interface with it. Throws otherwise. */
export function requireFfi(): Ffi {
  const { node } = process.versions;
  const [major = 0, minor = 0] = node.split('.').map(Number);
  if ((major - OLDEST_MAJOR || minor - OLDEST_MINOR) < 0) throw unavailable(`This is Node ${node}`);
  const ffi = process.getBuiltinModule('node:ffi') as Ffi | undefined;
  if (ffi === undefined) throw unavailable('node:ffi is turned off, or is not in this build');
  try {
    new ffi.DynamicLibrary(null).getSymbol('SSL_set_quic_tls_cbs');
    return ffi;
  } catch (cause) {
    const isDenied = (cause as NodeJS.ErrnoException).code === 'ERR_ACCESS_DENIED';
    const obstacle = isDenied ? 'The permission model needs --allow-ffi' : "node:ffi cannot reach Node's OpenSSL 3.5";
    throw unavailable(obstacle, { cause });
  }
}

function unavailable(obstacle: string, options?: ErrorOptions): PierheadError {
  const need = `HTTP/3 needs Node ${OLDEST_MAJOR}.${OLDEST_MINOR} or later with node:ffi, on a system other than Windows`;
  return new PierheadError(
    'ERR_HTTP3_UNAVAILABLE',
    `${need}. ${obstacle}. Change that, or remove "h3" from protocols.`,
    options,
  );
}
