// The transport cases of h3spec, and their kin. Those that TLS itself decides are in test/io/native.
import { describe, expect, test } from 'vitest';
import { TransportErrorCode as Code, FrameType as F } from '../../generated/quic-table.js';
import { message } from './support/fake-tls.js';
import { CLIENT, SERVER, startPair, watchStream } from './support/network.js';
import {
  ackFrame,
  cryptoFrame,
  longPacket,
  newIdFrame,
  scriptedPeer,
  streamFrame,
  wire,
} from './support/scripted-peer.js';

const UNEXPECTED_MESSAGE = Code.CRYPTO_ERROR + 10;

describe('a server closes the connection', () => {
  test.each([
    ['stream data beyond the window', 'FLOW_CONTROL_ERROR', streamFrame(0, 100_000_000, 'x')],
    ['stream data at the highest offset', 'FLOW_CONTROL_ERROR', streamFrame(0, 2n ** 62n - 1n, 'x')],
    ["data beyond the connection's window", 'FLOW_CONTROL_ERROR', [0, 4, 8].map((id) => streamFrame(id, 500_000, 'x'))],
    ['a final size beyond the window', 'FLOW_CONTROL_ERROR', [F.RESET_STREAM, 0, 0, 100_000_000]],
    ['a stream beyond the limit', 'STREAM_LIMIT_ERROR', streamFrame(4 * 128, 0, 'x')],
    ['a unidirectional stream beyond the limit', 'STREAM_LIMIT_ERROR', streamFrame(4 * 16 + 2, 0, 'x')],
    ['the highest stream id', 'STREAM_LIMIT_ERROR', streamFrame(2n ** 62n - 4n, 0, 'x')],
    ['an unknown frame', 'FRAME_ENCODING_ERROR', [0x20]],
    ['a frame that is cut short', 'FRAME_ENCODING_ERROR', [0x0e, 0, 0, 9, 'abc']],
    ['no frames', 'PROTOCOL_VIOLATION', []],
    ['RESET_STREAM for a stream on which only it sends', 'STREAM_STATE_ERROR', [F.RESET_STREAM, 3, 0, 0]],
    ['STOP_SENDING for a stream that it has not opened', 'STREAM_STATE_ERROR', [F.STOP_SENDING, 101, 0]],
    ['STOP_SENDING for a stream on which it does not send', 'STREAM_STATE_ERROR', [F.STOP_SENDING, 2, 0]],
    ['NEW_TOKEN', 'PROTOCOL_VIOLATION', [F.NEW_TOKEN, 1, 'x']],
    ['data for a stream that it has not opened', 'STREAM_STATE_ERROR', streamFrame(1, 0, 'x')],
    ['data for a stream on which only it sends', 'STREAM_STATE_ERROR', streamFrame(3, 0, 'x')],
    ['MAX_STREAM_DATA for a stream that it has not opened', 'STREAM_STATE_ERROR', [F.MAX_STREAM_DATA, 101, 9]],
    ['MAX_STREAM_DATA for a stream on which it does not send', 'STREAM_STATE_ERROR', [F.MAX_STREAM_DATA, 2, 9]],
    ['STREAM_DATA_BLOCKED for a stream on which only it sends', 'STREAM_STATE_ERROR', [F.STREAM_DATA_BLOCKED, 3, 9]],
    ['MAX_STREAMS over 2^60', 'FRAME_ENCODING_ERROR', [F.MAX_STREAMS_BIDI, 2n ** 60n + 1n]],
    ['STREAMS_BLOCKED over 2^60', 'FRAME_ENCODING_ERROR', [F.STREAMS_BLOCKED_UNI, 2n ** 60n + 1n]],
    ['a connection id that retires itself', 'FRAME_ENCODING_ERROR', newIdFrame(5, 6)],
    ['an empty connection id', 'FRAME_ENCODING_ERROR', newIdFrame(5, 0, Buffer.alloc(0))],
    ['a connection id of 21 bytes', 'FRAME_ENCODING_ERROR', newIdFrame(5, 0, Buffer.alloc(21))],
    ['another connection id with a known number', 'PROTOCOL_VIOLATION', newIdFrame(1)],
    ['retiring an id that it never issued', 'PROTOCOL_VIOLATION', [F.RETIRE_CONNECTION_ID, 4]],
    ['retiring the id that the packet is sent to', 'PROTOCOL_VIOLATION', [F.RETIRE_CONNECTION_ID, 0]],
    ['HANDSHAKE_DONE', 'PROTOCOL_VIOLATION', [F.HANDSHAKE_DONE]],
    ['data after the end', 'FINAL_SIZE_ERROR', [streamFrame(0, 5, 'x', true), streamFrame(0, 6, 'x')]],
    ['an end before what has come', 'FINAL_SIZE_ERROR', [streamFrame(0, 5, 'x'), streamFrame(0, 1, 'x', true)]],
    ['a reset with another final size', 'FINAL_SIZE_ERROR', [streamFrame(0, 5, 'x', true), F.RESET_STREAM, 0, 0, 7]],
    ['an ACK of a packet that it never sent', 'PROTOCOL_VIOLATION', ackFrame(0, 1000)],
    ['an ACK of a negative number', 'FRAME_ENCODING_ERROR', [F.ACK, 1, 0, 1, 0, 5, 0]],
    ['an ACK with more ranges than bytes', 'FRAME_ENCODING_ERROR', [F.ACK, 1, 0, 2 ** 40, 0]],
    ["TLS's KeyUpdate after the handshake", UNEXPECTED_MESSAGE, cryptoFrame(0, Buffer.from([24, 0, 0, 1, 0]))],
  ])('for %s: %s', (_, expected, frames) => {
    const peer = scriptedPeer();
    peer.send(frames);
    expect(peer.refusal()).toBe(expected);
    expect(peer.target.error).toMatchObject({ code: 'ERR_QUIC_CONNECTION', kind: 'transport', isRemote: false });
  });

  test.each([0x08, 0x10])('for the reserved bit %i of a short header', (bits) => {
    const peer = scriptedPeer();
    peer.sendWith({ bits }, F.PING);
    expect(peer.refusal()).toBe('PROTOCOL_VIOLATION');
  });

  test.each([
    ['a reserved bit', { bits: 0x08 }, [F.PING]],
    ['PATH_CHALLENGE', {}, [F.PATH_CHALLENGE, '12345678']],
    ['STREAM', {}, streamFrame(0, 0, 'x')],
    ["an application's close", {}, [F.APPLICATION_CLOSE, 0, 0]],
  ])('for %s in a Handshake packet', (_, options, frames) => {
    const { network, failures } = startPair();
    network.until(() => network.sentTo(CLIENT).length > 0);
    const { bytes } = network.sentTo(CLIENT)[0];
    const ids = { from: bytes.subarray(6, 14), to: bytes.subarray(15, 23) };
    network.send(longPacket({ level: 1, ...ids, ...options }, frames), CLIENT, SERVER);
    network.run(15);
    expect(failures).toMatchObject([{ errorCode: Code.PROTOCOL_VIOLATION, isRemote: false }]);
  });

  test('for Initial CRYPTO data after the ClientHello', () => {
    const { network, failures } = startPair();
    network.run(5);
    const { bytes } = network.log[0];
    const ids = { to: bytes.subarray(6, 22), from: bytes.subarray(23, 31), packetNumber: 5 };
    network.send(longPacket(ids, cryptoFrame(0, Buffer.alloc(1200))), CLIENT, SERVER);
    network.run(15);
    expect(failures).toMatchObject([{ errorCode: Code.PROTOCOL_VIOLATION }]);
  });
});

