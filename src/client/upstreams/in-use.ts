import { InvalidArgumentError } from '../../base/errors.js';
import type { Origin } from '../request/origin.js';
import type { Member } from './member.js';
import type { Upstreams, UpstreamsUser } from './upstreams.js';

/** The upstreams that one client keeps running. */
export class UpstreamsInUse {
  readonly #releases = new Set<() => void>();

  /** @returns A function that ends this use. */
  add(upstreams: Upstreams, user: UpstreamsUser): () => void {
    const release = (): void => void (this.#releases.delete(release) && upstreams.detach(user));
    this.#releases.add(release);
    upstreams.attach(user);
    return release;
  }

  releaseAll(): void {
    for (const release of this.#releases) release();
  }
}

/** What a caller sends to an https URL, such as a secure cookie, must not travel in cleartext. */
export function refuseDowngrade(origin: Origin, { parsedOrigin, id }: Member): void {
  if (origin.scheme === 'http' || parsedOrigin.scheme === 'https') return;
  const advice = `Give it an https URL, or name the origin http://${origin.authority}.`;
  throw new InvalidArgumentError(
    `The endpoint ${id} would get the requests for ${origin.href} in cleartext. ${advice}`,
  );
}
