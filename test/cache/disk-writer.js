// Fills a disk cache until it is killed. Prints a line for each response that it has read.
import { HttpClient } from 'pierhead';

const [url, path] = process.argv.slice(2);
const client = new HttpClient({ cache: { store: { name: 'disk', options: { path } }, storeTimeout: 20_000 } });
for (let count = 1; ; count++) {
  await (await client.request(`${url}/${count % 8}`, { cache: 'reload' })).bytes();
  console.log(`read ${count}`);
}
