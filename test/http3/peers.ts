// Sessions on QUIC's simulated network, and peers that send exact frames.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { Http3ErrorCode, Http3FrameType } from 'pierhead/constants';
import { MetaData } from 'pierhead/http';
import { Http3Session, QpackDecoder } from 'pierhead/http3';
import { onTestFinished } from 'vitest';
import { readVarint, varintLength, varintLengthAt, writeVarint } from '../../src/quic/varint.js';
import { connectedPair, watch, watchStream } from '../quic/support/network.js';

export function varint(value) {
  const bytes = Buffer.alloc(varintLength(value));
  writeVarint(bytes, 0, value);
  return bytes;
}

/** Numbers become varints, and text Latin-1. */
export const bytesOf = (...parts) =>
  Buffer.concat(parts.map((part) => (typeof part === 'number' ? varint(part) : Buffer.from(part, 'latin1'))));

export function frame(type, ...parts) {
  const payload = bytesOf(...parts);
  return bytesOf(Http3FrameType[type] > -1 ? Http3FrameType[type] : type, payload.length, payload);
}

/** An integer of QPACK, written here so that the encoder under test is not its own witness. */
export function prefixed(pattern, mask, value) {
  if (value < mask) return [pattern | value];
  const bytes = [pattern | mask];
  let rest = value - mask;
  for (; rest >= 128; rest = Math.floor(rest / 128)) bytes.push(128 | (rest % 128));
  return [...bytes, rest];
}

export const literal = (name, value) =>
  bytesOf(prefixed(0x20, 7, name.length), name, prefixed(0, 127, value.length), value);
export const insertion = (name, value) =>
  bytesOf(prefixed(0x40, 31, name.length), name, prefixed(0, 127, value.length), value);
export const capacity = (size) => prefixed(0x20, 31, size);

export const headers = (...fields) => frame('HEADERS', [0, 0], ...fields.map(([name, value]) => literal(name, value)));

export const requestLine = (method = 'GET', path = '/') => [
  [':method', method],
  [':scheme', 'https'],
  [':authority', 'localhost'],
  [':path', path],
];
export const get = (path, ...fields) => headers(...requestLine('GET', path), ...fields);
export const post = (...fields) => headers(...requestLine('POST'), ...fields);
export const status = (code, ...fields) => headers([':status', `${code}`], ...fields);

/** A request whose last field is the first entry of the dynamic table. */
export const blockedRequest = (method = 'GET') =>
  frame('HEADERS', [2, 0], ...requestLine(method).map(([name, value]) => literal(name, value)), [0x80]);

export function framesIn(bytes, start = 0) {
  const frames = [];
  let at = start;
  const next = () => {
    at += varintLengthAt(bytes[at]);
    return at;
  };
  while (at < bytes.length) {
    const type = readVarint(bytes, at);
    const length = readVarint(bytes, next());
    frames.push({ type: Http3FrameType[type] ?? type, payload: bytes.subarray(next(), at + length) });
    at += length;
  }
  return frames;
}

export const request = (init) => MetaData.request({ scheme: 'https', authority: 'localhost', target: '/', ...init });
export const OK = MetaData.response({ status: 200 });

export function answer(stream) {
  stream.headers(OK);
  stream.data(stream.request.target, true);
}

function settlerOf(network) {
  /** Lets the network and the event loop run until both are quiet. */
  return async () => {
    for (let round = 0; round < 3; round++) {
      network.run(500);
      await nextTurn();
    }
  };
}

function startSession(connection, options) {
  const closed = {};
  const session = new Http3Session(connection, { onClose: (error) => Object.assign(closed, { error }), ...options });
  onTestFinished(() => void session.close());
  return Object.assign(session, { closed });
}

/** Keeps simulated time from ending a connection. */
const QUIET = { idleTimeout: 0, maxUnidirectionalStreams: 100 };

function quicPair({ serverOptions, clientOptions, ...others } = {}) {
  return connectedPair({
    serverOptions: { ...QUIET, ...serverOptions },
    clientOptions: { ...QUIET, ...clientOptions },
    ...others,
  });
}

export async function sessionPair(serverOptions, clientOptions = {}, quicOptions = {}) {
  const { network, ...pair } = quicPair(quicOptions);
  const server = startSession(pair.server.connection, { onStream: answer, ...serverOptions });
  const client = startSession(pair.client.connection, clientOptions);
  const settle = settlerOf(network);
  await settle();
  return { server, client, network, settle };
}

/**
 * A session in `role`, and a peer that sends what it is told to.
 * @param control What the peer's control stream carries. With `false` it has none.
 */
export async function rawPeerOf(role, options = {}, { control = frame('SETTINGS'), quic, isPaused } = {}) {
  const pair = quicPair(quic);
  const { connection } = pair[role === 'server' ? 'client' : 'server'];
  const seen = watch(connection, (stream) => watchStream(stream, { isPaused }));
  const session = startSession(pair[role].connection, { ...(role === 'server' && { onStream: answer }), ...options });
  const settle = settlerOf(pair.network);
  const open = (kind, parts, isEnded) => {
    const watched = watchStream(connection.openStream(kind), { isPaused });
    watched.send = (...more) => watched.stream.write(bytesOf(...more));
    watched.frames = () => framesIn(watched.bytes());
    watched.head = () => new QpackDecoder().decode(0, watched.frames()[0].payload).map(String);
    watched.send(...parts);
    if (isEnded) watched.stream.end();
    return watched;
  };
  const ofType = (type) =>
    seen.streams.find((each) => each.stream.kind === 'unidirectional' && each.bytes()[0] === type);
  const peer = {
    session,
    connection,
    network: pair.network,
    settle,
    seen,
    ofType,
    unidirectional: (...parts) => open('unidirectional', parts, false),
    begin: (...parts) => open('bidirectional', parts, false),
    request: (...parts) => open('bidirectional', parts, true),
    controlFrames: () => framesIn(ofType(0).bytes(), 1),
    /** The name of the code that the session closed the connection with, if it has. */
    async closeCode() {
      await settle();
      return seen.error && (Http3ErrorCode[seen.error.errorCode] ?? seen.error.errorCode);
    },
    async resetCode(watched) {
      await settle();
      return Http3ErrorCode[watched.resetCode];
    },
  };
  if (control) peer.control = peer.unidirectional(0, control);
  await settle();
  return peer;
}

/** A listener that notes the events of a client's stream, and reads its content. */
export function recorder() {
  const events = [];
  const chunks = [];
  const read = (content) => {
    try {
      for (let chunk = content.read(); chunk; chunk = content.read()) {
        chunks.push(chunk.bytes);
        if (chunk.last) return;
      }
      content.demand(() => read(content));
    } catch {}
  };
  return {
    events,
    bytes: () => Buffer.concat(chunks),
    text: () => Buffer.concat(chunks).toString(),
    read,
    onInterim: (response) => events.push(response.status),
    onResponse(response, stream) {
      this.response = response;
      events.push(response.status);
      read(stream.content);
    },
    onTrailers: (trailers) => events.push(...[...trailers].map(String)),
    onEnd: () => events.push('end'),
    onClose(error) {
      this.error = error;
      events.push(error ? (Http3ErrorCode[error.errorCode] ?? error.code) : 'closed');
    },
  };
}
