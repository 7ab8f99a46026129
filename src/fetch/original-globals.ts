type FetchGlobals = Pick<typeof globalThis, 'Request' | 'Response' | 'fetch'>;

let captured: FetchGlobals | undefined;

/** The globals from before `replaceGlobals`. Node loads them when they are first touched, so this waits until it must. */
export function originalGlobals(): FetchGlobals {
  captured ??= { Request, Response, fetch };
  return captured;
}
