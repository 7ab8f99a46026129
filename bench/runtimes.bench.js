import { existsSync } from 'node:fs';
import { compare } from './support/compare.js';
import { benchPath, isInstalled, startPeer, startProgram } from './support/processes.js';
import { wrk } from './support/wrk.js';

/** Where Debian's libjetty9-java puts them. */
const JARS = ['jetty9-server', 'jetty9-http', 'jetty9-io', 'jetty9-util', 'servlet-api'].map(
  (name) => `/usr/share/java/${name}.jar`,
);

/** The JVM compiles on the core that it serves from, and needs this long to reach its pace. */
const WARM_UP_SECONDS = 20;

async function startOther(command, args) {
  const program = startProgram(command, args);
  return { port: Number(await program.nextLine(/^\d+$/)), stop: program.stop };
}

const STARTERS = {
  pierhead: () => startPeer('peers/hello-server.js', ['pierhead']),
  'node:http': () => startPeer('peers/hello-server.js', ['node:http']),
  Bun: isInstalled('bun') && (() => startOther('bun', [benchPath('peers/bun-server.js')])),
  'Jetty 9':
    isInstalled('javac') &&
    JARS.every(existsSync) &&
    (() => startOther('java', ['-cp', JARS.join(':'), benchPath('peers/HelloJetty.java')])),
};

export default {
  'other runtimes: HTTP/1.1 keep-alive, then 16 pipelined': async () => {
    const servers = new Map();
    const load = (name, options) => wrk(`http://127.0.0.1:${servers.get(name).port}/`, options);
    try {
      for (const [name, start] of Object.entries(STARTERS)) {
        if (!start) {
          console.log(`  ${name} is not installed`);
          continue;
        }
        servers.set(name, await start());
        for (let left = name === 'Jetty 9' ? WARM_UP_SECONDS : 1; left > 0; left--)
          await load(name, { isWarmUp: true });
      }
      for (const pipelined of [1, 16]) {
        const contenders = Object.fromEntries(
          [...servers.keys()].map((name) => [name, () => load(name, { pipelined })]),
        );
        await compare({ contenders, peer: 'node:http', unit: 'requests/s' });
      }
    } finally {
      await Promise.all([...servers.values()].map((server) => server.stop()));
    }
  },
};
