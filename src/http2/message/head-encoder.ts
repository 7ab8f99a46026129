import { STATIC_TABLE } from '../../../generated/hpack-table.js';
import { HttpStatus } from '../../../generated/http-status.js';
import {
  type FieldOutput,
  STATUS_TEXTS,
  writeRegularFields,
  writeRequestStart,
} from '../../http/field-section/writer.js';
import type { HttpFields } from '../../http/http-fields.js';
import type { RequestMetaData, ResponseMetaData } from '../../http/meta-data.js';
import type { FrameGenerator } from '../frames/generator.js';
import { HpackEncoder } from '../hpack/encoder.js';

const STATUS_OK_INDEX =
  1 + STATIC_TABLE.findIndex(([name, value]) => name === ':status' && value === `${HttpStatus.OK}`);
const CONTENT_LENGTH_INDEX = 1 + STATIC_TABLE.findIndex(([name]) => name === 'content-length');

/** Writes heads and trailers as field blocks (RFC 9113 section 8). */
export class HeadEncoder implements FieldOutput {
  readonly hpack = new HpackEncoder();
  readonly #frames: FrameGenerator;

  constructor(frames: FrameGenerator) {
    this.#frames = frames;
  }

  /** As HEADERS, or with `promisedId` as PUSH_PROMISE. */
  request(streamId: number, request: RequestMetaData, endStream: boolean, promisedId = 0): void {
    const mark = this.#begin(promisedId);
    writeRequestStart(request, this);
    this.#fields(request.fields, request.contentLength);
    this.#frames.endBlock(mark, streamId, endStream);
  }

  response(streamId: number, response: ResponseMetaData, endStream: boolean): void {
    const mark = this.#begin(0);
    if (response.status === HttpStatus.OK) this.hpack.writeStatic(this.#frames.writer, STATUS_OK_INDEX);
    else this.writeField(':status', STATUS_TEXTS[response.status] as string);
    this.#fields(response.fields, response.contentLength);
    this.#frames.endBlock(mark, streamId, endStream);
  }

  trailers(streamId: number, trailers: HttpFields): void {
    const mark = this.#begin(0);
    this.#fields(trailers, undefined);
    this.#frames.endBlock(mark, streamId, true);
  }

  writeField(name: string, value: string): void {
    this.hpack.writeField(this.#frames.writer, name, value);
  }

  #begin(promisedId: number): number {
    const mark = this.#frames.beginBlock(promisedId);
    this.hpack.beginBlock(this.#frames.writer);
    return mark;
  }

  #fields(fields: HttpFields, contentLength: number | undefined): void {
    if (writeRegularFields(fields, this) || contentLength === undefined) return;
    this.hpack.writeUnindexed(this.#frames.writer, CONTENT_LENGTH_INDEX, `${contentLength}`);
  }
}
