import { Http3FrameType } from '../../../generated/http3-frame-type.js';
import { ByteWriter } from '../../base/byte-writer.js';
import {
  type FieldOutput,
  STATUS_TEXTS,
  writeRegularFields,
  writeRequestStart,
} from '../../http/field-section/writer.js';
import type { HttpFields } from '../../http/http-fields.js';
import type { RequestMetaData, ResponseMetaData } from '../../http/meta-data.js';
import type { QuicStream } from '../../quic/api.js';
import { wrapInFrame } from '../frames/frame.js';
import type { FrameHooks } from '../session/context.js';
import type { LocalStreams } from '../session/local-streams.js';

/** Sends heads and trailers as HEADERS frames (RFC 9114 section 4.1). */
export class HeadEncoder implements FieldOutput {
  readonly #writer = new ByteWriter();
  readonly #local: LocalStreams;
  readonly #hooks: FrameHooks;

  constructor(local: LocalStreams, hooks: FrameHooks) {
    this.#local = local;
    this.#hooks = hooks;
  }

  request(stream: QuicStream, request: RequestMetaData): void {
    this.#local.encoder.beginSection(this.#writer);
    writeRequestStart(request, this);
    this.#finish(stream, request.fields, request.contentLength);
  }

  response(stream: QuicStream, response: ResponseMetaData): void {
    this.#local.encoder.beginSection(this.#writer);
    this.writeField(':status', STATUS_TEXTS[response.status] as string);
    this.#finish(stream, response.fields, response.contentLength);
  }

  trailers(stream: QuicStream, trailers: HttpFields): void {
    this.#local.encoder.beginSection(this.#writer);
    this.#finish(stream, trailers, undefined);
  }

  writeField(name: string, value: string): void {
    this.#local.encoder.writeField(this.#writer, name, value);
  }

  #finish(stream: QuicStream, fields: HttpFields, contentLength: number | undefined): void {
    const writer = this.#writer;
    const hasLength = writeRegularFields(fields, this);
    if (!hasLength && contentLength !== undefined) this.writeField('content-length', `${contentLength}`);
    this.#local.encoder.endSection(writer, stream.id);
    const { length } = writer;
    wrapInFrame(writer, Http3FrameType.HEADERS);
    stream.write(writer.lend());
    this.#local.sendInstructions();
    this.#hooks.onSent?.(Http3FrameType.HEADERS, stream.id, length);
  }
}
