import { createWriteStream } from 'node:fs';
import { tmpdir } from 'node:os';
import { pipeline } from 'node:stream/promises';
import { ByteAccumulator } from '../../base/bytes.js';
import { ignorable } from '../../base/callback.js';
import { toError } from '../../base/errors.js';
import { checkOptions } from '../../base/options.js';
import type { ServerRequest } from '../../server/index.js';
import { tooLarge } from './errors.js';
import { READ_MULTIPART_RULES, type ReadMultipartOptions } from './options.js';
import { textOf, withNames } from './part.js';
import { isFile, type PartHead } from './part-head.js';
import { PartReader } from './part-reader.js';
import { TempFiles } from './temp-files.js';
import { type Stored, UploadedFile } from './uploaded-file.js';

/** A whole multipart form, in the order in which it was sent. */
export interface MultipartForm {
  readonly fields: URLSearchParams;
  /** Without the empty part that a browser sends when no file was chosen. */
  readonly files: readonly UploadedFile[];
}

const forms = new WeakMap<ServerRequest, Promise<MultipartForm>>();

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
  const form = forms.get(request.unwrap()) ?? ignorable(read(request, options));
  forms.set(request.unwrap(), form);
  return form;
}

async function read(request: ServerRequest, options: ReadMultipartOptions): Promise<MultipartForm> {
  const reader = new PartReader(request, options);
  const temp = new TempFiles(options.tempFolder ?? tmpdir());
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

/** Fields may take `maxBodySize` bytes of memory in all, and so may files, before the rest of them go to the disk. */
class FormGatherer {
  readonly #reader: PartReader;
  readonly #temp: TempFiles;
  readonly #maxMemoryFileSize: number;
  readonly #maxBodySize: number;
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
    const fieldParts: [PartHead, Buffer][] = [];
    const fileParts: [PartHead, Stored][] = [];
    for (let head = await reader.nextPart(); head; head = await reader.nextPart()) {
      if (isFile(head)) fileParts.push([head, await this.#store()]);
      else fieldParts.push([head, await this.#readField()]);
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

  async #readField(): Promise<Buffer> {
    const room = this.#maxBodySize - this.#fieldsSize;
    const bytes = await this.#readPast(room);
    if (bytes.length > room) throw tooLarge('The text of the fields', 'maxBodySize', this.#maxBodySize);
    this.#fieldsSize += bytes.length;
    return bytes;
  }

  async #store(): Promise<Stored> {
    const room = Math.min(this.#maxMemoryFileSize, this.#maxBodySize - this.#filesInMemorySize);
    const start = await this.#readPast(room);
    if (start.length > room) return this.#temp.use(() => this.#spill(start));
    this.#filesInMemorySize += start.length;
    return { place: start, size: start.length };
  }

  /** Reads to the end of the part, or until it has more than `length` bytes. */
  async #readPast(length: number): Promise<Buffer> {
    const gathered = new ByteAccumulator();
    while (gathered.length <= length) {
      const bytes = await this.#reader.nextBytes();
      if (!bytes) break;
      gathered.append(bytes);
    }
    return gathered.take();
  }

  async #spill(start: Uint8Array): Promise<Stored> {
    const reader = this.#reader;
    const place = await this.#temp.nextPath();
    const file = createWriteStream(place, { flags: 'wx', highWaterMark: 512 * 1024 });
    // A full disk must not go unnoticed while the client takes its time.
    file.on('error', (error) => reader.fail(error));
    await pipeline(async function* () {
      for (let bytes: Uint8Array | undefined = start; bytes; bytes = await reader.nextBytes()) yield bytes;
    }, file);
    return { place, size: file.bytesWritten };
  }
}
