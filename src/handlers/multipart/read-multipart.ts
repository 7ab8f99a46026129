import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { ByteAccumulator } from '../../base/bytes.js';
import { ignorable } from '../../base/callback.js';
import { toError } from '../../base/errors.js';
import { checkOptions } from '../../base/options.js';
import type { ServerRequest } from '../../server/index.js';
import { tooLarge } from './errors.js';
import { READ_MULTIPART_RULES, type ReadMultipartOptions } from './options.js';
import { textOf, withNames } from './part.js';
import type { PartHead } from './part-head.js';
import { NEEDS_INPUT, PartReader } from './part-reader.js';
import { TempFiles } from './temp-files.js';
import { type Stored, UploadedFile } from './uploaded-file.js';

/** A whole multipart form, in the order in which it was sent. */
export interface MultipartForm {
  readonly fields: URLSearchParams;
  /** Without the empty part that a browser sends when no file was chosen. */
  readonly files: readonly UploadedFile[];
}

/** On the unwrapped request. In a WeakMap, each form would outlive the collections of V8's young generation. */
const FORM = Symbol('multipartForm');
type FormRequest = ServerRequest & { [FORM]?: Promise<MultipartForm> };

/**
 * Reads a `multipart/form-data` request to its end. Large files go to temporary files, which are removed when the
 * exchange ends. A later call for the same request gives the same form.
 *
 * @example
 * const { fields, files } = await readMultipart(request);
 * for (const file of files) await file.saveTo(join('uploads', randomUUID()));
 */
export function readMultipart(request: ServerRequest, options: ReadMultipartOptions = {}): Promise<MultipartForm> {
  checkOptions('readMultipart', options, READ_MULTIPART_RULES);
  const original: FormRequest = request.unwrap();
  original[FORM] ??= ignorable(read(request, options));
  return original[FORM];
}

async function read(request: ServerRequest, options: ReadMultipartOptions): Promise<MultipartForm> {
  const reader = new PartReader(request, options);
  const temp = new TempFiles(options.tempFolder);
  request.addCompletionListener((error) => temp.remove(error));
  const { maxBodySize } = request;
  try {
    return await new FormGatherer(reader, temp, options.maxMemoryFileSize ?? 1024 * 1024, maxBodySize).gather();
  } catch (thrown) {
    const error = reader.fail(toError(thrown));
    await temp.remove(error).catch((failure: unknown) => request.reportError(toError(failure)));
    throw error;
  }
}

/** Parts that end within this many bytes of a form are not copied. Later ones could each hold on to a whole read. */
const MAX_SHARED_LENGTH = 256 * 1024;

/** Fields may take `maxBodySize` bytes of memory in all, and so may files, before the rest of them go to the disk. */
class FormGatherer {
  readonly #reader: PartReader;
  readonly #temp: TempFiles;
  readonly #maxMemoryFileSize: number;
  readonly #maxBodySize: number;
  /** The current part: its only piece so far, or else all of them. */
  #piece: Uint8Array | undefined;
  readonly #gathered = new ByteAccumulator();
  #fieldsSize = 0;
  #filesInMemorySize = 0;

  constructor(reader: PartReader, temp: TempFiles, maxMemoryFileSize: number, maxBodySize: number) {
    this.#reader = reader;
    this.#temp = temp;
    this.#maxMemoryFileSize = maxMemoryFileSize;
    this.#maxBodySize = maxBodySize;
  }

  async gather(): Promise<MultipartForm> {
    const reader = this.#reader;
    const fieldParts: [PartHead, Uint8Array][] = [];
    const fileParts: [PartHead, Stored][] = [];
    for (let head = reader.nextPart(); head; head = reader.nextPart()) {
      if (head === NEEDS_INPUT) {
        await reader.whenReadable();
      } else if (head.isFile) {
        const room = Math.min(this.#maxMemoryFileSize, this.#maxBodySize - this.#filesInMemorySize);
        while (!this.#gatherPast(room)) await reader.whenReadable();
        const start = this.#take();
        fileParts.push([
          head,
          start.length > room ? await this.#temp.use(() => this.#spill(start)) : this.#keep(start),
        ]);
      } else {
        while (!this.#gatherPast(this.#maxBodySize - this.#fieldsSize)) await reader.whenReadable();
        fieldParts.push([head, this.#takeField()]);
      }
    }
    // Text is decoded last, because a `_charset_` field also applies to the parts before it.
    const charset = reader.charset.with(reader.charsetField);
    const fields = new URLSearchParams();
    for (const [head, bytes] of fieldParts) {
      const named = withNames(head, charset);
      fields.append(named.name, textOf(named, bytes, charset));
    }
    const settings = { charset, maxBodySize: this.#maxBodySize };
    const files = fileParts.flatMap(([head, stored]) => {
      const named = withNames(head, charset);
      return named.filename === '' && stored.size === 0 ? [] : new UploadedFile(named, stored, this.#temp, settings);
    });
    return { fields, files };
  }

  #take(): Uint8Array {
    const bytes = this.#piece ?? this.#gathered.take();
    this.#piece = undefined;
    return bytes;
  }

  #takeField(): Uint8Array {
    const bytes = this.#take();
    this.#fieldsSize += bytes.length;
    if (this.#fieldsSize > this.#maxBodySize)
      throw tooLarge('The text of the fields', 'maxBodySize', this.#maxBodySize);
    return bytes;
  }

  #keep(file: Uint8Array): Stored {
    this.#filesInMemorySize += file.length;
    return { place: file, size: file.length };
  }

  /** Reads to the end of the part, or until it has more than `length` bytes. Gives false if that needs more input. */
  #gatherPast(length: number): boolean {
    while ((this.#piece ?? this.#gathered).length <= length) {
      const bytes = this.#reader.nextBytes();
      if (bytes === undefined) break;
      if (bytes === NEEDS_INPUT) return false;
      this.#add(bytes);
    }
    return true;
  }

  #add(bytes: Uint8Array): void {
    const gathered = this.#gathered;
    const { readLength, announcedLength } = this.#reader;
    const earlier = (this.#piece ?? gathered).length;
    if (earlier === 0 && readLength <= MAX_SHARED_LENGTH) {
      this.#piece = bytes;
      return;
    }
    // A part that spans reads is most often a file at the end of its form.
    if (earlier > 0) gathered.expectedLength = earlier + bytes.length + announcedLength - readLength;
    if (this.#piece) gathered.append(this.#take());
    gathered.append(bytes);
  }

  async #spill(start: Uint8Array): Promise<Stored> {
    const reader = this.#reader;
    const place = await this.#temp.nextPath();
    const file = createWriteStream(place, { flags: 'wx', highWaterMark: 512 * 1024 });
    // A full disk must not go unnoticed while the client takes its time.
    file.on('error', (error) => reader.fail(error));
    await pipeline(async function* () {
      yield start;
      for (let bytes = reader.nextBytes(); bytes; bytes = reader.nextBytes()) {
        if (bytes === NEEDS_INPUT) await reader.whenReadable();
        else yield bytes;
      }
    }, file);
    return { place, size: file.bytesWritten };
  }
}
