import { HttpClient } from 'pierhead';
import { describe, expect, onTestFinished, test } from 'vitest';
import { certificate } from '../support/certificates.js';
import { checkExample, examplesOf, usesQuic } from '../support/examples.js';
import { HAS_QUIC } from '../support/http3.js';
import { http3Peer } from '../support/http3-peer.js';
import { H3, PROTOCOLS } from '../support/protocols.js';
import { udpRelay } from '../support/udp-relay.js';
import { answering, holding, serveProject } from './project.js';

async function serve(app, args = []) {
  const connectors = [{ protocols: H3.protocols, tls: { keyFile: 'key.pem', certFile: 'cert.pem' } }];
  const files = {
    'app.ts': app,
    'key.pem': certificate.key,
    'cert.pem': certificate.cert,
    'pierhead.config.json': { connectors },
  };
  const project = await serveProject(files, ['--no-watch', '-q', ...args]);
  async function redeploy(source) {
    await project.write({ 'app.ts': source });
    project.child.kill('SIGHUP');
    await project.next(/Redeployed/);
  }
  return { ...project, redeploy, port: Number(new URL(project.url).port) };
}

const textsOf = async (count, ask) => (await Promise.all(Array.from({ length: count }, ask))).map(({ text }) => text);

describe.runIf(HAS_QUIC).each([[[]], [['--workers=2']]])(
  'pierhead run with h3 and %j',
  { timeout: 240_000 },
  (args) => {
    test('finishes old responses after a redeploy, while new connections get the new version', async () => {
      const project = await serve(holding('v1'), args);
      expect((await PROTOCOLS[3].peerOf(project).request()).headers['alt-svc']).toBe(`h3=":${project.port}"; ma=86400`);
      // So many that the system gives some to each process.
      const held = await Promise.all(Array.from({ length: 12 }, () => http3Peer(project)({ path: '/slow' }).response));
      await project.redeploy(holding('v2'));
      expect(await textsOf(12, () => H3.peerOf(project).request())).toEqual(Array(12).fill('v2'));
      await project.write({ release: '' });
      expect(await Promise.all(held.map(async ({ body }) => (await body.toArray()).join('')))).toEqual(
        Array(12).fill('held v1'),
      );
      await project.next(/stop v1/);
      project.child.kill('SIGTERM');
      expect((await project.ended).status).toBe(0);
    });

    test('loses no request under load', async () => {
      const echoing = (version) =>
        `export default async (request, response) => response.end('${version} ' + (await request.bytes()).length);`;
      const project = await serve(echoing(0), args);
      async function load(size) {
        const client = new HttpClient({ protocols: ['h3'], tls: { ca: certificate.cert } });
        onTestFinished(() => client.close({ timeout: 0 }));
        for (let answer = ''; !answer.startsWith('3'); ) {
          answer = await (await client.request(project.url, { method: 'POST', body: Buffer.alloc(size) })).text();
          expect(answer.slice(2)).toBe(`${size}`);
        }
      }
      async function redeploy() {
        for (const version of [1, 2, 3]) await project.redeploy(echoing(version));
      }
      await Promise.all([redeploy(), load(1), load(1), load(200_000)]);
    });

    test('keeps a connection whose client moves to other ports', async () => {
      const project = await serve(answering('[process.pid, request.connection.id]'), args);
      const relay = await udpRelay(project.port);
      const { request } = H3.peerOf(relay);
      const answers = new Set();
      for (let move = 0; move < 8; move++) {
        answers.add((await request()).text);
        relay.rebind();
      }
      expect(answers.size).toBe(1);
    });

    test('resets the connections of a process that has crashed, and serves new ones', async () => {
      const project = await serve(answering('process.pid'), args);
      const { request } = H3.peerOf(project);
      const { text: pid } = await request();
      process.kill(Number(pid), 'SIGKILL');
      await project.next(/is ready/);
      const outcome = await request().catch((error) => error);
      // The client may have had its reset already, in answer to an acknowledgment.
      if (outcome instanceof Error) expect(outcome.cause.kind).toBe('stateless-reset');
      expect((await request()).text).not.toBe(pid);
    });
  },
);

test.runIf(HAS_QUIC).each(
  ['docs/http3.md', 'docs/quic.md'].flatMap((page) =>
    examplesOf(page)
      .filter(usesQuic)
      .map((example) => ({ ...example, page })),
  ),
)('the example at line $line of $page prints what it says', async (example) => void (await checkExample(example)));
