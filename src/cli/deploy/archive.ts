import { isUtf8 } from 'node:buffer';
import { createReadStream, createWriteStream } from 'node:fs';
import { mkdir, open } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { promisify } from 'node:util';
import zlib from 'node:zlib';
import type { ReadEntry } from 'tar';
import type { Entry, Options, ZipFile } from 'yauzl';
import { PierheadError, quote, toError } from '../../base/errors.js';
import { fileError } from '../../base/text-file.js';

export interface ArchiveLimits {
  readonly maxArchiveSize: number;
  readonly maxArchiveEntries: number;
}

type EntryKind = 'file' | 'folder' | 'link' | 'special file';

const TAR_KINDS: Readonly<Record<string, EntryKind>> = {
  File: 'file',
  OldFile: 'file',
  ContiguousFile: 'file',
  Directory: 'folder',
  Link: 'link',
  SymbolicLink: 'link',
};

/** Room for an entry's headers and padding, and for the blocks that end a tar file. */
const TAR_ENTRY_OVERHEAD = 16 * 1024;
const UNIX_FILE_TYPE = 0o170000;
const UNIX_LINK = 0o120000;
const ZIP_UTF8_FLAG = 0x800;

export const isArchive = (path: string): boolean => /\.(?:tgz|tar\.gz|tar|zip|war)$/i.test(path);

/** Decides on each entry before any of it is written. Both formats hold an entry to the size that it declares. */
class EntryChecker {
  size = 0;
  entries = 0;
  readonly #limits: ArchiveLimits;

  constructor(limits: ArchiveLimits) {
    this.#limits = limits;
  }

  check(name: string, kind: EntryKind, size: number): void {
    const { maxArchiveSize, maxArchiveEntries } = this.#limits;
    if (/^[\\/]|^[a-z]:|(?:^|[\\/])\.\.(?:[\\/]|$)/i.test(name)) refuse(`${quote(name)} leads out of the archive`);
    // A link could make a later entry, or a request, reach any file of the machine.
    if (kind !== 'file' && kind !== 'folder')
      refuse(`${quote(name)} is a ${kind}; only files and folders are unpacked`);
    this.size += size;
    this.entries++;
    if (this.size > maxArchiveSize) refuse(`it unpacks to more than maxArchiveSize (${maxArchiveSize} bytes)`);
    if (this.entries > maxArchiveEntries) refuse(`it has more than maxArchiveEntries (${maxArchiveEntries}) entries`);
  }
}

function refuse(problem: string): never {
  throw new PierheadError('ERR_BAD_ARCHIVE', problem);
}

/** Unpacks a zip, or a tar file with or without gzip, into the empty `folder`. The first bytes say which it is. */
export async function unpackArchive(path: string, folder: string, limits: ArchiveLimits): Promise<void> {
  try {
    const start = await readStart(path);
    const checker = new EntryChecker(limits);
    if (start.startsWith('PK')) await unpackZip(path, folder, checker);
    else if (start.startsWith('\x1f\x8b')) await unpackTar(path, folder, checker, [zlib.createGunzip()]);
    else if (start.startsWith('ustar', 257)) await unpackTar(path, folder, checker, []);
    else refuse('this is neither a zip nor a tarball');
  } catch (cause) {
    const { message } = toError(cause);
    throw fileError(
      path,
      undefined,
      cause instanceof PierheadError ? message : `cannot be unpacked: ${message}`,
      cause,
    );
  }
}

async function readStart(path: string): Promise<string> {
  const file = await open(path);
  try {
    return (await file.read(Buffer.alloc(512))).buffer.toString('latin1');
  } finally {
    await file.close();
  }
}

async function unpackTar(path: string, folder: string, checker: EntryChecker, decoders: zlib.Gunzip[]): Promise<void> {
  const { UnpackSync } = await import('tar');
  const failures: unknown[] = [];
  const filter = (name: string, entry: unknown): boolean => {
    const { type, size } = entry as ReadEntry;
    try {
      checker.check(name, TAR_KINDS[type] ?? 'special file', size);
    } catch (thrown) {
      failures.push(thrown);
    }
    return failures.length === 0;
  };
  // It writes as it is fed, so that nothing is still being written when a failure is thrown.
  const unpack = new UnpackSync({ cwd: folder, strict: true, preserveOwner: false, filter });
  unpack.on('error', (error) => failures.push(error));
  unpack.on('ignoredEntry', ({ path, type, size }: ReadEntry) => type in TAR_KINDS || filter(path, { type, size }));
  const feed = async (chunks: AsyncIterable<Buffer>): Promise<void> => {
    let length = 0;
    for await (const chunk of chunks) {
      unpack.write(chunk);
      length += chunk.length;
      if (failures.length === 0 && length > checker.size + (checker.entries + 64) * TAR_ENTRY_OVERHEAD) {
        failures.push(new Error('it is padded far beyond its files'));
      }
      if (failures.length > 0) throw failures[0];
    }
    unpack.end();
    if (failures.length > 0) throw failures[0];
  };
  await pipeline([createReadStream(path), ...decoders, feed] as never[]).catch((thrown) => {
    throw failures[0] ?? thrown;
  });
}

async function unpackZip(path: string, folder: string, checker: EntryChecker): Promise<void> {
  const { default: yauzl } = await import('yauzl');
  const zip = await promisify<string, Options, ZipFile>(yauzl.open)(path, { lazyEntries: true });
  // The zip tools of macOS and Linux write UTF-8 without the flag for it. A name in CP437 is hardly ever valid UTF-8.
  const nameOf = ({ fileName, fileNameRaw, extraFields }: Entry): string =>
    isUtf8(fileNameRaw) ? yauzl.getFileNameLowLevel(ZIP_UTF8_FLAG, fileNameRaw, extraFields, false) : fileName;
  try {
    await new Promise((resolve, reject) => {
      zip.on('entry', (entry: Entry) => {
        unpackEntry(zip, entry, nameOf(entry), folder, checker).then(() => zip.readEntry(), reject);
      });
      zip.on('end', resolve).on('error', reject).readEntry();
    });
  } finally {
    zip.close();
  }
}

async function unpackEntry(
  zip: ZipFile,
  entry: Entry,
  name: string,
  folder: string,
  checker: EntryChecker,
): Promise<void> {
  const { uncompressedSize, externalFileAttributes } = entry;
  const unixMode = externalFileAttributes >>> 16;
  const kind = (unixMode & UNIX_FILE_TYPE) === UNIX_LINK ? 'link' : name.endsWith('/') ? 'folder' : 'file';
  checker.check(name, kind, uncompressedSize);
  const target = join(folder, name);
  await mkdir(kind === 'folder' ? target : dirname(target), { recursive: true });
  if (kind === 'folder') return;
  // yauzl leaves the checksum to its caller, and Node has had the function since 20.15.
  const { crc32 } = zlib as Partial<typeof zlib>;
  async function* checked(chunks: AsyncIterable<Buffer>): AsyncIterable<Buffer> {
    let checksum = 0;
    for await (const chunk of chunks) {
      checksum = crc32?.(chunk, checksum) ?? 0;
      yield chunk;
    }
    if (crc32 && checksum !== entry.crc32) refuse(`${quote(name)} is damaged: its checksum is wrong`);
  }
  const content = await promisify<Entry, NodeJS.ReadableStream>(zip.openReadStream.bind(zip))(entry);
  await pipeline(content, checked as never, createWriteStream(target, { mode: 0o644 | (unixMode & 0o111) }));
}
