import { isIP } from 'node:net';
import { performance } from 'node:perf_hooks';
import { noop } from '../../base/callback.js';
import type { HttpFields } from '../../http/http-fields.js';
import { isEventStream } from '../../http/semantics.js';
import { type BlamedRequest, isGatewayStatus, isServersFault } from './faults.js';
import { DEFAULT_EJECTION, Health, OutlierDetector } from './outlier-detector.js';
import { RetryBudget } from './retry-budget.js';
import type { Alternatives } from './tries.js';

/** How long new connections keep away from an address that a retry has left. */
const AVOIDANCE = 1000;

interface Address {
  readonly text: string;
  readonly health: Health;
  avoidedUntil: number;
}

/** The connection that an outcome came on. */
interface Via {
  readonly remoteAddress: string | undefined;
  readonly times: { readonly connected: number } | undefined;
}

interface JudgedRequest extends BlamedRequest {
  readonly target: string;
}

interface JudgedResponse {
  readonly status: number;
  readonly headers: HttpFields;
}

/** The addresses of one name, ejected and tried again as the endpoints of `upstreams` are. They share one pool. */
export class Addresses {
  /** Whether there is another server to turn to. One IPv4 and one IPv6 address are most likely the same server. */
  hasSeveral = false;
  #byText = new Map<string, Address>();
  readonly #leave: (address: string) => void;
  readonly #budget = new RetryBudget();
  readonly #detector = new OutlierDetector<Address>(
    DEFAULT_EJECTION,
    () => [...this.#byText.values()],
    ({ text, health }) => health.isEjected && !health.isUnreachable && this.#leave(text),
  );
  #turn = 0;

  /** @param leave Retires the connections to an address. */
  constructor(leave: (address: string) => void = noop) {
    this.#leave = leave;
  }

  /** The fit addresses in turn, alternating families from the resolver's first (RFC 8305 section 4), then the rest. */
  order(resolved: readonly string[]): string[] {
    const known = (text: string): Address => this.#byText.get(text) ?? { text, health: new Health(), avoidedUntil: 0 };
    this.#byText = new Map(resolved.map((text) => [text, known(text)]));
    this.hasSeveral = this.#byText.size > new Set(resolved.map((text) => isIP(text))).size;
    const now = performance.now();
    const isFit = ({ health, avoidedUntil }: Address): boolean =>
      avoidedUntil <= now && (!health.isEjected || health.trialAt <= now);
    const fit = resolved.filter((text) => isFit(known(text)));
    const turn = this.#turn++;
    const family = (isPreferred: boolean): string[] => {
      // Sorted, or a DNS server that rotates its answers could cancel out the rotation here.
      const members = fit.filter((each) => (isIP(each) === isIP(fit[0] as string)) === isPreferred).sort();
      return members.map((_, index) => members[(index + turn) % members.length] as string);
    };
    const others = family(false);
    const alternating = family(true).flatMap((address) => [address, ...others.splice(0, 1)]);
    return [...new Set([...alternating, ...others, ...resolved])];
  }

  onDial(text: string): void {
    const address = this.#byText.get(text);
    if (address?.health.isEjected && address.health.trialAt <= performance.now()) this.#detector.beginTrial(address);
  }

  /** @param failure `undefined` if it took the connection. */
  onDialed(text: string, failure: string | undefined, startedAt: number): void {
    const address = this.#byText.get(text);
    if (address && failure === undefined) this.#detector.onReached(address);
    else if (address && failure !== undefined) this.#detector.onUnreachable(address, failure, startedAt);
  }

  /** The head of a response has come. A gateway's error counts at once. */
  onStatus(via: Via, request: JudgedRequest, status: number): void {
    if (this.hasSeveral && isGatewayStatus(status)) this.#judge(via, request, `status ${status}`);
  }

  /** An exchange has ended, well or with `failure`. */
  onEnded(via: Via, request: JudgedRequest, response: JudgedResponse | undefined, failure: Error | undefined): void {
    if (!this.hasSeveral || (response && isGatewayStatus(response.status))) return;
    const isFault = failure && isServersFault(failure, request) && !(response && isEventStream(response.headers));
    if (isFault || response) this.#judge(via, request, isFault ? failure.message : undefined);
  }

  /** For the retry of a request that went over `via`. */
  alternativesTo(via: Via, isFirstTry: boolean): Alternatives | undefined {
    const address = this.#find(via);
    if (address === undefined) return undefined;
    if (isFirstTry) this.#budget.onRequest();
    const hasOthers = (): boolean =>
      [...this.#byText.values()].some((each) => each !== address && !each.health.isEjected);
    return {
      get hasOthers() {
        return hasOthers();
      },
      skipsWait: false,
      takeRetry: () => (address.health.isEjected && hasOthers()) || this.#budget.take(),
      steerAway: () => {
        if (!hasOthers()) return;
        address.avoidedUntil = performance.now() + AVOIDANCE;
        this.#leave(address.text);
      },
    };
  }

  /** A line for each, if there is a choice. */
  describe(): string[] {
    if (this.#byText.size < 2) return [];
    return [...this.#byText.values()].map(({ text, health: { reason, ejections } }) =>
      reason === undefined ? `${text} up ejections=${ejections}` : `${text} down ejections=${ejections} (${reason})`,
    );
  }

  /** @param failure `undefined` for a good answer. */
  #judge(via: Via, { target }: JudgedRequest, failure: string | undefined): void {
    const address = this.#find(via);
    const startedAt = via.times?.connected ?? 0;
    if (address && failure === undefined) this.#detector.onSuccess(address, target, startedAt);
    else if (address && failure !== undefined) this.#detector.onFailure(address, failure, target, startedAt);
  }

  #find({ remoteAddress }: Via): Address | undefined {
    return this.#byText.get(remoteAddress ?? '');
  }
}
