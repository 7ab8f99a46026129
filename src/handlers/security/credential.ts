import { Buffer } from 'node:buffer';
import { createHash, hash as digest, randomBytes, timingSafeEqual } from 'node:crypto';
import { matchesScryptHash, parseScryptHash, type ScryptHash } from './scrypt.js';
import { toComposedForm } from './unicode.js';

/** What a realm knows of a password. Both comparisons take the same time wherever a guess goes wrong. */
export interface Credential {
  /** Whether `password` is right, by the fast comparison alone. */
  recognizes(password: string): boolean;
  /** The comparison that is slow on purpose, if there is one. */
  verify?(password: string): Promise<boolean>;
  /** Clears the password that `verify` has cached for `recognizes`. */
  forget?(): void;
}

const REMEDY = 'Replace it with the result of hashPassword().';

/** Hashes of other programs. Taken for plain text, each would itself become the password. */
const FOREIGN_HASH =
  /^(?:(?:CRYPT|MD|MD5|OBF|PBKDF2|SCRYPT|BCRYPT|SHA-?\d*):|\$[\w-]+\$|\{(?:S?SHA\d*|bcrypt|noop)\})/i;

/** Reads plain text, `SCRYPT:`, and Jetty's `OBF:` and `MD5:`. A string is the problem, which never quotes `text`. */
export function parseCredential(text: string): Credential | string {
  if (text.startsWith('SCRYPT:')) {
    const hash = parseScryptHash(text);
    return hash ? scryptCredential(hash) : `is a SCRYPT hash that is cut short, damaged or too costly. ${REMEDY}`;
  }
  if (text.startsWith('MD5:')) {
    const isWhole = /^MD5:[\dA-Fa-f]{32}$/.test(text);
    return isWhole ? md5Credential(Buffer.from(text.slice(4), 'hex')) : 'needs 32 hexadecimal digits after MD5:';
  }
  if (text.startsWith('OBF:')) {
    const isWhole = /^OBF:(?:U?[\da-z]{4})+$/.test(text);
    return isWhole
      ? plainCredential(deobfuscate(text.slice(4)))
      : `is OBF text that is cut short or damaged. ${REMEDY}`;
  }
  if (FOREIGN_HASH.test(text)) return `is a kind of hash other than SCRYPT:, MD5: and OBF:. ${REMEDY}`;
  return text === '' ? 'is missing. Write: user: password, role, role' : plainCredential(text);
}

let fingerprintKey: string | undefined;

/**
 * Of one length for every password, as `timingSafeEqual` needs, and meaningless outside this process. No fingerprint is
 * ever shown, so a key before the text is as good as an HMAC, which would cost several times as much for each request.
 */
function fingerprint(password: string): Buffer {
  fingerprintKey ??= randomBytes(24).toString('base64');
  return Buffer.from(digest('sha256', fingerprintKey + toComposedForm(password), 'binary'), 'binary');
}

function plainCredential(text: string): Credential {
  const expected = fingerprint(text);
  return { recognizes: (password) => timingSafeEqual(fingerprint(password), expected) };
}

/** Jetty hashes the password in Latin-1, and md5sum in UTF-8. */
function md5Credential(expected: Buffer): Credential {
  const matches = (bytes: Buffer): boolean => timingSafeEqual(createHash('md5').update(bytes).digest(), expected);
  return {
    recognizes(password) {
      const text = toComposedForm(password);
      const latin1 = Buffer.from(text, 'latin1');
      return matches(Buffer.from(text)) || (latin1.toString('latin1') === text && matches(latin1));
    },
  };
}

/** Basic sends the password with every request, so one that has passed is recognized from then on. */
function scryptCredential(hash: ScryptHash): Credential {
  let passed: Buffer = randomBytes(32);
  return {
    recognizes: (password) => timingSafeEqual(fingerprint(password), passed),
    async verify(password) {
      const isRight = await matchesScryptHash(password, hash);
      if (isRight) passed = fingerprint(password);
      return isRight;
    },
    forget() {
      passed = randomBytes(32);
    },
  };
}

/** Each group is two bytes in base 36. After a U the first is the byte itself; otherwise it is their mean less 127. */
function deobfuscate(text: string): string {
  const bytes = [...text.matchAll(/(U?)(.{4})/g)].map(([, isDirect, digits = '']) => {
    const pair = Number.parseInt(digits, 36);
    return isDirect ? pair >> 8 : ((pair >> 8) + (pair & 0xff) - 254) / 2;
  });
  return Buffer.from(bytes).toString();
}
