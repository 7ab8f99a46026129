// The preload: after `node -r pierhead/node/register` or `--import`, every server of node:http and node:https in
// this thread runs on Pierhead.
import http from 'node:http';
import https from 'node:https';
import { syncBuiltinESMExports } from 'node:module';
import { checkOptions } from '../../base/options.js';
import { PROTOCOL_RULES } from '../../server/listen/protocol-options.js';
import { type NodeServerOptions, ownOptionsOf } from '../options.js';
import { createOnPierhead, optionsAmong, type ServerArguments } from '../takeover.js';

type Constructor = new (...args: unknown[]) => object;

// HTTP/2 is off unless asked for: an app that knows nothing of it may count on one request at a time for each socket.
const names = (process.env.PIERHEAD_PROTOCOLS || 'http/1.1').split(',').map((name) => name.trim());
const protocols = names as NodeServerOptions['protocols'];
checkOptions('PIERHEAD_PROTOCOLS', { protocols }, PROTOCOL_RULES);

function replaceServer(module: { Server: unknown }, isSecure: boolean): void {
  const create = (args: ServerArguments, construct: (args: ServerArguments) => object): object => {
    // Code that was written for Node may use `http2` or `protocols` for something else.
    const { compliance, onViolation } = optionsAmong(args);
    const fitting = protocols?.filter((name) => isSecure || name !== 'h3');
    return createOnPierhead(construct, args, ownOptionsOf({ compliance, onViolation, protocols: fitting }), isSecure);
  };
  // A proxy keeps the prototype, so `instanceof`, subclasses and patches of the prototype work as before.
  const Server = new Proxy(module.Server as Constructor, {
    construct: (target, args, newTarget): object =>
      create(args as [], (given) => Reflect.construct(target, given, newTarget === Server ? target : newTarget)),
    // `Server(...)` without new, and `Server.call(this)` in a subclass of the old kind.
    apply: (target, self, args) => create(args as [], (given) => Reflect.apply(target, self, given) ?? self),
  });
  Server.prototype.constructor = Server;
  Object.assign(module, { Server, createServer: (...args: unknown[]) => new Server(...args) });
}

replaceServer(http, false);
replaceServer(https, true);
// For `import { createServer } from 'node:http'`.
syncBuiltinESMExports();
