import { isIP } from 'node:net';
import { HttpHeader } from '../../../../generated/http-header.js';
import { HttpStatus } from '../../../../generated/http-status.js';
import { ignorable, noop } from '../../../base/callback.js';
import { toError } from '../../../base/errors.js';
import { monotonicNow } from '../../../base/timeout.js';
import { describeError, traceConnection } from '../../../base/trace.js';
import type { HttpFields } from '../../../http/http-fields.js';
import type { ResponseMetaData } from '../../../http/meta-data.js';
import type { Settings } from '../../client-options.js';
import type { Origin } from '../../request/origin.js';
import { Addresses } from '../../upstreams/addresses.js';
import type { ClientConnection } from '../client-connection.js';
import { loadQuic, QuicDialer } from '../quic/quic-dialer.js';
import type { DialContext, Dialer, TransportConnection } from '../transport.js';
import { type Advertisement, advertisementsOf } from './advertisement.js';

/** How long QUIC has before TCP is dialled beside it. */
const HEAD_START = 200;
/** How long QUIC is left alone after a failure. It doubles with each failure in a row. */
const FIRST_PAUSE = 60_000;
const MAX_PAUSE = 3_600_000;
const REREAD_INTERVAL = 500;
const FIRST_UNPRIVILEGED_PORT = 1024;

interface Alternative {
  readonly host: string;
  readonly port: number;
  readonly dialer: Dialer;
  expiresAt: number;
}

/**
 * Dials TCP until the origin offers HTTP/3 by Alt-Svc (RFC 7838), and then races the two. Only connections race, so
 * no request is sent twice. It remembers one alternative, for as long as the client keeps the origin's destination.
 */
export class AltSvcDialer implements Dialer {
  readonly mayMultiplex = true;
  readonly forwarding = undefined;
  readonly #origin: Origin;
  readonly #settings: Settings;
  readonly #tcp: Dialer;
  readonly #addresses: Addresses;
  #alternative: Alternative | undefined;
  /** The last Alt-Svc that was read, and when. Most responses repeat it. */
  #lastRead = { text: '', at: 0 };
  #pause = FIRST_PAUSE;
  #pausedUntil = 0;

  constructor(origin: Origin, settings: Settings, tcp: Dialer, addresses: Addresses) {
    this.#origin = origin;
    this.#settings = settings;
    this.#tcp = tcp;
    this.#addresses = addresses;
    // Now, so that loading does not use up the head start.
    ignorable(loadQuic());
  }

  dial(context: DialContext): Promise<TransportConnection> {
    const quic = context.isPrivate ? undefined : this.#usable()?.dialer;
    return quic ? this.#race(quic, context) : this.#tcp.dial(context);
  }

  learn({ protocol }: ClientConnection, { status, fields }: ResponseMetaData): boolean {
    const isAlternative = protocol === 'h3';
    // RFC 7838 section 6.
    if (status === HttpStatus.MISDIRECTED_REQUEST) {
      if (isAlternative) this.#onFailure('it answered 421');
      return isAlternative;
    }
    const before = this.#alternative;
    const hasOffer = this.#read(fields);
    if (!isAlternative) return hasOffer && this.#usable() !== undefined;
    // A connection that is open may outlast its offer, but not one that was withdrawn.
    return this.#alternative !== before;
  }

