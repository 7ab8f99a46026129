import type { HttpFields } from '../../http/http-fields.js';
import type { Priority } from '../../http/priority.js';
import type { RequestReader } from './request-reader.js';
import type { Http3Stream } from './stream.js';

/** What is known of one stream's message. */
export class Message {
  stream: Http3Stream | undefined;
  /** Whether the application has yet to get `stream`. */
  isWithheld = false;
  /** From PRIORITY_UPDATE, which overrides the header. */
  priority: Priority | undefined;
  /** They count only once the stream has ended. */
  trailers: HttpFields | undefined;
  /** The code of a STOP_SENDING that takes effect once the peer's own message is whole. */
  stopCode: number | undefined;
}

export type Reader = RequestReader<Message>;
