// A Request that is given a signal follows it through a WeakRef and a FinalizationRegistry, which costs a third of a
// small exchange. So a served Request gets none, and is told here when its exchange fails. This relies on a copy
// (`new Request(request)`, `fetch(request)`) following the original through the members and the event of
// its signal. docs/architecture.md lists the exception, and test/fetch/copied-signals.test.ts guards it.
import { originalGlobals } from './original-globals.js';

let isPossible: boolean | undefined;

/** Aborts the copies that have been made of `request`, and those that will be. */
export function abortCopies(request: Request, reason: Error): void {
  const signal = Reflect.get(originalGlobals().Request.prototype, 'signal', request);
  Object.defineProperties(signal, { aborted: { value: true }, reason: { value: reason } });
  signal.dispatchEvent(new Event('abort'));
}

/** False on a Node whose copies follow in another way. There a Request must be given its signal. */
export function canAbortCopies(): boolean {
  isPossible ??= tryOnSample();
  return isPossible;
}

function tryOnSample(): boolean {
  const { Request } = originalGlobals();
  const sample = new Request('http://localhost/');
  const earlier = new Request(sample);
  const reason = new Error('A sample');
  abortCopies(sample, reason);
  return [earlier, new Request(sample)].every(({ signal }) => signal.reason === reason);
}
