import type { Abortable } from '../../base/abort-watch.js';
import type { Member } from './member.js';

/** The group of servers that a try went to: `upstreams`, or the addresses of a name. */
export interface Alternatives {
  readonly hasOthers: boolean;
  /** Whether a retry that goes to another needs no wait. The addresses of a name may well be one overloaded service. */
  readonly skipsWait: boolean;
  /** Pays for a retry from the group's budget, if it can. */
  takeRetry(): boolean;
  /** Called just before the retry is sent. */
  steerAway?(): void;
}

/** What the tries of one request share, so that each goes to a server that has not failed it. */
export class Tries {
  /** The endpoints that have failed the request, or still have it. */
  readonly avoided: Member[];
  /** The endpoint that has sent a challenge, and so must get the answer. */
  challenger: Member | undefined;
  /** The alternatives to the endpoint of the latest try, and to its address. */
  endpoints: Alternatives | undefined;
  addresses: Alternatives | undefined;
  /** In the order of their start. Kept only while tries may overlap. */
  exchanges: (Abortable & { readonly response: object | undefined })[] | undefined;
  count = 0;
  /** Those that the option `retry` has made. */
  retries = 0;
  /** The bytes that had been read when the body was cut off, if the latest try asks for the rest. */
  resumedAt = 0;

  constructor(avoided: Member[] = []) {
    this.avoided = avoided;
  }

  /** Another endpoint comes before another address of the same one. */
  get alternatives(): Alternatives | undefined {
    return this.endpoints?.hasOthers ? this.endpoints : (this.addresses ?? this.endpoints);
  }
}
