import fc from 'fast-check';
import { Http3Error, QpackDecoder, QpackEncoder } from 'pierhead/http3';
import { expect } from 'vitest';
import { FrameParser } from '../../src/http3/frames/parser.js';
import { cut, latin1 } from '../http1/events.js';
import {
  answer,
  blockedRequest,
  bytesOf,
  capacity,
  frame,
  get,
  headers,
  insertion,
  post,
  rawPeerOf,
  request,
  status,
} from '../http3/peers.js';
import { anyByte, cuts, fuzz, mutated, repeated, unlessRefused } from './fuzz.js';

const text = (...parts) => bytesOf(...parts).toString('latin1');
const field = fc.record({
  name: fc.oneof(fc.constantFrom(':path', 'accept', 'cookie', 'authorization'), fc.stringMatching(/^[a-c]{1,2}$/)),
  value: fc.oneof(fc.constantFrom('', '/', 'a', 'a'.repeat(200)), repeated(anyByte, 30)),
});
const list = fc.array(field, { maxLength: 6 });
const plain = (fields) => fields.map(({ name, value }) => ({ name, value }));

const step = fc.oneof(
  list.map((fields) => ({ fields })),
  fc.record({ decode: fc.nat(), isCancelled: fc.boolean() }),
  fc.record({ inserts: fc.nat(60) }),
  fc.record({ acknowledgments: fc.nat(4) }),
);

fuzz(
  'QPACK gives back what it was given and never blocks, however its three streams are delayed',
  fc.property(
    fc.constantFrom(0, 40, 100, 400),
    fc.array(step, { maxLength: 120, size: 'max' }),
    (maxTableSize, steps) => {
      const [encoder, decoder] = [new QpackEncoder(), new QpackDecoder({ maxTableSize, maxBlockedStreams: 0 })];
      const [sections, inserts, acknowledgments] = [[], [], []];
      const decode = ({ id, fields, bytes }) => expect(plain(decoder.decode(id, bytes))).toEqual(plain(fields));
      encoder.useTable(maxTableSize);
      for (const [index, each] of steps.entries()) {
        if (each.fields)
          sections.push({ id: 4 * index, fields: each.fields, bytes: encoder.encode(4 * index, each.fields) });
        for (const section of 'decode' in each ? sections.splice(each.decode % sections.length, 1) : []) {
          if (each.isCancelled) decoder.cancel(section.id);
          else decode(section);
        }
        inserts.push(...encoder.takeInstructions());
        decoder.receive(Buffer.from(inserts.splice(0, each.inserts ?? 0)));
        acknowledgments.push(...decoder.takeInstructions());
        encoder.receive(Buffer.from(acknowledgments.splice(0, each.acknowledgments ?? 0)));
      }
      for (const section of sections) decode(section);
    },
  ),
  300,
);

const instructions = repeated(
  fc.oneof(anyByte, fc.constantFrom(text(insertion('a', 'b')), '\0', '\x80\x01x', '\xc1\x01/', '\x3f\x45')),
  12,
);
const section = fc.oneof(
  mutated(list.map((fields) => text(new QpackEncoder().encode(0, fields)))),
  repeated(fc.oneof(anyByte, fc.constantFrom('\x02\0', '\x03\x80', '\x80', '\x10', '\xd1', '\x40\x01a', '\0\x01a')), 8),
);

fuzz(
  'the QPACK decoder refuses or stays within its limits, wherever its instructions are cut',
  fc.property(instructions, cuts, section, (inserts, positions, fields) => {
    const outcomeOf = (pieces) =>
      unlessRefused(() => {
        const decoder = new QpackDecoder({ maxTableSize: 200, maxHeaderSize: 300 });
        for (const piece of pieces) decoder.receive(piece);
        const decoded = decoder.decode(0, latin1(fields)) ?? [];
        expect(decoder.tableSize).toBeLessThanOrEqual(200);
        expect(decoded.reduce((sum, { name, value }) => sum + name.length + value.length + 32, 0)).toBeLessThanOrEqual(
          300,
        );
        return [decoder.tableSize, plain(decoded)];
      });
    const bytes = bytesOf(capacity(200), inserts);
    expect(outcomeOf(cut(bytes, positions))).toEqual(outcomeOf([bytes]));
  }),
  3000,
);

