import * as client from '../../client/index.js';
import * as constants from '../../constants/index.js';
import * as fetch from '../../fetch/index.js';
import * as handlers from '../../handlers/index.js';
import * as http from '../../http/index.js';
import * as http1 from '../../http1/index.js';
import * as http2 from '../../http2/index.js';
import * as main from '../../index.js';
import * as node from '../../node/index.js';
import * as pool from '../../pool/index.js';
import * as server from '../../server/index.js';
import * as testing from '../../testing/index.js';
import * as cli from '../index.js';

/**
 * The entry points of the package, as this process has them. An app gets these whatever is installed beside it, since
 * the server must recognise its errors, fields and handlers.
 */
export function pierheadModules(loginService: typeof cli.loginService): Record<string, object> {
  return {
    pierhead: main,
    'pierhead/cli': { ...cli, loginService },
    'pierhead/client': client,
    'pierhead/constants': constants,
    'pierhead/fetch': fetch,
    'pierhead/handlers': handlers,
    'pierhead/http': http,
    'pierhead/http1': http1,
    'pierhead/http2': http2,
    'pierhead/node': node,
    'pierhead/pool': pool,
    'pierhead/server': server,
    'pierhead/testing': testing,
  };
}
