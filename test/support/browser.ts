import { createHash, X509Certificate } from 'node:crypto';
import { launch } from 'puppeteer-core';
import { onTestFinished } from 'vitest';
import { certificate } from './certificates.js';

function keyHash({ cert }) {
  const key = new X509Certificate(cert).publicKey.export({ type: 'spki', format: 'der' });
  return createHash('sha256').update(key).digest('base64');
}

/**
 * A Puppeteer page in a headless Chromium that closes with the test. It trusts the key of `certificate`. `localhost`
 * and every name under `.test` lead to loopback, and no other name resolves. `CHROMIUM` names another executable.
 */
export async function openPage(...flags) {
  const browser = await launch({
    executablePath: process.env.CHROMIUM ?? '/usr/bin/chromium',
    pipe: true,
    timeout: 60_000,
    args: [
      // Chromium's sandbox cannot start as root, which a CI container often is.
      ...(process.getuid?.() === 0 ? ['--no-sandbox'] : []),
      '--disable-gpu',
      '--no-proxy-server',
      '--host-resolver-rules=MAP localhost 127.0.0.1, MAP *.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
      `--ignore-certificate-errors-spki-list=${keyHash(certificate)}`,
      ...flags,
    ],
  });
  onTestFinished(() => browser.close());
  return browser.newPage();
}