const framesOf = (...frames) => mutated(repeated(fc.constantFrom(...frames.map((each) => text(each))), 5));
const ODD = [frame(0x21, 'x'), frame(2 ** 40), frame('DATA'), frame('DATA', 'abc'), headers(['a', 'b'])];
const requests = framesOf(get(), post(), post(['content-length', '3']), blockedRequest(), ...ODD);
const responses = framesOf(status(200), status(103), status(204), status(200, ['content-length', '3']), ...ODD);
const control = framesOf(
  frame('GOAWAY', 0),
  frame('GOAWAY', 8),
  frame('MAX_PUSH_ID', 1),
  frame('PRIORITY_UPDATE', 0, 'u=1'),
  ODD[0],
);

fuzz(
  'the frame parser reads the same wherever its input is cut',
  fc.property(requests, cuts, (input, positions) => {
    function eventsOf(pieces) {
      let events = '';
      const parser = new FrameParser({
        onFrameHeader(type, length) {
          events += `[${type} ${length}]`;
          return ['pass', 'gather'][type] ?? 'skip';
        },
        onPiece: (bytes, start, end) => (events += bytes.toString('hex', start, end)),
        onFrame: (_, bytes, start, end) => (events += `<${bytes.toString('hex', start, end)}>`),
      });
      for (const piece of pieces) parser.parse(bytesOf('-', piece, '-'), 1, 1 + piece.length);
      return [events, parser.isBetweenFrames];
    }
    expect(eventsOf(cut(latin1(input), positions))).toEqual(eventsOf([latin1(input)]));
  }),
  3000,
);

for (const [role, messages] of Object.entries({ server: requests, client: responses })) {
  const action = fc.oneof(
    { weight: 4, arbitrary: fc.tuple(fc.nat(2), fc.constant('write'), messages) },
    fc.tuple(fc.nat(2), fc.constantFrom('end', 'reset', 'stopSending'), fc.constantFrom(256, 267, 268)),
    fc.tuple(fc.constant(3), fc.constant('write'), control),
    fc.tuple(fc.constantFrom(4, 5), fc.constant('write'), instructions),
  );
  fuzz(
    `a ${role} fails only with HTTP/3's errors, and keeps no stream that its peer has given up`,
    fc.asyncProperty(fc.array(action, { maxLength: 10 }), fc.boolean(), async (actions, answers) => {
      const peer = await rawPeerOf(role, role === 'server' ? { onStream: answers ? answer : () => {} } : {});
      const { session, network } = peer;
      if (role === 'client')
        for (const last of [true, false, true]) session.newStream(request({ method: 'POST' }), last);
      network.run(100);
      const own = role === 'server' ? [peer.begin(), peer.begin(), peer.begin()] : peer.seen.streams.slice(-3);
      const streams = [...own, peer.control, peer.unidirectional(2, capacity(200)), peer.unidirectional(3)];
      const ended = new Set();
      for (const [index, method, argument] of actions) {
        if (ended.has(index) && (method === 'write' || method === 'end')) continue;
        if (method === 'end') ended.add(index);
        streams[index].stream[method](method === 'write' ? latin1(argument) : method === 'end' ? undefined : argument);
        network.run(40);
      }
      for (const { stream } of own) for (const method of ['reset', 'stopSending']) stream[method](267);
      await peer.settle();
      const { error } = session.closed;
      if (error) expect([error instanceof Http3Error, error.errorCode === 258]).toEqual([true, false]);
      expect(session.streams.filter(({ isLocallyClosed }) => !isLocallyClosed)).toEqual([]);
      session.close();
    }),
    400,
  );
}
