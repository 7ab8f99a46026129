import { certificateArgument } from './support/certificate.js';
import { secondsOf } from './support/compare.js';
import { comparePeers, withLoad } from './support/processes.js';

async function using(feature, size) {
  const compareClients = ({ urls }) =>
    comparePeers({
      file: 'peers/feature-client.js',
      names: ['pierhead', 'undici'],
      args: [feature, `${size}`, ...urls],
      measure: (client, isWarmUp) => client.ask({ seconds: secondsOf(isWarmUp) }),
      peer: 'undici',
      unit: 'requests/s',
      required: 1,
      aim: 2,
    });
  const certificate = feature.endsWith('TLS') ? [await certificateArgument()] : [];
  const ports = feature === 'upstreams' ? '10' : '1';
  return withLoad('peers/feature-origin.js', compareClients, [`${size}`, ports, ...certificate]);
}

const SMALL = { '1 kB': 1000 };
const BOTH = { ...SMALL, '1 MB': 1_000_000 };

const ROWS = [
  ['kept TLS', 'TLS on kept connections', BOTH],
  ['new TLS', 'TLS with a connection for each request', SMALL],
  ['cookies', 'eight cookies sent and one set', SMALL],
  ['gzip', 'gzip', BOTH],
  ['br', 'br', BOTH],
  ['redirect', 'one redirect', SMALL],
  ['proxy', 'through an HTTP proxy', BOTH],
  ['upstreams', 'ten upstreams', SMALL],
  ['retry', 'retry', BOTH],
  ['json', 'a JSON upload', BOTH],
  ['form', 'a form with a file', BOTH],
  ['lines', 'an upload from a generator of lines', { '1 kB': 1000, '50 kB': 50_000 }],
  ['chunks', 'iterating a body that comes in pieces of 1 kB', { '100 kB': 100_000 }],
  ['events', 'events', { '50 bytes each': 50, '10 kB each': 10_000 }],
];

export default Object.fromEntries(
  ROWS.flatMap(([feature, title, sizes]) =>
    Object.entries(sizes).map(([label, size]) => [`client feature: ${title}, ${label}`, () => using(feature, size)]),
  ),
);
