// Parses one browser request over and over. Both parsers hand every name and value to JavaScript as a string.
import { BROWSER_HEADERS } from '../support/wrk.js';

const REQUEST = ['GET / HTTP/1.1', 'Host: a.test', ...BROWSER_HEADERS, '', ''].join('\r\n');
/** Taken in turn, so that each request comes in another buffer than the last, as from a socket. */
const READS = [Buffer.from(REQUEST), Buffer.from(REQUEST)];
let fieldCount = 0;

const PARSERS = {
  async pierhead() {
    const { HttpParser } = await import('pierhead/http1');
    let fields = [];
    const parser = new HttpParser({
      startRequest() {
        fields = [];
      },
      header: (field) => fields.push(field),
      messageComplete() {
        fieldCount += fields.length;
      },
    });
    return (bytes) => {
      parser.parseNext(bytes, 0);
      parser.reset();
    };
  },

  async llhttp() {
    const { HTTPParser } = (await import('node:_http_common')).default;
    const parser = new HTTPParser();
    parser.initialize(HTTPParser.REQUEST, {});
    parser[HTTPParser.kOnHeadersComplete] = (_major, _minor, namesAndValues) => {
      fieldCount += namesAndValues.length / 2;
      return 0;
    };
    parser[HTTPParser.kOnMessageComplete] = () => {};
    return (bytes) => parser.execute(bytes);
  },
};

const parseOne = await PARSERS[process.argv[2]]();
process.on('message', ({ seconds }) => {
  const start = performance.now();
  let count = 0;
  fieldCount = 0;
  for (; performance.now() - start < seconds * 1000; count += 1000)
    for (let each = 0; each < 1000; each++) parseOne(READS[each & 1]);
  if (fieldCount !== count * (BROWSER_HEADERS.length + 1)) throw new Error('The parser lost fields');
  process.send(count / ((performance.now() - start) / 1000));
});
process.send({});
