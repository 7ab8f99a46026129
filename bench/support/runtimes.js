import { existsSync } from 'node:fs';
import { benchPath, isInstalled, startProgram } from './processes.js';

/** Where Debian's libjetty9-java puts them. */
const JARS = ['jetty9-server', 'jetty9-http', 'jetty9-io', 'jetty9-util', 'servlet-api'].map(
  (name) => `/usr/share/java/${name}.jar`,
);

async function startServer(command, args, traits) {
  const program = startProgram(command, args);
  return { ...program, ...traits, port: Number(await program.nextLine(/^\d+$/)) };
}

/** The servers that do not run on Node, for `comparePeers`. One that is not installed is `false`. */
export const OTHER_RUNTIMES = {
  Bun:
    isInstalled('bun') &&
    ((args) => startServer('bun', [benchPath('peers/bun-server.js'), ...args], { closesSilently: true })),
  'Bun, HTTP/2':
    isInstalled('bun') && ((args) => startServer('bun', [benchPath('peers/bun-http2-server.js'), ...args])),
  // The JVM compiles on the core that it serves from, and needs 20 s to reach its pace.
  'Jetty 9':
    isInstalled('javac') &&
    JARS.every(existsSync) &&
    (() => startServer('java', ['-cp', JARS.join(':'), benchPath('peers/HelloJetty.java')], { warmUps: 10 })),
};
