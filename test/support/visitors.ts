/**
 * Wraps the `request` of a protocol's `serve()` so that it keeps one cookie, as a browser would. The cookie, as
 * `name=value`, is the `cookie` property of the result.
 */
export function visitor(request, cookie = undefined) {
  const visit = async (path, options = {}) => {
    const headers = { ...(visit.cookie && { cookie: visit.cookie }), ...options.headers };
    const response = await request(path, { ...options, headers });
    const [set] = response.headers['set-cookie'] ?? [];
    if (set) visit.cookie = set.includes('Max-Age=0') ? undefined : set.split(';')[0];
    return response;
  };
  visit.cookie = cookie;
  return visit;
}

/** The options of a request that posts `fields` as a form. */
export function posting(fields, headers = {}) {
  return {
    body: new URLSearchParams(fields).toString(),
    headers: { 'content-type': 'application/x-www-form-urlencoded', ...headers },
  };
}
