// The fixed limits on what a peer can make an endpoint hold. docs/quic.md lists them.

/** Handshakes in progress from which clients must answer a Retry, and from which they are refused. */
export const RETRY_THRESHOLD = 128;
export const MAX_HANDSHAKES = 1024;
/** Retry, Version Negotiation, refusals and stateless resets that wait to be sent. More are dropped. */
export const MAX_STATELESS_REPLIES = 256;
/** Packets that wait for their keys. More are dropped. */
export const MAX_EARLY_PACKETS = 8;
export const MAX_TOKEN_LENGTH = 512;

/** How far CRYPTO data may be ahead of what TLS has read, and in how many pieces. */
export const MAX_CRYPTO_BUFFER = 64 * 1024;
export const MAX_CRYPTO_GAPS = 256;
/** Over all streams of a connection. */
export const MAX_STREAM_GAPS = 8192;

/** Ranges of received packet numbers. The oldest are forgotten. */
export const MAX_ACK_RANGES = 64;
/** What a connection keeps for retransmission. At either limit it sends nothing new. */
export const MAX_UNACKNOWLEDGED_BYTES = 16 * 1024 * 1024;
export const MAX_UNACKNOWLEDGED_PACKETS = 16_384;

/** In each direction. */
export const MAX_CONNECTION_IDS = 4;
/** Retirements of the peer's connection ids that it has not acknowledged. */
export const MAX_RETIRING_IDS = 32;
/** Answers to PATH_CHALLENGE that wait to be sent. The oldest are dropped. */
export const MAX_PATH_RESPONSES = 4;
/** An address that is not validated gets at most this many times what came from it (RFC 9000 section 8). */
export const AMPLIFICATION_FACTOR = 3;
/** In milliseconds, however long the peer has made a round trip look. */
export const MAX_CLOSING_TIME = 10_000;
