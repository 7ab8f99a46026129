import { Http2ErrorCode, Http2Flag, Http2FrameType } from 'pierhead/constants';
import { HpackDecoder } from 'pierhead/http2';
import { dial } from './sessions.js';

const { ACK, END_HEADERS, END_STREAM } = Http2Flag;

export const PREFACE = Buffer.from('PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n');
export const MAX_31_BITS = 2 ** 31 - 1;

/** Joins buffers, arrays of bytes and Latin-1 texts. */
export const join = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part, 'latin1')));

export const repeat = (count, make) => Buffer.concat(Array.from({ length: count }, (_, index) => make(index)));

export function uint(value, length = 4) {
  const bytes = Buffer.alloc(length);
  bytes.writeUIntBE(value, 0, length);
  return bytes;
}

export function frame(type, flags, streamId, ...parts) {
  const payload = join(...parts);
  return join(uint(payload.length, 3), [type, flags], uint(streamId), payload);
}

function literal(text) {
  if (text.length < 127) return join([text.length], text);
  const length = [127];
  let rest = text.length - 127;
  for (; rest >= 128; rest >>= 7) length.push(128 | (rest & 127));
  return join(length, [rest], text);
}

/** A field block of plain literals, whatever they say. An array repeats its name, and `undefined` leaves it out. */
export function block(fields, representation = 0) {
  const pairs = Object.entries(fields).flatMap(([name, values]) => [values ?? []].flat().map((value) => [name, value]));
  return join(...pairs.map(([name, value]) => join([representation], literal(name), literal(`${value}`))));
}

export const GET = { ':method': 'GET', ':scheme': 'http', ':authority': 'localhost', ':path': '/' };

export const headers = (id, fields, isLast = true) =>
  frame(Http2FrameType.HEADERS, END_HEADERS | (isLast ? END_STREAM : 0), id, block(fields));
export const get = (id, path = '/', fields = {}) => headers(id, { ...GET, ':path': path, ...fields });
export const post = (id, path = '/', fields = {}) =>
  headers(id, { ...GET, ':method': 'POST', ':path': path, ...fields }, false);
export const data = (id, content, isLast = false) => frame(Http2FrameType.DATA, isLast ? END_STREAM : 0, id, content);
export const reset = (id, code = Http2ErrorCode.CANCEL) => frame(Http2FrameType.RST_STREAM, 0, id, uint(code));
export const ping = (payload = '12345678', flags = 0) => frame(Http2FrameType.PING, flags, 0, payload);
export const windowUpdate = (id, increment) => frame(Http2FrameType.WINDOW_UPDATE, 0, id, uint(increment));
export const priority = (id, parentId = 0) => frame(Http2FrameType.PRIORITY, 0, id, uint(parentId), [15]);
export const goAway = (lastId, code = 0, text = '') =>
  frame(Http2FrameType.GOAWAY, 0, 0, uint(lastId), uint(code), text);
export const settings = (...entries) =>
  frame(Http2FrameType.SETTINGS, 0, 0, ...entries.map(([setting, value]) => join(uint(setting, 2), uint(value))));
export const SETTINGS_ACK = frame(Http2FrameType.SETTINGS, ACK, 0);

/** Sends exact bytes, and records the frames that come back. It never answers by itself. */
export class FramePeer {
  frames = [];
  #decoder = new HpackDecoder({ maxHeaderSize: 2 ** 20 });
  #input = Buffer.alloc(0);
  #toSkip;
  #waiters = new Set();
  #pings = 0;

  /** @param toSkip How many bytes come before the first frame. */
  constructor(socket, toSkip = 0) {
    this.socket = socket;
    this.#toSkip = toSkip;
    this.ended = new Promise((resolve) => socket.on('end', resolve).on('close', resolve));
    socket.on('data', (bytes) => this.#read(bytes)).on('error', () => {});
  }

  send(...parts) {
    this.socket.write(join(...parts));
  }

  all(type, streamId) {
    return this.frames.filter((each) => each.type === type && (streamId ?? each.streamId) === each.streamId);
  }

  /** Resolves to the first truthy result of `find`, which is tried after each read. */
  until(find) {
    return new Promise((resolve, reject) => {
      const check = () => {
        const found = find();
        if (found && this.#waiters.delete(check)) resolve(found);
      };
      this.#waiters.add(check);
      check();
      this.ended.then(() => reject(new Error(`Closed after ${this.frames.slice(-5).map(summarize).join(', ')}`)));
    });
  }

  first(type, streamId) {
    return this.until(() => this.all(type, streamId)[0]);
  }

  /** Resolves once the other side has dealt with all that was sent. */
  async sync() {
    const payload = `${++this.#pings}`.padStart(8, '#');
    this.send(ping(payload));
    await this.until(() => this.frames.findLast((each) => each.type === 'PING' && `${each.payload}` === payload));
  }

  /** The first GOAWAY or RST_STREAM in words, such as `RST_STREAM 1 CANCEL`. */
  async refusal() {
    return summarize(await this.until(() => this.frames.find(({ error }) => error)));
  }

  content(streamId) {
    return Buffer.concat(this.all('DATA', streamId).map(({ payload }) => payload));
  }

  async response(streamId) {
    await this.until(() => this.frames.some((each) => each.streamId === streamId && each.isLast));
    const { fields } = this.all('HEADERS', streamId)[0];
    return { status: Number(fields[':status']), fields, text: `${this.content(streamId)}` };
  }

  #read(bytes) {
    let input = Buffer.concat([this.#input, bytes.subarray(this.#toSkip)]);
    this.#toSkip = Math.max(this.#toSkip - bytes.length, 0);
    while (input.length >= 9 && input.length >= 9 + input.readUIntBE(0, 3)) {
      const end = 9 + input.readUIntBE(0, 3);
      const type = Http2FrameType[input[3]] ?? input[3];
      this.frames.push(this.#interpret(type, input[4], input.readUInt32BE(5), input.subarray(9, end)));
      input = input.subarray(end);
    }
    this.#input = input;
    for (const check of this.#waiters) check();
  }

  #interpret(type, flags, streamId, payload) {
    const read = { type, flags, streamId, payload };
    const decode = (bytes) => Object.fromEntries(this.#decoder.decode(bytes).map(({ name, value }) => [name, value]));
    if (type === 'DATA' || type === 'HEADERS') read.isLast = (flags & END_STREAM) !== 0;
    if (type === 'HEADERS') read.fields = decode(payload);
    if (type === 'PUSH_PROMISE') read.fields = decode(payload.subarray(4));
    if (type === 'RST_STREAM') read.error = Http2ErrorCode[payload.readUInt32BE(0)];
    if (type === 'WINDOW_UPDATE') read.increment = payload.readUInt32BE(0);
    if (type !== 'GOAWAY') return read;
    const error = Http2ErrorCode[payload.readUInt32BE(4)];
    return { ...read, lastId: payload.readUInt32BE(0), error, text: `${payload.subarray(8)}` };
  }
}

const summarize = ({ type, streamId, error }) => [type, streamId, error].filter(Boolean).join(' ');

/** A client that has exchanged settings with the server on `port`. */
export async function connectFrames(port, ...entries) {
  const peer = new FramePeer(dial(port));
  peer.send(PREFACE, settings(...entries));
  await peer.first('SETTINGS');
  peer.send(SETTINGS_ACK);
  await peer.sync();
  return peer;
}
