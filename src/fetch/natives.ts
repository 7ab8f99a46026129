type Natives = Pick<typeof globalThis, 'Request' | 'Response' | 'fetch'>;

let captured: Natives | undefined;

/** The globals from before any stand-in. Node loads them when they are first touched, so this waits until it must. */
export function natives(): Natives {
  captured ??= { Request, Response, fetch };
  return captured;
}
