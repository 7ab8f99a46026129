import { Buffer } from 'node:buffer';
import { randomBytes, scrypt, timingSafeEqual } from 'node:crypto';
import { InvalidArgumentError } from '../../base/errors.js';
import { checkOptions, is, type Rules } from '../../base/options.js';
import { toComposedForm } from './unicode.js';

/** For `hashPassword()`. */
export interface HashPasswordOptions {
  /** The base-2 logarithm of scrypt's N, from 10 to 18. Each step doubles time and memory. Default 15: 32 MiB. */
  cost?: number;
}

/** The parameters of RFC 7914, with `cost` as the base-2 logarithm of N. */
interface Parameters {
  readonly cost: number;
  readonly blockSize: number;
  readonly parallelization: number;
  readonly salt: Buffer;
}

export interface ScryptHash extends Parameters {
  readonly key: Buffer;
}

const RULES: Rules<HashPasswordOptions> = { cost: is.integer(10, 18) };
const SALT_LENGTH = 16;
const KEY_LENGTH = 32;
const MAX_MEMORY = 2 ** 28;

/** Without the commas of the PHC format, since a comma ends the credential in a realm file. */
const FORMAT = /^SCRYPT:([1-9]\d?):([1-9]\d?):([1-9]\d?):([\w-]+):([\w-]{43})$/;

/**
 * Hashes a password with scrypt and a random salt, for a realm file. The result holds its own parameters.
 *
 * @example
 * console.log(`ada: ${await hashPassword('correct horse')}, admin`);
 */
export async function hashPassword(password: string, options: HashPasswordOptions = {}): Promise<string> {
  // Not checkValue, which would print a PIN that was passed as a number.
  if (typeof password !== 'string' || password === '') {
    throw new InvalidArgumentError('A password must be a string that is not empty');
  }
  checkOptions('hashPassword', options, RULES);
  const parameters = { cost: options.cost ?? 15, blockSize: 8, parallelization: 3, salt: randomBytes(SALT_LENGTH) };
  const { cost, blockSize, parallelization, salt } = parameters;
  const key = await deriveKey(password, parameters);
  return ['SCRYPT', cost, blockSize, parallelization, salt.toString('base64url'), key.toString('base64url')].join(':');
}

/** `undefined` if `text` is malformed, or its parameters are invalid or need too much memory. */
export function parseScryptHash(text: string): ScryptHash | undefined {
  const match = FORMAT.exec(text);
  if (!match) return undefined;
  const [cost, blockSize, parallelization] = match.slice(1, 4).map(Number) as [number, number, number];
  const [salt, key] = match.slice(4).map((part) => Buffer.from(part, 'base64url')) as [Buffer, Buffer];
  // RFC 7914 section 2 bounds N by r.
  const isFeasible = cost < 16 * blockSize && 128 * blockSize * 2 ** cost <= MAX_MEMORY;
  return isFeasible ? { cost, blockSize, parallelization, salt, key } : undefined;
}

export async function matchesScryptHash(password: string, hash: ScryptHash): Promise<boolean> {
  return timingSafeEqual(await deriveKey(password, hash), hash.key);
}

function deriveKey(password: string, { cost, blockSize, parallelization, salt }: Parameters): Promise<Buffer> {
  const options = { cost: 2 ** cost, blockSize, parallelization, maxmem: 2 * MAX_MEMORY };
  return new Promise((resolve, reject) => {
    scrypt(toComposedForm(password), salt, KEY_LENGTH, options, (error, key) => (error ? reject(error) : resolve(key)));
  });
}
