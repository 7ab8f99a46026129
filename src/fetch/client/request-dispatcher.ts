/**
 * The dispatcher of `new Request(url, { dispatcher })`, for which Node has no getter. Node 20 and 22 keep it under a
 * symbol. Later versions keep it in a private field, and show it only to their own `fetch`.
 */
import { EventEmitter } from 'node:events';
import { HttpMethod } from '../../../generated/http-method.js';
import { noop } from '../../base/callback.js';
import { LazyRequest } from '../lazy-globals/request.js';
import { originalGlobals } from '../original-globals.js';
import { globalDispatcher } from './global-settings.js';
import { nodeFetch } from './original-fetch.js';
import { isRequest } from './plain-request.js';

type Reader = (request: Request) => object | undefined;

const emitters = EventEmitter as unknown as { init(this: object, ...args: unknown[]): void };
const STOP = Symbol('stop');
/** Should the call not be stopped, this fails before the network. */
const OFFLINE = { mode: 'same-origin', cache: 'only-if-cached', signal: null } as const;
/** With a body of its own, a call leaves that of the Request unread. */
const OFFLINE_POST = { ...OFFLINE, method: HttpMethod.POST, body: '' } as const;

/** `null` if there is no way to read it. */
let reader: Reader | null | undefined;

/** The dispatcher that `input` was made with, unless it is hidden. */
export function dispatcherOf(input: unknown): object | undefined {
  return isNodeRequest(input) ? chosenReader()?.(input) : undefined;
}

/** Whether `input` may have a dispatcher that only the global `fetch` can find. */
export function mayHideDispatcher(input: unknown): boolean {
  return isNodeRequest(input) && chosenReader() === null;
}

function isNodeRequest(input: unknown): input is Request {
  return isRequest(input) && !(input instanceof LazyRequest);
}

function chosenReader(): Reader | null {
  if (reader === undefined) reader = findReader();
  return reader;
}

function findReader(): Reader | null {
  const dispatcher = {};
  const sample = new (originalGlobals().Request)('data:,', { dispatcher } as RequestInit);
  const key = Object.getOwnPropertySymbols(sample).find((symbol) => Reflect.get(sample, symbol) === dispatcher);
  if (key) return (request) => Reflect.get(request, key);
  // A wrapper would take the question for a real call.
  const isUnwrapped = String(nodeFetch).includes('internal/deps/undici');
  return isUnwrapped && askNodeFetch(sample) === dispatcher ? askNodeFetch : null;
}

/** Node's `fetch` begins by storing the dispatcher on a new EventEmitter. This takes it there, and stops the call. */
function askNodeFetch(request: Request): object | undefined {
  const { init } = emitters;
  let chosen: object | undefined;
  const set = (dispatcher: object): never => {
    chosen = dispatcher;
    throw STOP;
  };
  emitters.init = function (...args) {
    init.apply(this, args);
    Object.defineProperty(this, 'dispatcher', { set, configurable: true });
  };
  try {
    nodeFetch(request, request.body ? OFFLINE_POST : OFFLINE).catch(noop);
  } catch {
    // Stopped, as intended.
  } finally {
    emitters.init = init;
  }
  return chosen === globalDispatcher() ? undefined : chosen;
}
