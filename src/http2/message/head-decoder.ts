import { FieldSectionReader } from '../../http/field-section/reader.js';
import { HTTP2, type Http2Error } from '../errors.js';
import { HpackDecoder } from '../hpack/decoder.js';

/** Turns the field blocks of one connection into heads and trailers. */
export class HeadDecoder extends FieldSectionReader<Http2Error> {
  readonly hpack = new HpackDecoder();

  constructor(maxHeaderSize: number) {
    super(HTTP2, maxHeaderSize);
  }

  /** Every block must be read, wanted or not, to keep the table in step. */
  read(bytes: Buffer, start: number, end: number, isRequest: boolean): void {
    this.begin(isRequest);
    this.hpack.decodeInto(bytes, start, end, this);
    this.end();
  }
}
