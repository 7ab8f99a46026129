import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { expect, onTestFinished, test, vi } from 'vitest';
import { QuicSocket } from '../../src/io/quic-socket.js';
import { HAS_QUIC } from '../support/http3.js';

/** A socket whose endpoint keeps what it receives, and sends what it is given in datagrams of 100 bytes. */
async function open(address, options) {
  const received = [];
  const outbox = [];
  const endpoint = {
    deadline: Number.POSITIVE_INFINITY,
    receive: (buffer, start, end, { address, port }) =>
      received.push({ text: buffer.toString('latin1', start, end), address, port }),
    poll: vi.fn((transmit) => {
      const [next] = outbox;
      if (!next) return false;
      const end = transmit.buffer.write(next.text.slice(0, 100 * transmit.maxSegments));
      Object.assign(transmit, { end, segmentSize: Math.min(end, 100), destination: next.to });
      next.text = next.text.slice(end);
      if (next.text === '') outbox.shift();
      return true;
    }),
    close() {},
  };
  const createEndpoint = (wake) => Object.assign(endpoint, { wake });
  const socket = await QuicSocket.open({ local: { address, port: 0 }, createEndpoint, ...options });
  onTestFinished(() => socket.close());
  const send = (text, to) => outbox.push({ text, to }) && endpoint.wake();
  return { socket, endpoint, received, send, at: { address, port: socket.address.port } };
}

test.each([
  ['127.0.0.1', '127.0.0.1', '127.0.0.1'],
  ['::1', '::1', '::1'],
  ['::', '127.0.0.1', '::ffff:127.0.0.1'],
])('at %s, datagrams from %s arrive in order with their senders, and are answered', async (bound, address, seenAs) => {
  const server = await open(bound);
  const remote = { address, port: server.at.port };
  const clients = [await open(address, { remote }), await open(address)];
  const pieces = [...Array.from({ length: 70 }, (_, index) => `${index}`.padEnd(100, '.')), 'end'];
  for (const { send } of clients) send(pieces.join(''), remote);
  await expect.poll(() => server.received.length).toBe(142);
  for (const { at, received } of clients) {
    const own = server.received.filter(({ port }) => port === at.port);
    expect(own).toEqual(pieces.map((text) => ({ text, address: seenAs, port: at.port })));
    server.send('lost', { address: seenAs, port: 0 });
    server.send('answer', own[0]);
    await expect.poll(() => received).toEqual([{ text: 'answer', ...remote }]);
  }
});

test('it polls again at the deadline', async () => {
  const { endpoint } = await open('127.0.0.1');
  const deadline = performance.now() + 20;
  Object.assign(endpoint, { deadline }).wake();
  await expect.poll(() => endpoint.poll.mock.lastCall?.[1]).toBeGreaterThanOrEqual(deadline);
  endpoint.deadline = Number.POSITIVE_INFINITY;
});

test('nobody shares its port, which is free once it has closed', async () => {
  const { socket, at } = await open('127.0.0.1');
  await expect(open('', { local: at })).rejects.toMatchObject({ code: 'EADDRINUSE' });
  const other = createSocket({ type: 'udp4', reuseAddr: true }).bind(at);
  onTestFinished(() => other.close());
  await expect(once(other, 'listening')).rejects.toMatchObject({ code: 'EADDRINUSE' });
  await socket.close();
  expect((await open('', { local: at })).at.port).toBe(at.port);
});

test.runIf(HAS_QUIC && process.platform === 'linux')(
  'those who share a wildcard port take over its addresses',
  async () => {
    const divert = () => false;
    const first = await open('0.0.0.0', { divert });
    const second = await open('', { local: first.at, divert });
    await first.socket.close();
    const receive = vi.spyOn(second.endpoint, 'receive');
    (await open('127.0.0.1')).send('ahoy', { address: '127.0.0.1', port: first.at.port });
    await expect.poll(() => receive.mock.lastCall?.[3].localAddress).toBe('127.0.0.1');
  },
);

test('a client hears that nothing listens', async () => {
  const { socket, at } = await open('127.0.0.1');
  const onRefused = vi.fn();
  const { send } = await open('127.0.0.1', { remote: at, onRefused });
  await socket.close();
  send('anyone?', at);
  await expect.poll(() => onRefused).toHaveBeenCalled();
});
