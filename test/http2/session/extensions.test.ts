import { HttpClient, Server } from 'pierhead';
import { Http2FrameType } from 'pierhead/constants';
import { frameCodec } from 'pierhead/http2';
import { expect, onTestFinished, test } from 'vitest';
import { importGenerated } from '../../support/project-specs.js';
import { deferred, startServer } from '../../support/servers.js';
import { connectFrames, frame, post, settings } from '../frame-peer.js';

const SPEC = {
  frames: [
    {
      name: 'TIDE',
      type: 240,
      stream: 'required',
      lengthErrorScope: 'stream',
      payload: [{ name: 'height', type: 'uint8' }],
    },
  ],
  settings: [{ name: 'DRAUGHT', id: 61_440, initial: 1, max: 20, error: 'AGROUND' }],
  errorCodes: [{ name: 'AGROUND', code: 4096 }],
};

function clientWith(http2) {
  const client = new HttpClient({ protocols: ['h2c'], http2 });
  onTestFinished(() => client.close({ timeout: 0 }));
  return client;
}

test("a project's frames and settings pass between a server and a client", async () => {
  const { Http2FrameType: types, Http2Setting } = await importGenerated({ http2: SPEC });
  const tide = frameCodec(types.TIDE);
  const echo = (received, session) =>
    session.sendExtension(tide.encode({ height: tide.decode(received).height + 1 }, { streamId: received.streamId }));
  const server = await startServer({
    http2: { settings: { draught: 12 }, extensions: [{ type: types.TIDE, onFrame: echo }] },
    handler: (request, response) =>
      response.write(`${request.http2Stream.session.remoteSetting(Http2Setting.DRAUGHT)}`),
  });
  const answer = deferred();
  const [sent, received] = [new Set(), new Set()];
  const response = await clientWith({
    extensions: [{ type: types.TIDE, onFrame: answer.resolve }],
    onFrameSent: ({ type }) => sent.add(type),
    onFrameReceived: ({ type }) => received.add(type),
  }).request(server.url);
  const { id, session } = response.with().http2Stream;
  session.sendExtension(tide.encode({ height: 7 }, { streamId: id }));
  expect([tide.decode(await answer), (await answer).streamId]).toEqual([{ height: 8 }, id]);
  expect([session.remoteSetting(Http2Setting.DRAUGHT), sent.has(240), received.has(240)]).toEqual([12, true, true]);
  for await (const chunk of response.body) return expect(`${chunk}`).toBe('1');
});

test("the server holds a peer to the project's spec", async () => {
  await importGenerated({ http2: SPEC });
  const flags = [];
  const extensions = [{ type: 240, onFrame: (received) => flags.push(received.flags) }];
  const { port } = await startServer({ http2: { extensions }, handler() {} });
  const refusalOf = async (...frames) => {
    const peer = await connectFrames(port);
    peer.send(...frames);
    return peer.refusal();
  };
  expect(await refusalOf(frame(240, 0, 0, [1]))).toBe('GOAWAY PROTOCOL_ERROR');
  expect(await refusalOf(post(1), frame(240, 0xff, 1, [1]), frame(240, 0, 1))).toBe('RST_STREAM 1 FRAME_SIZE_ERROR');
  expect(flags).toEqual([0]);
  const peer = await connectFrames(port);
  peer.send(settings([61_440, 21]));
  expect((await peer.first('GOAWAY')).payload.readUInt32BE(4)).toBe(4096);
});

test('a client changes the priority of a response with PRIORITY_UPDATE', async () => {
  const update = frameCodec(Http2FrameType.PRIORITY_UPDATE);
  const seen = deferred();
  const server = await startServer({
    http2: { extensions: [{ type: update.type, onFrame: (received) => seen.resolve(update.decode(received)) }] },
    handler: (_, response) => response.write('a'),
  });
  const { id, session } = (await clientWith().request(server.url)).http2Stream;
  session.sendExtension(update.encode({ prioritizedStreamId: id, priorityFieldValue: 'u=0' }));
  expect(await seen).toEqual({ prioritizedStreamId: 1, priorityFieldValue: 'u=0' });
});

test('a setting that is unknown, out of range or set by another option is refused at construction', async () => {
  await importGenerated({ http2: SPEC });
  const serverWith = (own) => () => new Server({ http2: { settings: own }, handler() {} });
  expect(serverWith({ draugth: 1 })).toThrow('Did you mean "draught"');
  expect(serverWith({ draught: 21 })).toThrow('from 0 to 20');
  expect(() => new HttpClient({ http2: { settings: { maxFrameSize: 20_000 } } })).toThrow('no option "maxFrameSize"');
});