  #usable(): Alternative | undefined {
    const now = monotonicNow();
    return this.#alternative && now < this.#alternative.expiresAt && now >= this.#pausedUntil
      ? this.#alternative
      : undefined;
  }

  /** Whether there is an Alt-Svc, which replaces what was known. */
  #read(fields: HttpFields): boolean {
    if (!fields.contains(HttpHeader.ALT_SVC)) return false;
    const text = fields.getAll(HttpHeader.ALT_SVC).join();
    const at = monotonicNow();
    if (text === this.#lastRead.text && at < this.#lastRead.at + REREAD_INTERVAL) return true;
    this.#lastRead = { text, at };
    const offer = advertisementsOf(fields, 'h3').find((each) => this.#allows(each));
    this.#alternative = offer && Object.assign(this.#alternativeFor(offer), { expiresAt: at + offer.lifetime });
    return true;
  }

  #allows({ host = this.#origin.host, port }: Advertisement): boolean {
    const { tls, resolver } = this.#settings;
    // RFC 7838 section 9.1: anyone with an account on the host can listen on such a port.
    if (port >= FIRST_UNPRIVILEGED_PORT && this.#origin.port < FIRST_UNPRIVILEGED_PORT) return false;
    if (host === this.#origin.host) return true;
    // The user has chosen the address apart from the name, as for an endpoint of upstreams, or chooses all addresses.
    return tls?.servername === undefined && !(resolver && isIP(host));
  }

  #alternativeFor({ host = this.#origin.host, port }: Advertisement): Alternative {
    const known = this.#alternative;
    if (known?.host === host && known.port === port) return known;
    // What UDP meets says nothing about TCP, so it ejects none of the origin's addresses.
    const order = (resolved: readonly string[]): string[] => this.#addresses.order(resolved);
    const addresses = host === this.#origin.host ? { order, onDial: noop, onDialed: noop } : new Addresses();
    return {
      host,
      port,
      dialer: new QuicDialer(this.#origin, this.#settings, { host, port }, addresses),
      expiresAt: 0,
    };
  }

  async #race(quic: Dialer, context: DialContext): Promise<TransportConnection> {
    const owner = { ...context.owner, onPathFailed: () => this.#onFailure('its connection fell silent') };
    const overQuic = cancellableDial(quic, { ...context, owner });
    let overTcp: CancellableDial | undefined;
    let timer: NodeJS.Timeout | undefined;
    let reason = `no answer within ${HEAD_START} ms`;
    try {
      const winner = await new Promise<TransportConnection>((resolve, reject) => {
        const dialTcp = (): void => {
          if (context.signal.aborted) reject(context.signal.reason);
          else overTcp ??= cancellableDial(this.#tcp, context);
          overTcp?.result.then(resolve, reject);
        };
        timer = setTimeout(dialTcp, HEAD_START);
        overQuic.result.then(resolve, (thrown) => {
          reason = describeError(toError(thrown));
          if (timer) dialTcp();
        });
      });
      // If both fail, the server is down, and that is not held against QUIC.
      if (winner.protocol !== 'h3') this.#onFailure(reason);
      (winner.protocol === 'h3' ? overTcp : overQuic)?.cancel();
      return winner;
    } catch (thrown) {
      overQuic.cancel();
      throw thrown;
    } finally {
      clearTimeout(timer);
      timer = undefined;
    }
  }

  #onFailure(reason: string): void {
    const now = monotonicNow();
    // Connections that were opened together fail together.
    if (now < this.#pausedUntil) return;
    // It has worked for a while since the last failure.
    if (now > this.#pausedUntil + MAX_PAUSE) this.#pause = FIRST_PAUSE;
    traceConnection?.(
      `client keeps to TCP for ${this.#origin.href} for ${this.#pause} ms, as HTTP/3 failed: ${reason}`,
    );
    this.#pausedUntil = now + this.#pause;
    this.#pause = Math.min(2 * this.#pause, MAX_PAUSE);
  }
}

interface CancellableDial {
  readonly result: Promise<TransportConnection>;
  /** Also closes the connection, if it is too late to stop it. */
  cancel(): void;
}

function cancellableDial(dialer: Dialer, context: DialContext): CancellableDial {
  const controller = new AbortController();
  context.signal.addEventListener('abort', () => controller.abort(context.signal.reason));
  const result = dialer.dial({ ...context, signal: controller.signal });
  return {
    result,
    cancel() {
      controller.abort();
      ignorable(result.then((connection) => connection.close()));
    },
  };
}
