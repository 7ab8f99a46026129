const DAY = 86_400_000;

/** `{ key, cert }` for `name`, signed by `issuer` or by itself. */
export async function issue(name, { issuer, isAuthority = false, names = [name], isExpired = false } = {}) {
  const { generate } = await import('selfsigned');
  const altNames = names.map((each) => (/^[\d.]+$|:/.test(each) ? { type: 7, ip: each } : { type: 2, value: each }));
  const pems = await generate([{ name: 'commonName', value: name }], {
    keyType: 'ec',
    algorithm: 'sha256',
    ca: issuer,
    notBeforeDate: new Date(Date.now() - 2 * DAY),
    notAfterDate: new Date(Date.now() + (isExpired ? -DAY : DAY)),
    extensions: [isAuthority ? { name: 'basicConstraints', cA: true } : { name: 'subjectAltName', altNames }],
  });
  return { key: pems.private, cert: pems.cert };
}
