/**
 * A handler for Node's servers that logs in the connection, as NTLM does. `<scheme> hello` gets a challenge, and
 * `<scheme> <user>` must follow on the same connection. `Negotiate` needs no challenge.
 */
export function loginByConnection() {
  const states = new Map();
  return (request, response) => {
    // With HTTP/3, each request has a socket object of its own.
    const connection =
      request.stream?.session ?? (request.httpVersionMajor === 3 ? request.socket.remotePort : request.socket);
    const state = states.get(connection) ?? {};
    states.set(connection, state);
    const [scheme, token] = request.headers.authorization?.split(' ') ?? [];
    if (token === 'hello') Object.assign(state, { isChallenged: true, user: undefined });
    else if (token && (state.isChallenged || /negotiate/i.test(scheme))) state.user = token;
    if (!state.user) return response.writeHead(401, { 'www-authenticate': 'NTLM challenge' }).end('nobody');
    return request.url === '/endless' ? response.write('.') : response.end(state.user);
  };
}

/** Logs in through `ask(headers)`, and resolves to its second result. */
export async function logIn(ask, user, scheme = 'NTLM') {
  await ask({ authorization: `${scheme} hello` });
  return ask({ authorization: `${scheme} ${user}` });
}
