/** A login service over `{ name: [password, ...roles] }`. */
export function usersOf(accounts) {
  const find = (name) => (Object.hasOwn(accounts, name) ? { name, roles: accounts[name].slice(1) } : undefined);
  return { find, login: (name, password) => (accounts[name]?.[0] === password ? find(name) : undefined) };
}

export const users = usersOf({ ada: ['a', 'admin'], bob: ['b', 'user'], zoë: ['ä:ö'] });

export const basic = (pair, encoding = 'utf8') => ({
  authorization: `Basic ${Buffer.from(pair, encoding).toString('base64')}`,
});

export async function whoAmI(request, response) {
  response.end((await request.user())?.name ?? 'nobody');
}
