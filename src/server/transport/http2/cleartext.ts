import { HttpHeader } from '../../../../generated/http-header.js';
import { HttpMethod } from '../../../../generated/http-method.js';
import { HttpVersion } from '../../../../generated/http-version.js';
import { CONNECTION_PREFACE } from '../../../../generated/http2-table.js';
import { fieldFacts } from '../../../constants/facts.js';
import { HttpFields } from '../../../http/http-fields.js';
import type { RequestMetaData } from '../../../http/meta-data.js';
import { readSettings } from '../../../http2/frames/parser.js';
import type { Http2Session } from '../../../http2/session/session.js';
import type { EndPoint, EndPointListener } from '../../../io/end-point.js';
import type { UpgradeOffer } from '../http1/connection.js';
import type { Http2Connection } from './connection.js';

/** The preface's first line, without its end. Up to here an HTTP/1.1 parser only waits for more. */
const SIGNATURE = Buffer.from(CONNECTION_PREFACE.slice(0, CONNECTION_PREFACE.indexOf('\r')));
/** base64url of whole six-byte settings (RFC 7540 section 3.2.1). */
const ENCODED_SETTINGS = /^(?:[\w-]{8})*$/;

/** Stands before a new HTTP/1.1 connection until its first bytes show whether they are HTTP/2 (RFC 9113 section 3.3). */
export class PrefaceDetector implements EndPointListener {
  readonly #endPoint: EndPoint;
  readonly #http1: EndPointListener;
  readonly #startHttp2: () => Http2Connection;
  #matched = 0;

  constructor(endPoint: EndPoint, http1: EndPointListener, startHttp2: () => Http2Connection) {
    this.#endPoint = endPoint;
    this.#http1 = http1;
    this.#startHttp2 = startHttp2;
  }

  onData(bytes: Buffer): void {
    const before = this.#matched;
    for (let index = 0; index < bytes.length && this.#matched < SIGNATURE.length; index++) {
      if (bytes[index] !== SIGNATURE[this.#matched++]) {
        this.#endPoint.listener = this.#http1;
        this.#http1.onData(bytes);
        return;
      }
    }
    if (this.#matched < SIGNATURE.length) {
      this.#http1.onData(bytes);
      return;
    }
    const { session } = this.#startHttp2();
    this.#http1.onClose(undefined);
    session.onData(before === 0 ? bytes : Buffer.concat([SIGNATURE.subarray(0, before), bytes]));
  }

  onEnd(): void {
    this.#http1.onEnd();
  }

  onClose(error: Error | undefined): void {
    this.#http1.onClose(error);
  }
}

/** Accepts `Upgrade: h2c` (RFC 7540 section 3.2). A request with content, or a faulty offer, stays in HTTP/1.1. */
export function upgradeToHttp2(startHttp2: () => Http2Connection): UpgradeOffer {
  return ({ head, content }, accept) => {
    const takeOver = content === undefined ? h2cOfferOf(head) : undefined;
    if (takeOver === undefined) return;
    const unread = accept('h2c');
    takeOver(startHttp2().session, unread);
  };
}

/** If `head` is a valid offer of h2c, returns a function that gives a new session the request and what follows it. */
export function h2cOfferOf(head: RequestMetaData): ((session: Http2Session, unread: Buffer) => void) | undefined {
  const settings = offeredSettings(head);
  if (settings === undefined) return undefined;
  return (session, unread) => {
    const fields = head.fields.list.filter(
      (field) => !fieldFacts(field)?.connectionSpecific && field.header !== HttpHeader.HTTP2_SETTINGS,
    );
    const request = { ...head, version: HttpVersion.HTTP_2, scheme: 'http', fields: HttpFields.adopt(fields) };
    session.upgrade(request, readSettings(settings));
    session.onData(unread);
  };
}

function offeredSettings({ version, method, fields }: RequestMetaData): Buffer | undefined {
  const [encoded, ...others] = fields.getAll(HttpHeader.HTTP2_SETTINGS);
  const isOffer =
    version === HttpVersion.HTTP_1_1 &&
    method !== HttpMethod.CONNECT &&
    fields.contains(HttpHeader.UPGRADE, 'h2c') &&
    fields.contains(HttpHeader.CONNECTION, HttpHeader.UPGRADE) &&
    fields.contains(HttpHeader.CONNECTION, HttpHeader.HTTP2_SETTINGS);
  const isValid = encoded !== undefined && others.length === 0 && ENCODED_SETTINGS.test(encoded);
  return isOffer && isValid ? Buffer.from(encoded, 'base64url') : undefined;
}
