/**
 * What a program can set for the global `fetch`: a dispatcher, an origin or a mock. Node has no API that tells, so this
 * reads the symbols that undici's copies share, and the private options of an `Agent`. Whatever it does not recognise
 * counts as set, so a change in undici costs speed and never bypasses a proxy.
 */
import { types } from 'node:util';
import { originalGlobals } from '../original-globals.js';

const DISPATCHER_1 = Symbol.for('undici.globalDispatcher.1');
const DISPATCHER_2 = Symbol.for('undici.globalDispatcher.2');
const ORIGIN = Symbol.for('undici.globalOrigin.1');
const MSW_INTERCEPTOR = Symbol.for('fetch-interceptor');

const globals = globalThis as unknown as Record<string | symbol, object | undefined>;

/** The private members of an `Agent` that hold its options, with a test for the default of each. */
const AGENT_DEFAULTS: Readonly<Record<string, (value: unknown) => boolean>> = {
  options: (options) =>
    Object.entries(options as object).every(
      ([name, value]) => value === undefined || (name === 'maxOrigins' && value === Number.POSITIVE_INFINITY),
    ),
  factory: (factory) => (factory as () => void).name === 'defaultFactory',
};

const verdicts = new WeakMap<object, boolean>();

/** Whether Node's `fetch` would use anything but a default `Agent`, or resolve URLs against a global origin. */
export function isUndiciConfigured(): boolean {
  return !isDefault(globals[DISPATCHER_1]) || !isDefault(globals[DISPATCHER_2]) || globals[ORIGIN] !== undefined;
}

/** The dispatcher that Node's `fetch` uses. undici 8 changed the handler interface, and with it the symbol. */
export function globalDispatcher(): object | undefined {
  // Node's undici sets its default as it loads.
  originalGlobals();
  return globals[Number.parseInt(process.versions.undici ?? '', 10) >= 8 ? DISPATCHER_2 : DISPATCHER_1];
}

/** Whether msw, nock, fetch-mock or a mock function may have taken the place of the global `fetch`. */
export function isGlobalFetchMocked(): boolean {
  const { mock, isSinonProxy, fetchMock } = (globals.fetch ?? {}) as Record<string, unknown>;
  return (
    (mock ?? isSinonProxy ?? fetchMock ?? globals[MSW_INTERCEPTOR] ?? globals.__MSW_INTERCEPTORS_REGISTRY) !== undefined
  );
}

function isDefault(dispatcher: object | undefined): boolean {
  if (dispatcher === undefined) return true;
  // A spy can be put on it at any time.
  if (Object.hasOwn(dispatcher, 'dispatch')) return false;
  if (!verdicts.has(dispatcher)) verdicts.set(dispatcher, hasDefaultOptions(dispatcher));
  return verdicts.get(dispatcher) as boolean;
}

function hasDefaultOptions(dispatcher: object): boolean {
  // `compose()` gives a proxy of the agent.
  if (types.isProxy(dispatcher)) return false;
  const type = dispatcher.constructor;
  // undici 8 puts this under the old symbol, around what it puts under the new one.
  if (type?.name.endsWith('Dispatcher1Wrapper')) return true;
  if (type?.name !== 'Agent' || Object.getPrototypeOf(type).name !== 'DispatcherBase') return false;
  const symbols = Object.getOwnPropertySymbols(dispatcher);
  return Object.entries(AGENT_DEFAULTS).every(([name, isDefaultValue]) => {
    const key = symbols.find(({ description }) => description === name);
    return key !== undefined && isDefaultValue(Reflect.get(dispatcher, key));
  });
}
