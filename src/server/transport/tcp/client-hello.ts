/** RFC 8446 sections 5.1 and 4, and RFC 6066 section 3. */
const HANDSHAKE_RECORD = 22;
const CLIENT_HELLO = 1;
const SERVER_NAME_EXTENSION = 0;
const RECORD_HEADER_SIZE = 5;
const MESSAGE_HEADER_SIZE = 4;
const VERSION_AND_RANDOM_SIZE = 34;
const MAX_RECORD_SIZE = 16 * 1024;

/** A real ClientHello has a few kilobytes, in one or two records. */
const MAX_SIZE = 64 * 1024;
const MAX_RECORDS = 64;

/** What is needed of the first message of a TLS client. */
export interface ClientHello {
  readonly serverName: string | undefined;
}

const NO_NAME: ClientHello = { serverName: undefined };

/** Returns `undefined` until `bytes` hold the whole message. One that makes no sense has no name: OpenSSL judges it. */
export function parseClientHello(bytes: Buffer): ClientHello | undefined {
  const fragments: Buffer[] = [];
  let size = 0;
  let needed: number | undefined;
  for (let at = 0; needed === undefined || size < needed; ) {
    if (at + RECORD_HEADER_SIZE > bytes.length) return undefined;
    const length = bytes.readUInt16BE(at + 3);
    if (bytes[at] !== HANDSHAKE_RECORD || length > MAX_RECORD_SIZE || fragments.length === MAX_RECORDS) return NO_NAME;
    at += RECORD_HEADER_SIZE + length;
    if (at > bytes.length) return undefined;
    fragments.push(bytes.subarray(at - length, at));
    size += length;
    if (needed !== undefined || size < MESSAGE_HEADER_SIZE) continue;
    const header = Buffer.concat(fragments, MESSAGE_HEADER_SIZE);
    needed = MESSAGE_HEADER_SIZE + header.readUIntBE(1, 3);
    if (header[0] !== CLIENT_HELLO || needed > MAX_SIZE) return NO_NAME;
  }
  return { serverName: findServerName(Buffer.concat(fragments, needed)) };
}

function findServerName(message: Buffer): string | undefined {
  /** The end of the vector whose length stands in the `lengthSize` bytes at `at`. Infinity if that is outside. */
  const endOf = (at: number, lengthSize: number): number =>
    at + lengthSize <= message.length ? at + lengthSize + message.readUIntBE(at, lengthSize) : Number.POSITIVE_INFINITY;
  const cipherSuites = endOf(MESSAGE_HEADER_SIZE + VERSION_AND_RANDOM_SIZE, 1);
  const compressionMethods = endOf(cipherSuites, 2);
  const extensions = endOf(compressionMethods, 1);
  for (let at = extensions + 2; at + 4 <= message.length; at = endOf(at + 2, 2)) {
    if (message.readUInt16BE(at) !== SERVER_NAME_EXTENSION) continue;
    // After the extension's type and length, the list's length and the name's type.
    const name = at + 7;
    const end = endOf(name, 2);
    return end <= message.length ? message.toString('latin1', name + 2, end) : undefined;
  }
  return undefined;
}
