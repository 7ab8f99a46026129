// For `node --import`, after tsx if that is used.
import { register } from 'node:module';

register('./bundled-source-hooks.js', import.meta.url, { data: new URL(import.meta.url).searchParams.get('folder') });
