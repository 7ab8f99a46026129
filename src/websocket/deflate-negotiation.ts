import { HttpHeader } from '../../generated/http-header.js';
import { quote } from '../base/errors.js';
import { BadMessageError } from '../http/errors.js';
import { splitOutsideQuotes, splitParameter } from '../http/field-values.js';
import type { HttpFields } from '../http/http-fields.js';

// The negotiation of permessage-deflate (RFC 7692 section 7.1).

const EXTENSION_NAME = 'permessage-deflate';
const MAX_WINDOW_BITS = 15;
const WINDOW_BITS = /^(?:[89]|1[0-5])$/;

/** What a client sends in Sec-WebSocket-Extensions. It lets the server limit the client's window. */
export const DEFLATE_OFFER = `${EXTENSION_NAME}; client_max_window_bits`;

/** The agreed parameters, as one end sees them. */
export interface DeflateParameters {
  /** The base-2 logarithm of the largest window that this end may compress with. */
  readonly windowBits: number;
  /** Whether this end's messages may refer to its earlier ones. */
  readonly keepsContext: boolean;
  readonly peerKeepsContext: boolean;
}

type Role = 'client' | 'server';

/** For a server: the answer to the first valid offer. Other offers are declined (RFC 7692 section 5). */
export function acceptDeflateOffer(headers: HttpFields): string | undefined {
  for (const [name, ...list] of extensionsIn(headers)) {
    if (name !== EXTENSION_NAME || problemOf(list, 'client') !== undefined) continue;
    const parameters = new Map(list.map(splitParameter));
    // This end can inflate with any window, so it sets the client no limit.
    parameters.delete('client_max_window_bits');
    const confirmed = Array.from(parameters, ([key, value]) => (value === '' ? key : `${key}=${value}`));
    return [name, ...confirmed].join('; ');
  }
  return undefined;
}

/** What the headers of a response agree to, for the end with `role`. Throws for an answer that does not fit the offer. */
export function readDeflateAnswer(headers: HttpFields, role: Role, wasOffered: boolean): DeflateParameters | undefined {
  let parameters: DeflateParameters | undefined;
  for (const [name = '', ...list] of extensionsIn(headers)) {
    if (!wasOffered || name !== EXTENSION_NAME)
      throw new BadMessageError(`the extension ${quote(name)} was not offered`);
    const problem = parameters ? `${EXTENSION_NAME} was accepted twice` : problemOf(list, 'server');
    if (problem !== undefined) throw new BadMessageError(problem);
    parameters = parametersOf(new Map(list.map(splitParameter)), role);
  }
  return parameters;
}

/** Each extension as its name, followed by its parameters. */
function extensionsIn(headers: HttpFields): string[][] {
  return headers
    .getAll(HttpHeader.SEC_WEBSOCKET_EXTENSIONS)
    .flatMap((value) => splitOutsideQuotes(value, ','))
    .map((extension) => splitOutsideQuotes(extension, ';'));
}

function problemOf(parameters: readonly string[], sender: Role): string | undefined {
  const seen = new Set<string>();
  for (const parameter of parameters) {
    const [name, value] = splitParameter(parameter);
    const isFlag = name === 'server_no_context_takeover' || name === 'client_no_context_takeover';
    const isWindow = name === 'server_max_window_bits' || name === 'client_max_window_bits';
    if (!isFlag && !isWindow) return `Unknown parameter ${quote(name)} of ${EXTENSION_NAME}`;
    const mayBeBare = isFlag || (name === 'client_max_window_bits' && sender === 'client');
    const isValid = parameter.includes('=') ? isWindow && WINDOW_BITS.test(value) : mayBeBare;
    if (!isValid || seen.has(name)) return `Invalid or repeated parameter ${quote(parameter)} of ${EXTENSION_NAME}`;
    seen.add(name);
  }
  return undefined;
}

function parametersOf(parameters: ReadonlyMap<string, string>, role: Role): DeflateParameters {
  return {
    windowBits: Number(parameters.get(`${role}_max_window_bits`) ?? MAX_WINDOW_BITS),
    keepsContext: !parameters.has(`${role}_no_context_takeover`),
    peerKeepsContext: !parameters.has(`${role === 'server' ? 'client' : 'server'}_no_context_takeover`),
  };
}
