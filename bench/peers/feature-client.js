// Uses one feature of a client. Arguments: the client, the feature, the size of a body, then the origins' URLs.
import { keepBusy } from '../support/keep-busy.js';
import { sampleText } from '../support/sample-text.js';

const IN_FLIGHT = 20;
const [name, feature, size, ...urls] = process.argv.slice(2);
const [origin] = urls;
const TEXT = sampleText(Number(size));
const FILE = new File([TEXT], 'notes.txt');
/** The certificate is made up for the run. */
const tls = { rejectUnauthorized: false };

const PATHS = { 'new TLS': '/close', gzip: '/gzip', br: '/br', redirect: '/moved', cookies: '/cookies' };
const path = PATHS[feature] ?? '/';

function filled(form) {
  for (let index = 0; index < 10; index++) form.append(`field${index}`, 'value');
  form.append('file', FILE);
  return form;
}

const LINES = TEXT.split(/(?<=\n)/);

async function* generateLines() {
  yield* LINES;
}

async function countBytes(body) {
  let length = 0;
  for await (const bytes of body) length += bytes.length;
  return { length };
}

async function pierhead() {
  const { HttpClient, upstreams } = await import('pierhead/client');
  const client = new HttpClient({
    tls,
    protocols: ['http/1.1'],
    cookieJar: feature === 'cookies',
    proxy: feature === 'proxy' && origin,
    retry: feature === 'retry' && {},
    origins: feature === 'upstreams' ? { [origin]: { upstreams: upstreams({ endpoints: urls }) } } : {},
  });
  const text = async (target, options) => (await client.request(origin + target, options)).text();
  return {
    get: () => text(path),
    json: () => text('/upload', { method: 'POST', json: { text: TEXT } }),
    form: () => text('/upload', { method: 'POST', body: filled(new FormData()) }),
    lines: () => text('/upload', { method: 'POST', body: generateLines() }),
    chunks: async () => countBytes((await client.request(`${origin}/pieces`)).body),
    async events() {
      let last;
      for await (const { data } of (await client.request(`${origin}/events`)).events()) last = data;
      return last;
    },
  };
}

/** With tough-cookie, as in got, and eventsource-parser, as in eventsource. */
async function undici() {
  // Version 8 does not run on Node 20.
  const library = await import(process.version.startsWith('v20.') ? 'undici' : 'undici8');
  const { BalancedPool, interceptors, Pool, ProxyAgent } = library;
  const jar = new (await import('tough-cookie')).CookieJar();
  const { createParser } = await import('eventsource-parser');
  const pool = () => new Pool(origin, { connect: tls, allowH2: false });
  const DISPATCHERS = {
    gzip: () => pool().compose(interceptors.decompress()),
    br: () => pool().compose(interceptors.decompress()),
    redirect: () => pool().compose(interceptors.redirect({ maxRedirections: 20 })),
    retry: () => pool().compose(interceptors.retry()),
    proxy: () => new ProxyAgent({ uri: origin, proxyTunnel: false }),
    upstreams: () => new BalancedPool(urls),
  };
  const dispatcher = (DISPATCHERS[feature] ?? pool)();
  const send = (target, options) => dispatcher.request({ origin, method: 'GET', path: target, ...options });
  const text = async (target, options) => (await send(target, options)).body.text();
  const headers = { 'content-type': 'application/json' };
  return {
    get: () => text(path),
    json: () => text('/upload', { method: 'POST', headers, body: JSON.stringify({ text: TEXT }) }),
    form: () => text('/upload', { method: 'POST', body: filled(new library.FormData()) }),
    lines: () => text('/upload', { method: 'POST', body: generateLines() }),
    chunks: async () => countBytes((await send('/pieces')).body),
    async cookies() {
      const response = await send(path, { headers: { cookie: await jar.getCookieString(origin + path) } });
      await jar.setCookie(response.headers['set-cookie'], origin + path);
      return response.body.text();
    },
    async events() {
      let last;
      const decoder = new TextDecoder();
      const parser = createParser({
        onEvent({ data }) {
          last = data;
        },
      });
      for await (const bytes of (await send('/events')).body) parser.feed(decoder.decode(bytes, { stream: true }));
      return last;
    },
  };
}

const calls = await { pierhead, undici }[name]();
const call = calls[feature] ?? calls.get;
const expectedLength = ['json', 'form', 'lines'].includes(feature) ? 'ok'.length : TEXT.length;

keepBusy(IN_FLIGHT, async () => {
  if ((await call()).length !== expectedLength) throw new Error(`${name} read a wrong body`);
});
