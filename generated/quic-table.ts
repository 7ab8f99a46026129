// Generated from spec/quic.json by `npm run codegen`. Do not edit.

export const QUIC_VERSION = 1;
export const MIN_DATAGRAM_SIZE = 1200;
export const MAX_CONNECTION_ID_LENGTH = 20;
export const RESET_TOKEN_LENGTH = 16;
export const PATH_DATA_LENGTH = 8;

/** The types of long header (RFC 9000 section 17.2). */
export enum PacketType {
  INITIAL = 0,
  ZERO_RTT = 1,
  HANDSHAKE = 2,
  RETRY = 3,
}

/** RFC 9000 section 19. */
export enum FrameType {
  PADDING = 0,
  PING = 1,
  ACK = 2,
  ACK_ECN = 3,
  RESET_STREAM = 4,
  STOP_SENDING = 5,
  CRYPTO = 6,
  NEW_TOKEN = 7,
  STREAM = 8,
  MAX_DATA = 16,
  MAX_STREAM_DATA = 17,
  MAX_STREAMS_BIDI = 18,
  MAX_STREAMS_UNI = 19,
  DATA_BLOCKED = 20,
  STREAM_DATA_BLOCKED = 21,
  STREAMS_BLOCKED_BIDI = 22,
  STREAMS_BLOCKED_UNI = 23,
  NEW_CONNECTION_ID = 24,
  RETIRE_CONNECTION_ID = 25,
  PATH_CHALLENGE = 26,
  PATH_RESPONSE = 27,
  CONNECTION_CLOSE = 28,
  APPLICATION_CLOSE = 29,
  HANDSHAKE_DONE = 30,
}

export interface FrameFacts {
  readonly name: string;
  readonly inHandshake: boolean;
  readonly ackEliciting: boolean;
  readonly probing: boolean;
  readonly serverOnly: boolean;
}

/** By the type on the wire, with its flags. */
export const FRAME_FACTS: readonly (FrameFacts | undefined)[] = Object.assign([], {
  0: { name: 'PADDING', inHandshake: true, ackEliciting: false, probing: true, serverOnly: false },
  1: { name: 'PING', inHandshake: true, ackEliciting: true, probing: false, serverOnly: false },
  2: { name: 'ACK', inHandshake: true, ackEliciting: false, probing: false, serverOnly: false },
  3: { name: 'ACK_ECN', inHandshake: true, ackEliciting: false, probing: false, serverOnly: false },
  4: { name: 'RESET_STREAM', inHandshake: false, ackEliciting: true, probing: false, serverOnly: false },
  5: { name: 'STOP_SENDING', inHandshake: false, ackEliciting: true, probing: false, serverOnly: false },
  6: { name: 'CRYPTO', inHandshake: true, ackEliciting: true, probing: false, serverOnly: false },
  7: { name: 'NEW_TOKEN', inHandshake: false, ackEliciting: true, probing: false, serverOnly: true },
  8: { name: 'STREAM', inHandshake: false, ackEliciting: true, probing: false, serverOnly: false },
  9: { name: 'STREAM', inHandshake: false, ackEliciting: true, probing: false, serverOnly: false },
  10: { name: 'STREAM', inHandshake: false, ackEliciting: true, probing: false, serverOnly: false },
  11: { name: 'STREAM', inHandshake: false, ackEliciting: true, probing: false, serverOnly: false },
  12: { name: 'STREAM', inHandshake: false, ackEliciting: true, probing: false, serverOnly: false },
  13: { name: 'STREAM', inHandshake: false, ackEliciting: true, probing: false, serverOnly: false },
  14: { name: 'STREAM', inHandshake: false, ackEliciting: true, probing: false, serverOnly: false },
  15: { name: 'STREAM', inHandshake: false, ackEliciting: true, probing: false, serverOnly: false },
  16: { name: 'MAX_DATA', inHandshake: false, ackEliciting: true, probing: false, serverOnly: false },
  17: { name: 'MAX_STREAM_DATA', inHandshake: false, ackEliciting: true, probing: false, serverOnly: false },
  18: { name: 'MAX_STREAMS_BIDI', inHandshake: false, ackEliciting: true, probing: false, serverOnly: false },
  19: { name: 'MAX_STREAMS_UNI', inHandshake: false, ackEliciting: true, probing: false, serverOnly: false },
  20: { name: 'DATA_BLOCKED', inHandshake: false, ackEliciting: true, probing: false, serverOnly: false },
  21: { name: 'STREAM_DATA_BLOCKED', inHandshake: false, ackEliciting: true, probing: false, serverOnly: false },
  22: { name: 'STREAMS_BLOCKED_BIDI', inHandshake: false, ackEliciting: true, probing: false, serverOnly: false },
  23: { name: 'STREAMS_BLOCKED_UNI', inHandshake: false, ackEliciting: true, probing: false, serverOnly: false },
  24: { name: 'NEW_CONNECTION_ID', inHandshake: false, ackEliciting: true, probing: true, serverOnly: false },
  25: { name: 'RETIRE_CONNECTION_ID', inHandshake: false, ackEliciting: true, probing: false, serverOnly: false },
  26: { name: 'PATH_CHALLENGE', inHandshake: false, ackEliciting: true, probing: true, serverOnly: false },
  27: { name: 'PATH_RESPONSE', inHandshake: false, ackEliciting: true, probing: true, serverOnly: false },
  28: { name: 'CONNECTION_CLOSE', inHandshake: true, ackEliciting: false, probing: false, serverOnly: false },
  29: { name: 'APPLICATION_CLOSE', inHandshake: false, ackEliciting: false, probing: false, serverOnly: false },
  30: { name: 'HANDSHAKE_DONE', inHandshake: false, ackEliciting: true, probing: false, serverOnly: true },
});

