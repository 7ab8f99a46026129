// Keeps HTTP/2 streams in flight. h2load cannot vary a header, so this sends field blocks that were encoded before.
import { once } from 'node:events';
import net from 'node:net';
import { setTimeout as delay } from 'node:timers/promises';
import tls from 'node:tls';
import { Http2Flag, Http2FrameType } from 'pierhead/constants';
import { HpackEncoder } from 'pierhead/http2';
import { BROWSER_HEADERS, randomRequest } from '../support/browser-requests.js';

const { DATA, HEADERS, SETTINGS, WINDOW_UPDATE, RST_STREAM, GOAWAY } = Http2FrameType;
const { ACK, END_HEADERS, END_STREAM } = Http2Flag;
const STATUS_200 = 0x88;

function frame(type, flags, streamId, payload = Buffer.alloc(0)) {
  const header = Buffer.of(0, payload.length >> 8, payload.length & 0xff, type, flags, 0, 0, 0, 0);
  header.writeUInt32BE(streamId, 5);
  return Buffer.concat([header, payload]);
}

/** The first block puts the common fields into the table. The fields that vary stay out, so later blocks fit any order. */
function encodeBlocks(scheme) {
  const encoder = new HpackEncoder();
  const fieldsOf = (headers, sensitive) =>
    Object.entries(headers).map(([name, value]) => ({ name: name.toLowerCase(), value, sensitive }));
  return Array.from({ length: 1025 }, () => {
    const { path, headers } = randomRequest();
    return encoder.encode([
      ...fieldsOf({ ':method': 'GET', ':scheme': scheme, ':authority': 'localhost' }, false),
      ...fieldsOf({ ':path': path }, true),
      ...fieldsOf(BROWSER_HEADERS, false),
      ...fieldsOf(headers, true),
    ]);
  });
}

async function keepBusy({ port, isSecure, streams }, [first, ...blocks], onResponse) {
  const options = { port, host: '127.0.0.1', noDelay: true, ALPNProtocols: ['h2'], rejectUnauthorized: false };
  const socket = (isSecure ? tls : net).connect(options).setNoDelay(true);
  await once(socket, isSecure ? 'secureConnect' : 'connect');
  let id = -1;
  const request = () => {
    id += 2;
    return frame(HEADERS, END_HEADERS | END_STREAM, id, id === 1 ? first : blocks[(id >> 1) % blocks.length]);
  };
  const preface = Buffer.from('PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n');
  const opening = [preface, frame(SETTINGS, 0, 0), frame(WINDOW_UPDATE, 0, 0, Buffer.of(0x7f, 0, 0, 0))];
  socket.write(Buffer.concat([...opening, ...Array.from({ length: streams }, request)]));
  let rest = Buffer.alloc(0);
  return socket.on('data', (bytes) => {
    const input = rest.length === 0 ? bytes : Buffer.concat([rest, bytes]);
    const output = [];
    let at = 0;
    for (
      ;
      at + 9 <= input.length && at + 9 + input.readUIntBE(at, 3) <= input.length;
      at += 9 + input.readUIntBE(at, 3)
    ) {
      const [type, flags] = [input[at + 3], input[at + 4]];
      if (type === RST_STREAM || type === GOAWAY || (type === HEADERS && input[at + 9] !== STATUS_200)) {
        throw new Error(`A request failed with ${Http2FrameType[type]}`);
      }
      if (type === SETTINGS && !(flags & ACK)) output.push(frame(SETTINGS, ACK, 0));
      if (type !== DATA || !(flags & END_STREAM)) continue;
      onResponse();
      output.push(request());
    }
    rest = input.subarray(at);
    if (output.length > 0) socket.write(Buffer.concat(output));
  });
}

process.on('disconnect', () => process.exit());
process.on('message', async (load) => {
  const blocks = encodeBlocks(load.isSecure ? 'https' : 'http');
  let count = 0;
  const start = performance.now();
  const sockets = await Promise.all(
    Array.from({ length: load.connections }, () => keepBusy(load, blocks, () => count++)),
  );
  await delay(1000 * load.seconds);
  for (const socket of sockets) socket.destroy();
  process.send({ count, rate: (1000 * count) / (performance.now() - start) });
});
process.send({});
