/** Returns the IP addresses of a name. It is asked again for each connection, unless it has yet to answer for that name. */
export type Resolver = (host: string, signal: AbortSignal) => readonly string[] | Promise<readonly string[]>;

interface Lookup {
  readonly controller: AbortController;
  readonly answer: Promise<readonly string[]>;
  waiting: number;
}

/** Only those under way: no answer is kept. */
const lookups = new WeakMap<Resolver, Map<string, Lookup>>();

/** Joins the lookup of `host` that is under way, or begins one. It is aborted when all who wait for it are. */
export async function sharedLookup(resolver: Resolver, host: string, signal: AbortSignal): Promise<readonly string[]> {
  const byHost = lookups.get(resolver) ?? new Map<string, Lookup>();
  const lookup = byHost.get(host) ?? begin(resolver, host);
  lookups.set(resolver, byHost.set(host, lookup));
  const forget = (): void => void (byHost.get(host) === lookup && byHost.delete(host));
  const leave = (): void => {
    // One that has outlasted a connection's patience may never answer, so later connections ask again.
    forget();
    if (--lookup.waiting === 0) lookup.controller.abort(signal.reason);
  };
  lookup.waiting++;
  signal.addEventListener('abort', leave);
  try {
    return await lookup.answer;
  } finally {
    signal.removeEventListener('abort', leave);
    forget();
  }
}

function begin(resolver: Resolver, host: string): Lookup {
  const controller = new AbortController();
  return { controller, answer: Promise.resolve(resolver(host, controller.signal)), waiting: 0 };
}
