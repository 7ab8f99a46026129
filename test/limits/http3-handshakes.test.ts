import { setImmediate } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { describe, expect, onTestFinished, test } from 'vitest';
import { Http3Session } from '../../src/http3/index.js';
import { connectQuic, listenQuic } from '../../src/io/index.js';
import { serverHandshakes } from '../../src/io/native/server-tls.js';
import { shakeHands } from '../io/native/handshakes.js';
import { certificate, makeCertificate } from '../support/certificates.js';
import { HAS_QUIC } from '../support/http3.js';

const HANDSHAKES = Number(process.env.HANDSHAKES ?? 5000);

setFlagsFromString('--expose-gc');
const collectGarbage = runInNewContext('gc');

/** The bytes that `malloc` has handed out, by glibc's own report. The size of the process moves too much to show a small leak. */
async function nativeBytes() {
  for (let round = 0; round < 3; round++) {
    collectGarbage();
    await setImmediate();
  }
  const ffi = process.getBuiltinModule('node:ffi');
  const library = new ffi.DynamicLibrary(null);
  const call = (name, ...args) =>
    library.getFunction(name, { return: 'pointer', arguments: args.map(() => 'pointer') })(...args);
  const place = new BigUint64Array(new ArrayBuffer(16));
  const stream = call('open_memstream', place, place.subarray(1));
  call('malloc_info', 0n, stream);
  call('fclose', stream);
  const totals = ffi.toString(place[0]).split('</heap>').at(-1);
  call('free', place[0]);
  const size = (type) => Number(new RegExp(`type="${type}"[^>]*size="(\\d+)"`).exec(totals)[1]);
  return size('current') + size('mmap') - size('fast') - size('rest');
}

/** Bytes for each call of `action`. */
async function growthOver(count, action) {
  const repeat = async (times) => {
    for (let index = 0; index < times; index++) {
      await action(index);
      if (index % 100 === 0) await setImmediate();
    }
    return nativeBytes();
  };
  const before = await repeat(Math.min(count, 1500));
  return ((await repeat(count)) - before) / count;
}

describe.runIf(HAS_QUIC && process.report.getReport().header.glibcVersionRuntime)('native memory is flat', () => {
  const tls = { ...certificate, ca: certificate.cert, requestCert: true };

  test('over handshakes that succeed, resume, fail and are left', { timeout: HANDSHAKES * 100 }, async ({
    annotate,
  }) => {
    const hosts = new Map([['localhost', certificate]]);
    const server = serverHandshakes({ alpnProtocol: 'h3', tls, hosts, findHost: (name) => name });
    const stranger = { tls: { ...tls, ...(await makeCertificate('stranger')) } };
    const resuming = { tls, onSession: (session) => Object.assign(resuming, { session }) };
    const kinds = [
      () => shakeHands(server, { tls }).server.result,
      () => shakeHands(server, resuming).server.result,
      () => shakeHands(server, { tls, host: 'other.test' }).client.error,
      () => shakeHands(server, stranger).server.error,
      () =>
        shakeHands(server, { tls }, { edit: (bytes, sender) => (sender === 'client' ? [bytes] : []) }).server.keys[0],
    ];
    const growth = await growthOver(HANDSHAKES, (index) => kinds[index % kinds.length]() ?? expect.unreachable());
    await annotate(`${growth.toFixed(1)} bytes for each of ${HANDSHAKES} handshakes`);
    // One key that is not freed in one kind of five would be more than this.
    expect(growth).toBeLessThan(100);
  });

  test('over whole connections on UDP, and so is the heap', { timeout: HANDSHAKES * 100 }, async ({ annotate }) => {
    const listener = await listenQuic({ tls, onConnection: (connection) => new Http3Session(connection, {}) });
    onTestFinished(() => listener.close());
    const heap = [];
    const growth = await growthOver(HANDSHAKES, async (index) => {
      const { connection, close } = await connectQuic({ port: listener.port, tls });
      await new Promise((resolve, onClose) => new Http3Session(connection, { onStreamsAvailable: resolve, onClose }));
      await close();
      if (index % 1000 !== 999) return;
      collectGarbage();
      heap.push(process.memoryUsage().heapUsed);
    });
    const heapGrowth = (heap.at(-1) - heap[0]) / HANDSHAKES;
    await annotate(`${growth.toFixed(1)} native bytes and ${heapGrowth.toFixed(1)} of the heap for each connection`);
    // Connections that are still closing, and compiled code, are in these too. One that is kept takes many times more.
    expect(Math.max(growth, heapGrowth)).toBeLessThan(1000);
  });

  test('over reloads of certificates', async () => {
    // A certificate alone takes 4 kB.
    expect(await growthOver(1000, () => serverHandshakes({ alpnProtocol: 'h3', tls }))).toBeLessThan(500);
  });
});
