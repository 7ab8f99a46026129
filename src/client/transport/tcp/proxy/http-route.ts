import type { Socket } from 'node:net';
import { HttpHeader } from '../../../../../generated/http-header.js';
import { HttpMethod } from '../../../../../generated/http-method.js';
import { HttpStatus } from '../../../../../generated/http-status.js';
import { HttpVersion } from '../../../../../generated/http-version.js';
import { quote } from '../../../../base/errors.js';
import { traceConnection } from '../../../../base/trace.js';
import { HttpFields } from '../../../../http/http-fields.js';
import { isInformational } from '../../../../http/semantics.js';
import { HttpParser } from '../../../../http1/http-parser.js';
import type { Settings } from '../../../client-options.js';
import type { AuthenticationRequest } from '../../../interceptors/auth/scheme.js';
import { hostAndPort, type Origin } from '../../../request/origin.js';
import type { Route } from '../route.js';
import { handshake, proxyDialer } from './dial.js';
import { type HttpProxy, proxyFailed, proxyRefusedCredentials } from './proxy.js';

interface Reply {
  status: number;
  reason: string;
  readonly challenges: string[];
}

export function forwardingRoute(proxy: HttpProxy, settings: Settings): Route {
  return { open: proxyDialer(proxy, settings), forwarding: { fields: proxy.fields } };
}

/** RFC 9110 section 9.3.6. A refusal is an error, never a response: it would pass for the origin's own. */
export function tunnelRoute(proxy: HttpProxy, origin: Origin, settings: Settings): Route {
  const dial = proxyDialer(proxy, settings);
  const target = hostAndPort(origin);
  const subject: AuthenticationRequest = { origin: proxy.origin, method: HttpMethod.CONNECT, target, body: '' };

  function headWith(credentials: string | undefined): string {
    const fields = HttpFields.build({
      [HttpHeader.HOST]: target,
      [HttpHeader.USER_AGENT]: settings.userAgent || undefined,
    });
    if (credentials !== undefined) fields.put(HttpHeader.PROXY_AUTHORIZATION, credentials);
    fields.remove(proxy.fields.map(({ name }) => name)).addAll(proxy.fields);
    return `${HttpMethod.CONNECT} ${target} ${HttpVersion.HTTP_1_1}\r\n${fields}`;
  }

  return {
    async open(signal) {
      let credentials = await proxy.login?.authorize(subject);
      for (let count = 1; ; count++) {
        const head = headWith(credentials);
        const socket = await dial(signal);
        const { status, reason, challenges } = await handshake(socket, signal, () => {
          socket.write(head, 'latin1');
          return readReply(socket, proxy, settings);
        });
        traceConnection?.(`client asked the proxy ${proxy.name} for a tunnel to ${target}, and got ${status}`);
        if (status >= HttpStatus.OK && status < HttpStatus.MULTIPLE_CHOICES) return socket;
        socket.destroy();
        const refusal = `refused a tunnel to ${target} with ${status} ${quote(reason)}`;
        // What tinyproxy answers to a wrong password.
        if (status === HttpStatus.UNAUTHORIZED) throw proxyRefusedCredentials(proxy, refusal);
        if (status !== HttpStatus.PROXY_AUTHENTICATION_REQUIRED) throw proxyFailed(proxy, refusal);
        credentials = await proxy.login?.answer(subject, challenges, credentials, count);
        if (credentials !== undefined) continue;
        const advice = proxy.login ? 'Check the credentials' : 'Put credentials in its URL or its auth';
        throw proxyRefusedCredentials(proxy, `${refusal}. ${advice}; it asks for ${quote(challenges.join(', '))}.`);
      }
    },
  };
}

/** Reads up to the end of the final head. It leaves `socket` paused, and what follows the head unread. */
function readReply(socket: Socket, proxy: HttpProxy, { maxHeaderSize, compliance }: Settings): Promise<Reply> {
  return new Promise((resolve, reject) => {
    let reply: Reply;
    let isFinal = false;
    let received = 0;
    const fail = (problem: string, cause?: Error): void => reject(proxyFailed(proxy, problem, cause));
    const parser: HttpParser = new HttpParser(
      {
        startResponse(_version, status, reason) {
          reply = { status, reason, challenges: [] };
        },
        header({ header, value }) {
          if (header === HttpHeader.PROXY_AUTHENTICATE) reply.challenges.push(value);
        },
        headerComplete() {
          isFinal = !isInformational(reply.status) || reply.status === HttpStatus.SWITCHING_PROTOCOLS;
          if (isFinal) parser.pause();
        },
        badMessage: (error) => fail(`did not answer CONNECT in valid HTTP: ${error.message}`, error),
      },
      { maxHeaderSize, compliance },
    );
    parser.requestMethod = HttpMethod.CONNECT;

    const onClose = (): void =>
      fail('closed the connection before it had answered CONNECT', socket.errored ?? undefined);
    const onData = (bytes: Buffer): void => {
      let offset = parser.parseNext(bytes, 0);
      while (parser.isComplete && !isFinal) {
        parser.reset();
        offset = parser.parseNext(bytes, offset);
      }
      received += offset;
      if (received > maxHeaderSize) fail(`answered CONNECT with more than maxHeaderSize (${maxHeaderSize} bytes)`);
      if (!isFinal) return;
      socket.pause().off('data', onData).off('close', onClose);
      if (offset < bytes.length) socket.unshift(bytes.subarray(offset));
      resolve(reply);
    };
    socket.on('data', onData).on('close', onClose);
  });
}
