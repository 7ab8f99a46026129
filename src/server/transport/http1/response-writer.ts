import { HttpHeader } from '../../../../generated/http-header.js';
import { HttpMethod } from '../../../../generated/http-method.js';
import { HttpStatus } from '../../../../generated/http-status.js';
import { HttpVersion } from '../../../../generated/http-version.js';
import type { HttpError } from '../../../http/errors.js';
import { HttpFields } from '../../../http/http-fields.js';
import { MetaData, type ResponseMetaData } from '../../../http/meta-data.js';
import { HttpGenerator } from '../../../http1/http-generator.js';
import type { EndPoint } from '../../../io/end-point.js';
import { ERROR_FIELDS, errorText } from '../../exchange/error-page.js';
import { currentDateField } from '../../response/date-field.js';
import { HalfCloseProbe } from './half-close-probe.js';

/** Writes the responses of an HTTP/1.x connection, and the probes that find out whether their client has left. */
export class ResponseWriter {
  readonly #endPoint: EndPoint;
  #generator: HttpGenerator;
  /** While a handler is busy with a request of a client that has closed its sending side. */
  #probe: HalfCloseProbe | undefined;

  constructor(endPoint: EndPoint) {
    this.#endPoint = endPoint;
    this.#generator = new HttpGenerator(endPoint);
  }

  /** Whether the head that was sent lets the connection stay open. */
  get isPersistent(): boolean {
    return this.#generator.persistent === true;
  }

  get isProbing(): boolean {
    return this.#probe !== undefined;
  }

  /** Before the head of a response. */
  begin(method: string, mayPersist: boolean): void {
    this.#generator.requestMethod = method;
    this.#generator.persistent = mayPersist;
  }

  /** Returns whether the response has ended. */
  write(
    head: ResponseMetaData | undefined,
    content: string | Uint8Array | undefined,
    last: boolean,
    trailers: HttpFields | undefined,
  ): boolean {
    if (head || content?.length) this.#probe?.onResponseProgress();
    return this.#generator.generateResponse(head, content, last, trailers) !== 'continue';
  }

  writeInterim(head: ResponseMetaData): void {
    this.#generator.generateResponse(head, undefined, false);
  }

  /** Accepts a CONNECT, or an upgrade to `protocol`. */
  writeSwitch(method: string, fields: HttpFields, protocol: string | undefined): void {
    const isConnect = method === HttpMethod.CONNECT;
    const headers = HttpFields.build(fields);
    if (!isConnect) headers.put(HttpHeader.CONNECTION, HttpHeader.UPGRADE).put(HttpHeader.UPGRADE, protocol);
    const status = isConnect ? HttpStatus.OK : HttpStatus.SWITCHING_PROTOCOLS;
    this.#generator.requestMethod = method;
    this.#generator.generateResponse(MetaData.response({ status, fields: headers }), undefined, true);
  }

  /** Answers a request that no handler has seen, as the last on its connection. Returns the content. */
  writeRefusal(method: string, error: HttpError): string {
    const content = errorText(error);
    const head = MetaData.response({ status: error.status, fields: [...ERROR_FIELDS, currentDateField()] });
    this.begin(method === HttpMethod.HEAD ? method : HttpMethod.GET, false);
    this.#generator.generateResponse(head, content, true);
    return content;
  }

  /** Gets ready for the next response. Returns the size of the last one's content. */
  reset(): number {
    const { contentSent } = this.#generator;
    this.#generator.reset();
    return contentSent;
  }

  /** @param onImpossible Called in place of a probe, when no byte can be added to the response. */
  startProbing(version: HttpVersion, onImpossible: () => void): void {
    this.#probe = new HalfCloseProbe(this.#endPoint, (probe) => {
      if (this.#generator.state === 'start' && version !== HttpVersion.HTTP_0_9) {
        probe.sendByteOfStatusLine();
        this.#generator = new HttpGenerator(probe);
      } else if (this.#generator.isChunked) probe.sendLeadingZero();
      else onImpossible();
    });
  }

  stopProbing(): void {
    this.#probe?.cancel();
    this.#probe = undefined;
  }
}