test('a server accepts the highest values that frames may have', () => {
  const peer = scriptedPeer();
  peer.send(F.MAX_STREAMS_BIDI, 2n ** 60n, F.MAX_DATA, 2n ** 62n - 1n, streamFrame(4 * 127, 0, ''));
  peer.send(F.STOP_SENDING, 0, 2n ** 62n - 1n);
  expect(peer.refusal()).toBeUndefined();
  expect(peer.frames('RESET_STREAM')).toHaveLength(1);
  expect(peer.target.streams).toHaveLength(128);
});

test('a client closes the connection for an empty token', () => {
  const peer = scriptedPeer('server', { onStream: watchStream });
  peer.send(F.NEW_TOKEN, 0);
  expect(peer.refusal()).toBe('FRAME_ENCODING_ERROR');
});

describe('transport parameters', () => {
  const parameter = (id, value) => wire(id, wire(value).length, value);
  const adding = (id, value) => (bytes) => wire(bytes, parameter(id, value));
  /** All of our ids and lengths take one byte. */
  function without(bytes, id) {
    let at = 0;
    while (bytes[at] !== id) at += 2 + bytes[at + 1];
    return wire(bytes.subarray(0, at), bytes.subarray(at + 2 + bytes[at + 1]));
  }
  const replacing = (id, value) => (bytes) => adding(id, value)(without(bytes, id));
  const preferredAddress = (idLength) => [Buffer.alloc(24), idLength, Buffer.alloc(8, 1), Buffer.alloc(16)];

  function outcome(options) {
    const pair = startPair(options);
    pair.network.run(200);
    return pair.client.error;
  }

  test.each([
    ['no initial_source_connection_id', (bytes) => without(bytes, 15)],
    ['a wrong initial_source_connection_id', replacing(15, 'abcdefgh')],
    ['original_destination_connection_id', adding(0, 'abcdefgh')],
    ['preferred_address', adding(13, preferredAddress(8))],
    ['retry_source_connection_id', adding(16, 'abcdefgh')],
    ['stateless_reset_token', adding(2, Buffer.alloc(16))],
    ['max_udp_payload_size under 1200', adding(3, 1199)],
    ['ack_delay_exponent over 20', adding(10, 21)],
    ['max_ack_delay of 2^14', adding(11, 2 ** 14)],
    ['active_connection_id_limit under 2', replacing(14, 1)],
    ['initial_max_streams_bidi over 2^60', replacing(8, 2n ** 60n + 1n)],
    ['one twice', adding(4, 1)],
    ['an integer with bytes after it', adding(11, [1, 1])],
    ['an empty integer', adding(11, [])],
    ['one that is cut short', (bytes) => wire(bytes, 99, 5, 'ab')],
  ])('a server refuses %s', (_, editParameters) => {
    expect(outcome({ clientTls: { editParameters } })).toMatchObject({
      errorCode: Code.TRANSPORT_PARAMETER_ERROR,
      isRemote: true,
    });
  });

  test.each([
    ['no original_destination_connection_id', (bytes) => without(bytes, 0), 10],
    ['a wrong original_destination_connection_id', replacing(0, 'abcdefgh'), 10],
    ['retry_source_connection_id without a Retry', adding(16, 'abcdefgh'), 10],
    ['no retry_source_connection_id after a Retry', (bytes) => without(bytes, 16), 0],
    ['a malformed preferred_address', adding(13, preferredAddress(9)), 10],
  ])('a client refuses %s', (_, editParameters, retryThreshold) => {
    const error = outcome({ serverTls: { editParameters }, accept: { retryThreshold } });
    expect(error).toMatchObject({ errorCode: Code.TRANSPORT_PARAMETER_ERROR, isRemote: false });
  });

  test('unknown ones are ignored', () => {
    expect(
      outcome({ clientTls: { editParameters: adding(31 * 2 ** 40 + 27, message(Buffer.alloc(9))) } }),
    ).toBeUndefined();
  });

  test('a handshake without them ends with missing_extension', () => {
    const { network, failures } = startPair({ clientTls: { editParameters: () => Buffer.alloc(0) } });
    network.run(200);
    expect(failures).toMatchObject([{ errorCode: Code.CRYPTO_ERROR + 109 }]);
  });
});
