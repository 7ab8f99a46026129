import { Duplex } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import fc from 'fast-check';
import { Body, MetaData, PierheadError } from 'pierhead';
import { Http2ErrorCode, Http2Flag, Http2FrameType } from 'pierhead/constants';
import { HpackDecoder, Http2Session } from 'pierhead/http2';
import { expect } from 'vitest';
import { latin1 } from '../http1/events.js';
import { fuzz, unlessRefused } from './fuzz.js';
import { frame, framesTo } from './http2-grammar.js';

const PREFACE = 'PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n';
const REQUEST = MetaData.request({ scheme: 'http', authority: 'a', target: '/' });
const { DATA, HEADERS, RST_STREAM, GOAWAY, PUSH_PROMISE } = Http2FrameType;

/** What an application might do between two frames. One that comes at the wrong time may be refused. */
const ACTIONS = {
  respond: ({ stream }) => stream?.headers(MetaData.response({ status: 200 })),
  write: ({ stream }) => stream?.data(Buffer.alloc(40_000)),
  end: ({ stream }) => stream?.data('end', true),
  trailers: ({ stream }) => stream?.trailers({ sum: 1 }),
  reset: ({ stream }) => stream?.reset(),
  read: ({ stream }) =>
    stream &&
    new Body(stream.content)
      .toReadable()
      .on('error', () => {})
      .resume(),
  open: ({ session, stream, watch }) =>
    watch(session.role === 'client' ? session.newStream(REQUEST, false) : stream?.push(REQUEST)),
  ping: ({ session }) => session.ping(),
  shrink: ({ session }) => session.settings({ initialWindowSize: 10 }),
  shutdown: ({ session }) => session.shutdown(),
  wait: () => nextTurn(),
};

function* framesIn(bytes) {
  for (let at = 0; at < bytes.length; at += 9 + bytes.readUIntBE(at, 3)) {
    const payload = bytes.subarray(at + 9, at + 9 + bytes.readUIntBE(at, 3));
    expect(payload.length).toBe(bytes.readUIntBE(at, 3));
    yield { type: bytes[at + 3], flags: bytes[at + 4], id: bytes.readUInt32BE(at + 5), payload };
  }
}

/** The rules that what a session sends must keep, whatever it was sent. */
function checkOutput(sent, received) {
  let window = 65_535;
  for (const { type, id, payload } of framesIn(received)) {
    if (type === Http2FrameType.WINDOW_UPDATE && id === 0 && payload.length === 4)
      window += payload.readUInt32BE() % 2 ** 31;
  }
  const decoder = new HpackDecoder();
  const states = new Map();
  for (const { type, flags, id, payload } of framesIn(sent)) {
    if (type === HEADERS || type === PUSH_PROMISE) decoder.decode(payload.subarray(type === HEADERS ? 0 : 4));
    if (type === GOAWAY) expect(payload.readUInt32BE(4), `${payload}`).not.toBe(Http2ErrorCode.INTERNAL_ERROR);
    if (type === RST_STREAM) {
      expect(payload.readUInt32BE()).not.toBe(Http2ErrorCode.INTERNAL_ERROR);
      states.set(id, 'ended');
    }
    if (type !== DATA && type !== HEADERS) continue;
    expect(type === DATA ? ['open'] : ['open', undefined]).toContain(states.get(id));
    states.set(id, flags & Http2Flag.END_STREAM ? 'ended' : 'open');
    if (type === DATA) window -= payload.length;
  }
  expect(window).toBeGreaterThanOrEqual(0);
}

/** Whatever was allowed, the application gets a head that could be sent on as it is. */
function checkHead(head) {
  const fields = head.fields.list.map(({ name, value }) => [name, value]);
  const remade = (head.status ? MetaData.response : MetaData.request)({ ...head, fields });
  expect(remade.fields.list.map(({ lowerCaseName, value }) => [lowerCaseName, value])).toEqual(fields);
  expect(remade.contentLength).toBe(head.contentLength);
  expect(['connection', 'transfer-encoding'].filter((name) => head.fields.contains(name))).toEqual([]);
}

async function play(role, compliance, steps) {
  const sent = [];
  const transport = new Duplex({ read() {}, write: (bytes, _, done) => done(void sent.push(Buffer.from(bytes))) });
  const closes = new Map();
  const heads = [];
  const watch = (stream) => {
    if (!stream) return;
    closes.set(stream, []);
    heads.push(stream.request);
    stream.listener = {
      onResponse: (response) => heads.push(response),
      onClose: (error) => closes.get(stream).push(error),
    };
  };
  const onClose = (error) => closes.get(session).push(error);
  const session = new Http2Session(transport, {
    role,
    compliance,
    maxRemoteStreams: 2,
    onStream: watch,
    onPush: watch,
    onClose,
  });
  const streams = () => [...closes.keys()].slice(1);
  closes.set(session, []);
  let received = frame(Http2FrameType.SETTINGS, 0, 0, '');
  transport.push(latin1((role === 'server' ? PREFACE : '') + received));
  await nextTurn();
  if (role === 'client') for (const last of [true, false, false]) watch(session.newStream(REQUEST, last));

  for (const step of steps) {
    if (typeof step === 'string') {
      received += step;
      transport.push(latin1(step));
    } else {
      const stream = streams()[step.index % streams().length];
      const result = unlessRefused(() => ACTIONS[step.action]({ session, stream, watch }));
      if (step.action === 'wait') await result;
    }
  }
  await nextTurn();
  transport.destroy();
  await session.close();

  for (const outcomes of closes.values()) {
    expect(outcomes).toHaveLength(1);
    if (outcomes[0]) expect(outcomes[0]).toBeInstanceOf(PierheadError);
  }
  expect([session.streamCount, session.streamsClosed]).toEqual([0, session.streamsOpened]);
  for (const head of heads) checkHead(head);
  checkOutput(Buffer.concat(sent).subarray(role === 'client' ? PREFACE.length : 0), latin1(received));
}

const action = fc.record({
  action: fc.constantFrom(...Object.keys(ACTIONS), 'respond', 'write', 'wait'),
  index: fc.nat(3),
});

for (const role of ['server', 'client']) {
  const opening =
    role === 'server'
      ? [frame(HEADERS, 4, 1, '\x83\x86\x84\x01\x01a'), frame(HEADERS, 5, 3, '\x82\x86\x84\x01\x01a')]
      : [];
  fuzz(
    `a ${role} session keeps the rules and closes each stream once, whatever it is sent`,
    fc.asyncProperty(
      fc.constantFrom('RFC9112', '*'),
      fc.array(fc.oneof(framesTo(role), action), { maxLength: 25, size: 'max' }),
      (compliance, steps) => play(role, compliance, [...opening, ...steps]),
    ),
  );
}
