// Parses browser requests that differ from one another. Both parsers hand every name and value to JavaScript as a string.
import { randomHead } from '../support/browser-requests.js';

const READS = Array.from({ length: 1000 }, () => Buffer.from(randomHead()));
const FIELDS_PER_HEAD = randomHead().trim().split('\n').length - 1;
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
    for (let each = 0; each < 1000; each++) parseOne(READS[each]);
  if (fieldCount !== count * FIELDS_PER_HEAD) throw new Error('The parser lost fields');
  process.send(count / ((performance.now() - start) / 1000));
});
process.send({});
