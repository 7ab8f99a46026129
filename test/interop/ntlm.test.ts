import http from 'node:http';
import { expect, test } from 'vitest';
import { listen, proxyTo } from '../handlers/proxy/upstreams.js';
import { run } from '../support/processes.js';
import { startServer } from '../support/servers.js';

/** A CHALLENGE_MESSAGE (MS-NLMP section 2.2.1.2) that asks for names in ASCII. */
const CHALLENGE = Buffer.concat([
  Buffer.from('NTLMSSP\0'),
  Buffer.from('02000000' + '0000000020000000' + '02020000' + '0123456789abcdef', 'hex'),
]).toString('base64');

/** Takes the user's word, but only on the connection that had the challenge. */
function ntlm({ socket, headers }, response) {
  const message = Buffer.from(headers.authorization?.slice('NTLM '.length) ?? '', 'base64');
  const type = message[8];
  if (type === 1) socket.isChallenged = true;
  if (type === 3 && socket.isChallenged) {
    const start = message.readUInt32LE(40);
    socket.user = message.toString('latin1', start, start + message.readUInt16LE(36));
  }
  if (!socket.user) response.writeHead(401, { 'www-authenticate': type === 1 ? `NTLM ${CHALLENGE}` : 'NTLM' });
  response.end(socket.user ?? 'nobody');
}

test("curl logs in by NTLM through the proxy, and the next visitor does not get that user's pages", async () => {
  const upstreams = [await listen(http.createServer(ntlm)), await listen(http.createServer(ntlm))];
  const { url } = await startServer(proxyTo(upstreams));
  const curl = async (...args) =>
    (await run('curl', ['-sS', '--noproxy', '*', '-w', ' ', ...args, `${url}/[1-3]`])).stdout;
  expect(await curl('--ntlm', '-u', 'ann:secret')).toBe('ann ann ann ');
  expect(await curl()).toBe('nobody nobody nobody ');
});