/** RFC 9000 section 20.1. A TLS alert is added to CRYPTO_ERROR. */
export enum TransportErrorCode {
  NO_ERROR = 0,
  INTERNAL_ERROR = 1,
  CONNECTION_REFUSED = 2,
  FLOW_CONTROL_ERROR = 3,
  STREAM_LIMIT_ERROR = 4,
  STREAM_STATE_ERROR = 5,
  FINAL_SIZE_ERROR = 6,
  FRAME_ENCODING_ERROR = 7,
  TRANSPORT_PARAMETER_ERROR = 8,
  CONNECTION_ID_LIMIT_ERROR = 9,
  PROTOCOL_VIOLATION = 10,
  INVALID_TOKEN = 11,
  APPLICATION_ERROR = 12,
  CRYPTO_BUFFER_EXCEEDED = 13,
  KEY_UPDATE_ERROR = 14,
  AEAD_LIMIT_REACHED = 15,
  NO_VIABLE_PATH = 16,
  CRYPTO_ERROR = 256,
}

/** RFC 9000 section 18.2. */
export interface TransportParameters {
  originalDestinationConnectionId: Buffer | undefined;
  maxIdleTimeout: number;
  statelessResetToken: Buffer | undefined;
  maxUdpPayloadSize: number;
  initialMaxData: number;
  initialMaxStreamDataBidiLocal: number;
  initialMaxStreamDataBidiRemote: number;
  initialMaxStreamDataUni: number;
  initialMaxStreamsBidi: number;
  initialMaxStreamsUni: number;
  ackDelayExponent: number;
  maxAckDelay: number;
  disableActiveMigration: Buffer | undefined;
  preferredAddress: Buffer | undefined;
  activeConnectionIdLimit: number;
  initialSourceConnectionId: Buffer | undefined;
  retrySourceConnectionId: Buffer | undefined;
}

export interface TransportParameterFacts {
  readonly name: string;
  readonly key: keyof TransportParameters;
  readonly id: number;
  /** Only an integer has one. The others are bytes, and `min` and `max` are of their length. */
  readonly initial: number | undefined;
  readonly min: number;
  readonly max: number;
  readonly serverOnly: boolean;
}

export const TRANSPORT_PARAMETERS: readonly TransportParameterFacts[] = [
  { name: 'original_destination_connection_id', key: 'originalDestinationConnectionId', id: 0, initial: undefined, min: 0, max: 20, serverOnly: true },
  { name: 'max_idle_timeout', key: 'maxIdleTimeout', id: 1, initial: 0, min: 0, max: Infinity, serverOnly: false },
  { name: 'stateless_reset_token', key: 'statelessResetToken', id: 2, initial: undefined, min: 16, max: 16, serverOnly: true },
  { name: 'max_udp_payload_size', key: 'maxUdpPayloadSize', id: 3, initial: 65527, min: 1200, max: Infinity, serverOnly: false },
  { name: 'initial_max_data', key: 'initialMaxData', id: 4, initial: 0, min: 0, max: Infinity, serverOnly: false },
  { name: 'initial_max_stream_data_bidi_local', key: 'initialMaxStreamDataBidiLocal', id: 5, initial: 0, min: 0, max: Infinity, serverOnly: false },
  { name: 'initial_max_stream_data_bidi_remote', key: 'initialMaxStreamDataBidiRemote', id: 6, initial: 0, min: 0, max: Infinity, serverOnly: false },
  { name: 'initial_max_stream_data_uni', key: 'initialMaxStreamDataUni', id: 7, initial: 0, min: 0, max: Infinity, serverOnly: false },
  { name: 'initial_max_streams_bidi', key: 'initialMaxStreamsBidi', id: 8, initial: 0, min: 0, max: 1152921504606847000, serverOnly: false },
  { name: 'initial_max_streams_uni', key: 'initialMaxStreamsUni', id: 9, initial: 0, min: 0, max: 1152921504606847000, serverOnly: false },
  { name: 'ack_delay_exponent', key: 'ackDelayExponent', id: 10, initial: 3, min: 0, max: 20, serverOnly: false },
  { name: 'max_ack_delay', key: 'maxAckDelay', id: 11, initial: 25, min: 0, max: 16383, serverOnly: false },
  { name: 'disable_active_migration', key: 'disableActiveMigration', id: 12, initial: undefined, min: 0, max: 0, serverOnly: false },
  { name: 'preferred_address', key: 'preferredAddress', id: 13, initial: undefined, min: 42, max: 61, serverOnly: true },
  { name: 'active_connection_id_limit', key: 'activeConnectionIdLimit', id: 14, initial: 2, min: 2, max: Infinity, serverOnly: false },
  { name: 'initial_source_connection_id', key: 'initialSourceConnectionId', id: 15, initial: undefined, min: 0, max: 20, serverOnly: false },
  { name: 'retry_source_connection_id', key: 'retrySourceConnectionId', id: 16, initial: undefined, min: 0, max: 20, serverOnly: true },
];
