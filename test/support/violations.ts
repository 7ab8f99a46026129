import { startServer } from './servers.js';

/**
 * Starts a server that answers with what `read` makes of a request. The function that it returns sends a request
 * with `fetch`, and gives `{ value }` or the error's `{ status, code, violation, message }`, with the `reports` that
 * `onViolation` got for it.
 */
export async function startReader(read, { wrap = (handler) => handler, ...options } = {}) {
  const reports = [];
  const server = await startServer({
    ...options,
    onViolation: ({ violation, allowed }) => {
      // `fetch` sends its field names in lower case.
      if (violation !== 'CASE_SENSITIVE_FIELD_NAME') reports.push([violation, allowed]);
    },
    handler: wrap(async (request, response) => {
      try {
        response.json({ value: await read(request) });
      } catch ({ status, code, violation, message }) {
        response.json({ status, code, violation, message });
      }
    }),
  });
  return async ({ path = '/', body, headers }) => {
    const method = body === undefined ? 'GET' : 'POST';
    const response = await fetch(new URL(path, server.url), { method, body, headers });
    const outcome = response.ok ? await response.json() : { status: response.status, message: await response.text() };
    return { ...outcome, reports: reports.splice(0) };
  };
}
