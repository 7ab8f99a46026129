import { withoutZone } from '../../../http/zoned-url.js';
import type { Settings } from '../../client-options.js';
import type { Origin } from '../../request/origin.js';
import { type AddressBook, AddressRace } from '../address-race.js';
import type { DialContext, Dialer, TransportConnection } from '../transport.js';

/** Opens HTTP/3 connections to one place, and resumes their TLS sessions. The certificate must be for the origin. */
export class QuicDialer implements Dialer {
  readonly mayMultiplex = true;
  readonly forwarding = undefined;
  readonly #host: string;
  readonly #port: number;
  readonly #settings: Settings;
  readonly #race: AddressRace;
  #session: Buffer | undefined;

  constructor(
    origin: Origin,
    settings: Settings,
    { host, port }: Pick<Origin, 'host' | 'port'>,
    addresses: AddressBook,
  ) {
    this.#host = withoutZone(origin.host);
    this.#port = port;
    this.#settings = settings;
    this.#race = new AddressRace(host, port, settings, addresses);
  }

  async dial({ owner, signal, isPrivate, progress }: DialContext): Promise<TransportConnection> {
    const started = performance.now();
    let resolved = started;
    const { attemptsOver } = await loadQuic();
    const settings = this.#settings;
    const { servername = this.#host.replace(/\.$/, '') } = settings.tls ?? {};
    // A server may tie a login to a session.
    const resumption = !isPrivate && { session: this.#session, onSession: this.#keepSession };
    const tls = { host: servername || this.#host, servername, tls: settings.givenTls, ...resumption };
    if (this.#race.resolvesName) progress.phase = 'dns';
    try {
      const answer = await this.#race.run(attemptsOver(this.#port, tls, settings, owner), signal, () => {
        progress.phase = 'connect';
        resolved = performance.now();
      });
      // The transport and TLS have one handshake between them.
      const times = { started, resolved, connected: resolved, secured: performance.now() };
      return Object.assign(await answer(signal), { times });
    } catch (thrown) {
      this.#session = undefined;
      throw thrown;
    }
  }

  readonly #keepSession = (session: Buffer): void => {
    this.#session = session;
  };
}

/** All of QUIC and HTTP/3 is behind this. */
export const loadQuic = () => import('./attempt.js');
