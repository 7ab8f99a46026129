import { once } from 'node:events';
import { HttpClient, WebSocketGroup } from 'pierhead';
import { webSocket } from 'pierhead/handlers';
import { describe, expect, onTestFinished, test } from 'vitest';
import { WebSocket } from 'ws';
import { startServer } from '../../support/servers.js';

async function room(protocol, options = {}) {
  const group = new WebSocketGroup();
  const server = await startServer(webSocket(options, (socket) => void group.add(socket).add(socket)));
  const client = new HttpClient({ protocols: [protocol] });
  onTestFinished(() => client.close({ timeout: 0 }));
  return { group, server, join: () => client.webSocket(server.url, { compress: options.compress }) };
}

describe.each(['http/1.1', 'h2c'])('%s', (protocol) => {
  test('each member but the excepted one gets the bytes as they were at the call', async () => {
    const { group, join, server } = await room(protocol);
    const [first, second] = [await join(), await join()];
    const other = new WebSocket(server.url);
    await once(other, 'open');
    const bytes = Buffer.alloc(70_000, 1);
    group.broadcast(bytes, [...group][0]);
    bytes.fill(2);
    expect((await once(other, 'message'))[0].equals(Buffer.alloc(70_000, 1))).toBe(true);
    group.broadcast('Flüt');
    expect([await first.receive(), (await second.receive()).at(-1), await second.receive()]).toEqual([
      'Flüt',
      1,
      'Flüt',
    ]);
    const [member] = group;
    await Promise.all([first.close(), member.closed]);
    expect([group.size, group.add(member).has(member)]).toEqual([2, false]);
  });

  test('a member that does not read is dropped, and holds nobody up', async () => {
    const { group, join } = await room(protocol, { maxUnsentSize: 2 ** 20 });
    const [, quick] = [await join(), await join()];
    const [slow] = group;
    for (let round = 0; round < 1000 && slow.isOpen; round++) {
      group.broadcast(Buffer.alloc(2 ** 18, round));
      expect((await quick.receive())[0]).toBe(round % 256);
    }
    expect([(await slow.closed).error.code, group.size]).toEqual(['ERR_WEBSOCKET_BACKLOG', 1]);
  });

  test("a broadcast keeps its place among compressed messages, and a client's is masked", async () => {
    const { group, join } = await room(protocol, { compress: true });
    const peer = await join();
    const [member] = group;
    member.send('a'.repeat(1000));
    group.broadcast('b');
    expect([(await peer.receive()).length, await peer.receive()]).toEqual([1000, 'b']);
    new WebSocketGroup().add(peer).broadcast(Uint8Array.of(7));
    expect([...(await member.receive())]).toEqual([7]);
  });
});
