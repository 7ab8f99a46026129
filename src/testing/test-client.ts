import { isIP } from 'node:net';
import { ignorable } from '../base/callback.js';
import { checkOptions, checkValue, is } from '../base/options.js';
import type { HttpClientOptions } from '../client/client-options.js';
import { HttpClient } from '../client/http-client.js';
import { HTTP_RULES, type HttpOptions } from '../server/config.js';
import type { Handler } from '../server/index.js';
import { PROTOCOL_RULES, type ProtocolOptions } from '../server/listen/protocol-options.js';
import { MemoryServer } from './memory-server.js';

/** The options of an `HttpClient`, and these. */
export interface TestClientOptions extends HttpClientOptions {
  /** The server's limits, `compliance`, `onError` and `http2`. */
  server?: Omit<HttpOptions, 'handler'> & Pick<ProtocolOptions, 'http2'>;
  /** The address that requests seem to come from. 127.0.0.1 by default. */
  remoteAddress?: string;
}

const SERVER_RULES = { ...HTTP_RULES, http2: PROTOCOL_RULES.http2 };
const ADDRESS_RULE = is.rule('an IP address', (value) => value === undefined || isIP(value as string) !== 0);

class TestClient extends HttpClient {
  readonly #server: MemoryServer;

  constructor(options: HttpClientOptions, server: MemoryServer) {
    super(options, (origin) => server.routeTo(origin));
    this.#server = server;
  }

  override close(options?: { timeout?: number }): Promise<void> {
    return ignorable(super.close(options).finally(() => this.#server.stop()));
  }
}

/**
 * Starts `handler`, and resolves to a client whose requests reach it through the real protocol code, with no port.
 * Closing the client stops the handler.
 *
 * @example
 * await using client = await testClient(app);
 * const response = await client.request('/tides');
 */
export async function testClient(handler: Handler, options: TestClientOptions = {}): Promise<HttpClient> {
  checkValue('The options of testClient', options, is.object);
  const { server: serverOptions = {}, remoteAddress, baseUrl = 'http://localhost', ...clientOptions } = options;
  checkValue('The option server of testClient', serverOptions, is.object);
  checkValue('The option remoteAddress of testClient', remoteAddress, ADDRESS_RULE);
  checkOptions('the server of testClient', { ...serverOptions, handler }, SERVER_RULES);
  const server = new MemoryServer({ ...serverOptions, handler }, remoteAddress);
  const client = new TestClient({ ...clientOptions, baseUrl }, server);
  await server.start();
  return client;
}
